"""The stages of a day, the runner that computes and stores them, and their Dagster assets."""
