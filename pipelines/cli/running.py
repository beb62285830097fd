"""The commands that run a market and query it."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli import output
from pipelines.cli.options import (
    AllScenarios,
    Cluster,
    Day,
    Folder,
    FromDay,
    Scenario,
    ToDay,
    Workers,
    chosen_scenarios,
    day_range,
)
from schemas.errors import SettingsError
from schemas.wording import counted, describe_days

if TYPE_CHECKING:
    from assets.engine.outcomes import Summary

MOST_DAYS_SHOWN = 10


def run(
    folder: Folder,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    scenario: Scenario = "base",
    all_scenarios: AllScenarios = False,
    force: Annotated[
        bool, typer.Option("--force", help="Compute every stage again, even if it is up to date.")
    ] = False,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Run the stages that are out of date, and publish each day that passes the audit.

    A day that fails keeps what it had and stops no other day. With no range, every day is run.

    \b
    Examples:
      rynok run my-market
      rynok run my-market --from 2025-01-01 --to 2025-01-31 --all-scenarios
    """
    started = time.perf_counter()
    first, last = day_range(day, from_day, to_day)
    if workers and cluster:
        raise SettingsError("Give either --workers or --cluster, but not both.")
    from pipelines.cli._terminal import watched
    from pipelines.launch import run_market

    scenarios = chosen_scenarios(scenario, all_scenarios)
    with watched() as shown:
        summary = run_market(folder, scenarios, first, last, force=force, workers=workers, cluster=cluster, **shown)
    print_summary(folder, summary)
    _log_timings(summary, time.perf_counter() - started)
    if not summary.ok:
        raise typer.Exit(1)


def sql(
    folder: Folder, query: Annotated[str, typer.Argument(metavar="QUERY", help="A query in DuckDB's SQL.")]
) -> None:
    """Run a read-only query: a table on a terminal, else CSV.

    \b
    Examples:
      rynok sql my-market "SELECT day, zone, avg(price) FROM dam_prices GROUP BY ALL ORDER BY ALL"
      rynok sql my-market "SHOW TABLES"
    """
    from pipelines.cli._query_output import print_query

    print_query(folder, query)


def print_summary(folder: Path, summary: Summary) -> None:
    """Show the key figures of the days just published, and count how all the days ended."""
    from assets.engine.outcomes import Result
    from assets.engine.plan import NO_FILES

    if published := [key for key, result in summary.results.items() if result == Result.PUBLISHED]:
        _print_figures(folder, published)
    if missing := summary.days(Result.MISSING):
        output.error(f"Missing: {describe_days(missing)}: {NO_FILES}.")
    counts = [f"{counted(len(days), 'day')} {result}" for result in Result if (days := summary.days(result))]
    scenarios = len({scenario for scenario, _ in summary.results})
    counts += [f"{counted(len(summary.faults), 'fault')} in the files"] if summary.faults else []
    output.note(", ".join(counts) + (f", over {scenarios} scenarios." if scenarios > 1 else "."))
    if summary.computed:
        output.note("Stages computed: " + ", ".join(f"{name} {days}" for name, days in summary.computed.items()) + ".")


def _print_figures(folder: Path, published: list[tuple[str, date]]) -> None:
    from market_io.store import catalog, read_store

    chosen = " OR ".join(
        f"({catalog.in_range(name, None, None)} AND {catalog.among('day', (d for n, d in published if n == name))})"
        for name in {name for name, _ in published}
    )
    # One row a day would scroll the rest away.
    groups = "scenario, day" if len(published) <= MOST_DAYS_SHOWN else "scenario"
    with read_store(folder) as store:
        found = store.execute(f"""
            SELECT scenario, concat_ws(' to ', min(day), nullif(max(day), min(day))) AS days,
                   sum(mean_price * traded_mwh) / nullif(sum(traded_mwh), 0) AS mean_price,
                   sum(COLUMNS('^(traded_mwh|welfare|constraint_cost|imbalance_cost)$'))
            FROM daily_summary WHERE {chosen} GROUP BY {groups} ORDER BY scenario <> 'base', scenario, days""")
        columns, rows = [column[0] for column in found.description], found.fetchall()
    if output.on_terminal():  # whole numbers, so that the table fits 80 columns
        columns = [name.replace("_", "\n") for name in columns]
        rows = [(*row[:3], *(f"{total:z,.0f}" for total in row[3:])) for row in rows]
        if all(row[2] is None for row in rows):  # no day-ahead market, so only the last figure says anything
            columns, rows = [*columns[:2], columns[-1]], [(*row[:2], row[-1]) for row in rows]
        if {row[0] for row in rows} == {"base"}:
            columns, rows = columns[1:], [row[1:] for row in rows]
    output.print_table(columns, rows)


def _log_timings(summary: Summary, total_seconds: float) -> None:
    log = logging.getLogger("rynok")
    log.debug("Seconds by part. Workers run beside the writer, so the parts can exceed the whole.")
    for part, seconds in (*summary.watch.seconds.items(), ("whole run", total_seconds)):
        log.debug("  %-22s %8.3f", part, seconds)


COMMANDS: list[Callable[..., None]] = [run, sql]
