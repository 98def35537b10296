"""Running experiments: batches, stop rules, executors and estimators."""
