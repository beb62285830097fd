"""Marking one partition of a run as failed. Dagster's public API can fail only a whole step."""

import dagster as dg
from dagster._core.events import AssetMaterializationPlannedData


def mark_failed(context: dg.AssetExecutionContext, partition: str) -> None:
    """Dagster shows a partition as failed when a run that fails had planned it and not materialised it."""
    for key in context.selected_asset_keys:
        planned = AssetMaterializationPlannedData(key, partition=partition, partitions_subset=None)
        event = dg.DagsterEvent.build_asset_materialization_planned_event(
            context.job_name, context.op_def.name, planned
        )
        context.instance.report_dagster_event(event, context.run.run_id)
