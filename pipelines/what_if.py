"""Asking "what if" of a market folder: save the scenario, run it, and compare it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from assets.engine.outcomes import Listener, Summary
from assets.engine.plan import MarketFolder
from assets.engine.versions import changed_settings
from market_core.changes.known_values import require_known
from market_io.analysis.compare import Comparison, compare_scenarios
from market_io.analysis.pairing import Outdated
from market_io.analysis.sweep import SweepComparison, compare_sweep, find_sweep
from market_io.saved_scenarios import saving_scenario
from market_io.store import catalog, read_store
from market_io.store.connection import Connection
from pipelines.launch import run_market
from schemas.errors import InputError, RynokError, SettingsError
from schemas.settings import BASE, load_settings
from schemas.wording import describe_days


@dataclass(frozen=True)
class WhatIf:
    """A saved scenario, how its run went, and how it compares with `base`."""

    path: Path
    summary: Summary
    comparison: Comparison | SweepComparison


def compare_in(
    folder: Path,
    a: str,
    b: str,
    first: date | None = None,
    last: date | None = None,
    *,
    units: int = 10,
    groupings: Sequence[str] = (),
    outdated: Outdated = (),
) -> Comparison | SweepComparison:
    """Compare scenario `a` with `b`, or with each of its members if `b` is a sweep.

    The arguments are those of `compare_scenarios` and `compare_sweep`.
    """
    with read_store(folder) as connection:
        if swept := find_sweep(connection, folder, a):
            raise SettingsError(f"'{a}' is a sweep. Put it second, or name a member, such as {swept.members[0]}.")
        if sweep := find_sweep(connection, folder, b):
            found: Comparison | SweepComparison = compare_sweep(
                connection, a, sweep, first, last, groupings=groupings, units=units, outdated=outdated
            )
        else:
            found = compare_scenarios(connection, a, b, first, last, units=units, outdated=outdated)
        notes = _older_settings(connection, folder, [a, *(sweep.members if sweep else [b])], found.days)
    return replace(found, notes=(*notes, *found.notes))


def _older_settings(connection: Connection, folder: Path, scenarios: list[str], days: list[date]) -> list[str]:
    """A scenario that was redefined and run on some days only would mix two questions in one answer."""
    try:
        settings = load_settings(folder)
    except SettingsError:  # results outlive their settings
        return []
    stale: dict[str, set[date]] = {}
    for scenario in (name for name in scenarios if name in settings.scenario_names):
        for day, stored in catalog.published(connection, scenario, days[0], days[-1]).items():
            rules = settings.rules(day, scenario).model_dump_json()
            if stored.rules != rules and changed_settings(stored.rules, rules):
                stale.setdefault(settings.folder_of(scenario), set()).add(day)
    return [
        f"The results of {name} for {describe_days(compared)} are from earlier settings. "
        f"`rynok run FOLDER --scenario {name}` brings them up to date."
        for name, own in stale.items()
        if (compared := own.intersection(days))
    ]


def run_what_if(
    folder: Path,
    name: str,
    definition: dict[str, Any],
    first: date | None = None,
    last: date | None = None,
    *,
    units: int = 10,
    groupings: Sequence[str] = (),
    workers: int | None = None,
    listener: Listener | None = None,
    reading: Callable[[int, int], None] | None = None,
) -> WhatIf:
    """Save a scenario as `scenarios/NAME/scenario.toml`, run it and `base`, and compare them.

    Args:
        folder: The market folder.
        name: The scenario's name. An earlier what-if of this name is replaced.
        definition: From `market_io.saved_scenarios.define_scenario`.
        first: The first day to run and compare; None leaves that end open.
        last: The last day; None leaves that end open.
        units: How many winners, and how many losers, to list.
        groupings: For a sweep, those of `GROUPINGS` to give besides `total`.
        workers: Local processes that compute days; by default, as many as help.
        listener: Hears of progress, and of how each day ends.
        reading: Is told the files read so far, and in all.
    """
    with saving_scenario(folder, name, definition) as path:
        market = MarketFolder.open(folder, reading)
        scenario = market.scenarios([name])[0]
        every = market.inputs.days(scenario)
        days = [day for day in every if (first or day) <= day <= (last or day)]
        if every and not days:
            raise SettingsError(f"The market has no day in that range; it has {describe_days(every)}.")
        if days:
            _require_known_names(market, scenario, days[0])
    # With one end open, a run passes over days that the market lacks. Closed, it would report each as missing.
    first, last = (days[0] if first else None, days[-1] if last else None) if days else (first, last)
    summary = run_market(folder, [BASE, name], first, last, workers=workers, listener=listener)
    try:
        comparison = compare_in(
            folder, BASE, name, first, last, units=units, groupings=groupings, outdated=summary.failures
        )
    except RynokError:
        if not summary.failures:
            raise
        (failed, day), cause = next(iter(summary.failures.items()))
        raise RynokError(f"There is nothing to compare: {failed} failed on {day}, in {cause.splitlines()[0]}") from None
    return WhatIf(path, summary, comparison)


def _require_known_names(market: MarketFolder, scenario: str, day: date) -> None:
    """A typo would fail every day, so it is refused before the scenario is kept."""
    rules = market.settings.rules(day, scenario)
    try:
        for change in rules.changes:
            require_known(change, rules, partial(market.inputs.values, scenario=scenario))
    except InputError as error:
        raise SettingsError(str(error)) from None
