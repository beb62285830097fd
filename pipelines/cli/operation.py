"""The commands for running a market unattended and for auditing its store."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli import output
from pipelines.cli.options import (
    AllScenarios,
    Cluster,
    Day,
    Folder,
    FromDay,
    RequiredDay,
    Scenario,
    ToDay,
    Workers,
    chosen_scenarios,
    day_range,
    parse_day,
    require_scenarios,
)
from schemas.errors import RynokError, SettingsError
from schemas.wording import counted, describe_days

if TYPE_CHECKING:
    from assets.engine.history import Revision
    from market_io.store.prune import Pruning


def status(
    folder: Folder,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    scenario: Scenario = "base",
    all_scenarios: AllScenarios = False,
    check: Annotated[
        bool, typer.Option("--check", help="Exit 1 unless every day is published and up to date.")
    ] = False,
) -> None:
    """Say which days are published, stale, failed or missing, and why.

    \b
    Examples:
      rynok status my-market
      rynok status my-market --day 2025-01-15 --check
    """
    first, last = day_range(day, from_day, to_day)
    from assets.engine.plan import State
    from pipelines.cli._terminal import open_market
    from pipelines.questions import market_status

    found = market_status(open_market(folder), chosen_scenarios(scenario, all_scenarios), first, last)
    for fault in found.faults:
        output.error(fault)
    _print_days(("scenario", "day", "status", "reason"), found.days)
    counts = Counter(state for _, _, state, _ in found.days)
    output.note((", ".join(f"{counted(n, 'day')} {state}" for state, n in counts.items()) or "No days yet") + ".")
    if check and (found.faults or set(counts) != {State.PUBLISHED}):
        raise typer.Exit(1)


def history(folder: Folder, day: RequiredDay, scenario: Scenario = "base") -> None:
    """List a day's versions, what changed between them, and its effect.

    \b
    Example:
      rynok history my-market --day 2025-01-15
    """
    from assets.engine.history import FIGURES, day_history
    from market_io.analysis.scope import refuse_sweep
    from market_io.store import catalog, read_store

    require_scenarios(folder, scenario)
    with read_store(folder) as store:
        refuse_sweep(store, scenario)
        revisions = day_history(store, scenario, day)
        failure = catalog.failures(store, scenario, day, day).get(day)
    if failure:
        output.warn(f"The last attempt published nothing: {failure.stage}: {failure.message}")
    if not revisions:
        raise RynokError(f"{output.day_label(day, scenario)} has never been published. `rynok status` says why.")
    if output.on_terminal():
        output.say("\n\n".join(map(_in_words, revisions)))
        return
    output.print_table(
        ("revision", "current", "published_at", "run_id", "version", "changes", "stages", *FIGURES, "effect"),
        [
            (
                *(revision.number, revision.current, revision.published_at, revision.run_id, revision.version),
                *("; ".join(line.strip() for line in revision.changes), " ".join(revision.stages)),
                *(*revision.figures.values(), "; ".join(revision.effects)),
            )
            for revision in revisions
        ],
    )


def verify(
    folder: Folder,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    scenario: Scenario = "base",
    all_scenarios: AllScenarios = False,
    workers: Workers = None,
) -> None:
    """Recompute from the stored inputs alone, and compare with what is stored.

    It needs only market.duckdb, changes nothing, and exits 1 if any day differs.

    \b
    Example:
      rynok verify my-market --from 2025-01-01 --to 2025-01-31
    """
    first, last = day_range(day, from_day, to_day)
    from assets.engine.verify import published_days, verify_days
    from pipelines.questions import stored_scenarios

    scenarios = stored_scenarios(folder, chosen_scenarios(scenario, all_scenarios))
    if not (days := published_days(folder, scenarios, first, last)):
        raise RynokError("Nothing to verify: no such day is published. `rynok status` lists the days.")
    rows = []
    with output.progress("Verifying days") as show:
        for done, verdict in enumerate(verify_days(folder, days, workers), 1):
            rows.append(
                (
                    verdict.scenario,
                    verdict.day,
                    "differs" if verdict.differences else "same",
                    "\n".join(verdict.differences),
                )
            )
            show(done, len(days))
    _print_days(("scenario", "day", "result", "detail"), rows)
    if differing := sum(row[2] != "same" for row in rows):
        raise RynokError(
            f"Differences in {differing:,} of {counted(len(rows), 'day')}. "
            "`rynok run --force --day D` computes a day again from its files."
        )
    output.note(f"{counted(len(rows), 'day')} verified: the stored rows are intact and follow from their inputs.")


def prune(
    folder: Folder,
    before: Annotated[
        date | None, typer.Option("--before", parser=parse_day, metavar="YYYY-MM-DD", help="Prune only earlier days.")
    ] = None,
    drop_scenario: Annotated[
        str | None,
        typer.Option("--drop-scenario", metavar="NAME", help="Also drop all results of this scenario or sweep."),
    ] = None,
    forget_missing: Annotated[
        bool, typer.Option("--forget-missing", help="Also forget days that were asked for and had no files.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be dropped, and drop nothing.")] = False,
) -> None:
    """Drop superseded versions for good, in every scenario, and shrink the store.

    Published results are kept, except those of --drop-scenario. It needs free space for a copy of them.

    \b
    Example:
      rynok prune my-market --before 2024-01-01
    """
    from market_io.analysis.scope import members_of
    from market_io.store import read_store
    from market_io.store.connection import lock_wait_seconds
    from market_io.store.lock import writer_lock
    from market_io.store.prune import prune_store

    if drop_scenario == "base":
        raise SettingsError("`base` cannot be dropped. To start afresh, move market.duckdb away.")
    require_scenarios(folder, drop_scenario or "base")
    with read_store(folder) as store:
        dropped = members_of(store, drop_scenario) if drop_scenario else None
    with writer_lock(folder, lock_wait_seconds(folder)):
        done = prune_store(folder, before=before, drop_scenario=dropped, forget_missing=forget_missing, dry_run=dry_run)
    for sentence in _describe_pruning(done, dry_run):
        output.say(sentence)


def _describe_pruning(done: Pruning, dry_run: bool) -> Iterator[str]:
    what = f"{counted(done.revisions, 'revision')} and {counted(done.versions, 'unused version')}"
    if done.attempts:
        yield f"{'Would forget' if dry_run else 'Forgot'} {counted(done.attempts, 'missing or failed day')}."
    if not (done.revisions or done.versions):
        yield "Nothing else to prune." if done.attempts else "Nothing to prune."
    elif dry_run:
        yield f"Would drop {what}."
    else:
        yield f"Dropped {what}. The store went from {done.bytes_before / 1e6:,.1f} to {done.bytes_after / 1e6:,.1f} MB."


def ui(
    folder: Folder,
    port: Annotated[int, typer.Option("--port", min=1, max=65535, metavar="N", help="Port on 127.0.0.1.")] = 3000,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Start Dagster's web UI and scheduler on 127.0.0.1.

    While it runs, yesterday is run every morning, and late or corrected files are picked up. Ctrl-C stops it.

    \b
    Example:
      rynok ui my-market --port 3000
    """
    from pipelines.cli._terminal import open_market
    from pipelines.serve import serve

    serve(open_market(folder), port, workers, cluster)


