"""What runs the stages: the plan, versions, workers and the one writer. It needs no Dagster."""
