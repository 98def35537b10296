"""Running experiments: scheduling, stop rules, workers, clusters and interrupts."""
