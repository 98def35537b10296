"""From an experiment file to a checked list of things to simulate."""
