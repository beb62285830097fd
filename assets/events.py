"""A run's outcomes as Dagster's events."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import dagster as dg
from dagster._core.events import AssetMaterializationPlannedData

from assets.figures import key_figures
from assets.outcomes import Outcome, Result
from assets.plan import Market
from assets.versions import ASSET_NAMES
from market_io.audit import CHECKS
from market_io.store import catalog, read_store, writer
from market_io.store.records import INPUTS, PUBLISHED
from schemas.settings import BASE

MOST_DAYS_NAMED = 20


class Reporter:
    """A partition's status is that of `base`, so other scenarios give observations rather than materialisations."""

    def __init__(self, context: dg.AssetExecutionContext, market: Market) -> None:
        self._context, self._market = context, market
        self._selected = {key.to_user_string() for key in context.selected_asset_keys}
        self._audited: Counter[str] = Counter()
        self._breaches: dict[str, list[str]] = defaultdict(list)

    def events(self, outcomes: Sequence[Outcome]) -> Iterator[dg.AssetMaterialization | dg.AssetObservation]:
        """Report a batch. Work that was skipped sends nothing, unless Dagster has yet to hear of it."""
        unchanged = [one for one in outcomes if one.result == Result.UNCHANGED and one.scenario == BASE]
        for outcome in (*outcomes, *self._unheard(unchanged)):
            self._log(outcome)
            for name in ASSET_NAMES:
                if name in self._selected and (metadata := _metadata(outcome, name)):
                    event = dg.AssetMaterialization if outcome.scenario == BASE else dg.AssetObservation
                    yield event(name, partition=str(outcome.day), metadata=metadata)

    def check_results(self) -> Iterator[dg.AssetCheckResult]:
        """Give one result for each check, over all the days that the run audited."""
        for check in CHECKS:
            key, breaches = dg.AssetCheckKey(dg.AssetKey(check.stage), check.name), self._breaches[check.name]
            if self._audited[check.name] and key in self._context.selected_asset_check_keys:
                yield dg.AssetCheckResult(
                    passed=not breaches,
                    asset_key=check.stage,
                    check_name=check.name,
                    severity=dg.AssetCheckSeverity.ERROR if check.severity == "error" else dg.AssetCheckSeverity.WARN,
                    description="\n".join(breaches[:MOST_DAYS_NAMED]) or check.description,
                    metadata={"days audited": self._audited[check.name], "days failed": len(breaches)},
                )

    def _log(self, outcome: Outcome) -> None:
        label = f"{outcome.day} ({outcome.scenario})"
        for check in outcome.checks:
            self._audited[check.check] += 1
            if not check.passed:
                self._breaches[check.check].append(f"{label}: {check.detail}")
        if outcome.result == Result.FAILED:
            self._context.log.error(f"{label} failed in {outcome.stage}: {outcome.message}")
            if outcome.scenario == BASE:
                self._mark_failed(outcome)

    def _mark_failed(self, outcome: Outcome) -> None:
        """Dagster shows a partition as failed when a run that fails had planned it and not materialised it."""
        context = self._context
        for key in context.selected_asset_keys:
            planned = AssetMaterializationPlannedData(key, partition=str(outcome.day), partitions_subset=None)
            event = dg.DagsterEvent.build_asset_materialization_planned_event(
                context.job_name, context.op_def.name, planned
            )
            context.instance.report_dagster_event(event, context.run.run_id)

    def _unheard(self, unchanged: Sequence[Outcome]) -> list[Outcome]:
        """Describe published days that Dagster does not show as done, as after a crash or a restored backup."""
        if not unchanged:
            return []
        days = {one.day: one for one in unchanged}
        if "dagster/backfill" not in self._context.run.tags:  # a backfill waits to hear of each of its days
            last = (
                next(name for name in reversed(ASSET_NAMES) if name in self._selected) if self._selected else PUBLISHED
            )
            keys = [str(day) for day in days]
            partitions = self._context.assets_def.partitions_def
            assert partitions is not None
            status = self._context.instance.get_status_by_partition(dg.AssetKey(last), keys, partitions) or {}
            done = {key for key, one in status.items() if one is not None and one.value == "MATERIALIZED"}
            days = {day: one for day, one in days.items() if str(day) not in done}
        if not days:
            return []
        with read_store(self._market.folder) as connection:
            shown = catalog.published(connection, BASE, min(days), max(days))
            writer.shadow_published(connection, (shown[day] for day in days))
            figures = key_figures(connection)
            return [
                replace(one, changed=tuple(catalog.versions_in(connection, shown[day]).values()), figures=figures[day])
                for day, one in days.items()
            ]


def _metadata(outcome: Outcome, stage: str) -> dict[str, Any]:
    versions = [one for one in outcome.changed if one.stage == stage]
    if not versions:
        return {}
    rows = {f"rows in {table}": count for one in versions for table, count in one.row_counts.items()}
    metadata: dict[str, Any] = {
        "scenario": outcome.scenario,
        "version": writer.inputs_version(versions) if stage == INPUTS else versions[0].version,
        "dagster/partition_row_count": sum(rows.values()),
        **outcome.figures.get(stage, {}),
        **rows,
    }
    if stage == PUBLISHED and outcome.warnings:
        metadata["warnings"] = "\n".join(outcome.warnings)
    return metadata
