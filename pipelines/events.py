"""A run's outcomes as Dagster's events."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import dagster as dg

from assets.engine.figures import key_figures
from assets.engine.outcomes import Outcome, Result
from assets.engine.plan import MarketFolder
from assets.engine.versions import ASSET_NAMES
from market_io.audit import CHECKS
from market_io.store import catalog, read_store, writer
from market_io.store.records import INPUTS, PUBLISHED, Version
from pipelines.dagster_compat.partitions import mark_failed
from schemas.settings import BASE

MOST_DAYS_NAMED = 20


class Reporter:
    """A partition's status is that of `base`, so other scenarios give observations rather than materialisations."""

    def __init__(self, context: dg.AssetExecutionContext, market: MarketFolder) -> None:
        self._context, self._market = context, market
        self._selected = [name for name in ASSET_NAMES if dg.AssetKey(name) in context.selected_asset_keys]
        self._audited: Counter[str] = Counter()
        self._breaches: dict[str, list[str]] = defaultdict(list)

    def events(self, outcomes: Sequence[Outcome]) -> Iterator[dg.AssetMaterialization | dg.AssetObservation]:
        """Report a batch. Work that was skipped sends nothing, unless Dagster has yet to hear of it."""
        unheard = [one for one in outcomes if one.result == Result.UNCHANGED and self._is_unheard(one)]
        for outcome in (*outcomes, *self._described(unheard)):
            self._log(outcome)
            for name in self._selected:
                versions = [one for one in outcome.versions if one.stage == name]
                if versions and (name in outcome.changed or self._is_unheard(outcome)):
                    event = dg.AssetMaterialization if outcome.scenario == BASE else dg.AssetObservation
                    yield event(name, partition=str(outcome.day), metadata=_metadata(outcome, name, versions))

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
                mark_failed(self._context, str(outcome.day))

    def _is_unheard(self, outcome: Outcome) -> bool:
        return outcome.scenario == BASE and str(outcome.day) not in self._done

    @cached_property
    def _done(self) -> set[str]:
        """The partitions that Dagster shows as done. After a crash or a restored backup, the store has more."""
        context, partitions = self._context, self._context.assets_def.partitions_def
        if "dagster/backfill" in context.run.tags or not self._selected or partitions is None:
            return set()  # a backfill waits to hear of each of its days
        last = dg.AssetKey(self._selected[-1])
        status = context.instance.get_status_by_partition(last, context.partition_keys, partitions) or {}
        return {day for day, one in status.items() if one is not None and one.value == "MATERIALIZED"}

    def _described(self, unchanged: Sequence[Outcome]) -> list[Outcome]:
        if not unchanged:
            return []
        days = [one.day for one in unchanged]
        with read_store(self._market.folder) as connection:
            shown = catalog.published(connection, BASE, min(days), max(days))
            writer.shadow_published(connection, (shown[day] for day in days))
            figures = key_figures(connection)
            versions = {day: tuple(catalog.versions_in(connection, shown[day]).values()) for day in days}
        return [replace(one, versions=versions[one.day], figures=figures[one.day]) for one in unchanged]


def _metadata(outcome: Outcome, stage: str, versions: Sequence[Version]) -> dict[str, Any]:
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
