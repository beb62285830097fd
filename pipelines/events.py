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
from market_io.store.records import INPUTS, PUBLISHED
from pipelines.dagster_compat.partitions import mark_failed
from pipelines.partition_pages import price_tables, report_command
from schemas.settings import BASE

MOST_DAYS_NAMED = 20


class Reporter:
    """A partition's status is that of `base`, so other scenarios appear only in the run's log."""

    def __init__(self, context: dg.AssetExecutionContext, market: MarketFolder) -> None:
        self._context, self._market = context, market
        self._selected = [name for name in ASSET_NAMES if dg.AssetKey(name) in context.selected_asset_keys]
        self._audited: Counter[str] = Counter()
        self._breaches: dict[str, list[str]] = defaultdict(list)

    def events(self, outcomes: Sequence[Outcome]) -> Iterator[dg.AssetMaterialization]:
        """Report a batch. Work that was skipped sends nothing, unless Dagster has yet to hear of it."""
        unheard = [outcome for outcome in outcomes if outcome.result == Result.UNCHANGED and self._is_unheard(outcome)]
        told = [*outcomes, *self._described(unheard)]
        shown = [outcome.day for outcome in told if outcome.scenario == BASE and outcome.versions]
        prices = price_tables(self._market.folder, shown) if shown and PUBLISHED in self._selected else {}
        for outcome in told:
            self._log(outcome)
            if outcome.scenario == BASE:
                yield from self._materializations(outcome, prices.get(outcome.day))
            elif outcome.result == Result.PUBLISHED:
                # As an event, the partition's page would show these in place of the figures of `base`.
                figures = ", ".join(
                    f"{name} {value:z,.2f}" for name, value in outcome.figures.get(PUBLISHED, {}).items()
                )
                self._context.log.info(f"{outcome.day} ({outcome.scenario}) is published: {figures}.")

    def _materializations(self, outcome: Outcome, prices: str | None) -> Iterator[dg.AssetMaterialization]:
        for asset in self._selected:
            versions = [version for version in outcome.versions if version.stage == asset]
            if not versions or not (asset in outcome.changed or self._is_unheard(outcome)):
                continue
            data_version = writer.inputs_version(versions) if asset == INPUTS else versions[0].version
            metadata: dict[str, Any] = {"scenario": BASE, **outcome.figures.get(asset, {})}
            if asset == PUBLISHED:
                metadata |= self._day_page(outcome, prices)
            rows = {f"rows in {table}": count for version in versions for table, count in version.row_counts.items()}
            metadata |= {"version": data_version, "dagster/partition_row_count": sum(rows.values()), **rows}
            tags = {"dagster/data_version": data_version, "dagster/data_version_is_user_provided": "true"}
            yield dg.AssetMaterialization(asset, partition=str(outcome.day), metadata=metadata, tags=tags)

    def _day_page(self, outcome: Outcome, prices: str | None) -> dict[str, Any]:
        page: dict[str, Any] = {"prices": dg.MetadataValue.md(prices)} if prices else {}
        page["report"] = report_command(self._market.folder, outcome.day)
        return page | ({"warnings": "\n".join(outcome.warnings)} if outcome.warnings else {})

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
        return {day for day, state in status.items() if state is not None and state.value == "MATERIALIZED"}

    def _described(self, unchanged: Sequence[Outcome]) -> list[Outcome]:
        if not unchanged:
            return []
        days = [outcome.day for outcome in unchanged]
        with read_store(self._market.folder) as connection:
            shown = catalog.published(connection, BASE, min(days), max(days))
            writer.shadow_published(connection, (shown[day] for day in days))
            figures = key_figures(connection)
            versions = {day: tuple(catalog.versions_in(connection, shown[day]).values()) for day in days}
        return [replace(old, versions=versions[old.day], figures=figures[old.day]) for old in unchanged]