def _print_days(columns: Sequence[str], rows: Sequence[tuple[str, date, str, str]]) -> None:
    """Print a row for each day; on a terminal, one for each stretch of days that are alike."""
    if not output.on_terminal():
        output.print_table(columns, [(*row[:3], "; ".join(row[3].splitlines())) for row in rows])
        return

    alike = groupby(rows, key=lambda row: (row[0], *row[2:]))
    output.print_table(columns, [(key[0], describe_days(row[1] for row in same), *key[1:]) for key, same in alike])


def _in_words(revision: Revision) -> str:
    figures = [f"{name} {value:z,.2f}" for name, value in revision.figures.items() if value is not None]
    parts = {
        "Changed": revision.changes,
        "Stages": [", ".join(revision.stages) or "none"],
        "Effect": revision.effects,
        "Figures": [", ".join(figures)],
    }
    state = "current" if revision.current else "superseded"
    moment = f"{revision.published_at:%Y-%m-%d %H:%M:%S %Z}"
    lines = [f"Revision {revision.number} ({state}), published {moment} by run {revision.run_id[:8]}"]
    for label, texts in parts.items():
        wrapped = [line for text in texts for line in output.wrapped(text, margin=11, hanging="    ")]
        lines += [f"  {'' if place else label:<9}{line}" for place, line in enumerate(wrapped)]
    return "\n".join(lines)


COMMANDS: list[Callable[..., None]] = [status, history, verify, prune, ui]
