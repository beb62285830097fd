"""Every import of Dagster's private modules, each with the reason for it."""
