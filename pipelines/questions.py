"""Questions about a market folder that both the command line and `rynok.Market` ask."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from assets.engine.plan import MarketFolder, Request, State, make_plan
from market_io.store import catalog, read_store
from market_io.store.database import quoted
from schemas.errors import SettingsError
from schemas.rules.section import describe_unknown
from schemas.settings import BASE, Settings, load_settings


@dataclass(frozen=True)
class Status:
    """Where each day stands, and what is wrong with the files apart from any day."""

    days: list[tuple[str, date, State, str]]  # scenario, day, status and reason
    faults: tuple[str, ...]


def market_status(
    market: MarketFolder, scenarios: Sequence[str] | None, first: date | None, last: date | None
) -> Status:
    """Say which days are published, stale, failed or missing, and why. With no scenarios named, of all."""
    request = Request(market.scenarios(scenarios), first, last)
    days = []
    for plan in make_plan(market, request, with_gaps=True):
        has_older_results = plan.publication is not None and plan.state != State.PUBLISHED
        days.append(
            (plan.scenario, plan.day, plan.state, plan.reason + "; its earlier results are kept" * has_older_results)
        )
    return Status(days, market.faults(request))


def view_query(folder: Path, view: str, scenarios: Sequence[str] | None, first: date | None, last: date | None) -> str:
    """Give the SQL for a view's rows in a range. A range with no results is an error, and not an empty table."""
    from market_io.analysis.scope import published_days
    from market_io.store.views import VIEWS

    if view not in VIEWS:
        raise SettingsError(describe_unknown(view, list(VIEWS), "table"))
    names = stored_scenarios(folder, scenarios)
    with read_store(folder) as store:
        for name in names if scenarios else ():
            published_days(store, name, first, last)
    chosen = " OR ".join(f"({catalog.in_range(name, first, last)})" for name in names)
    key = ", ".join(map(quoted, ("scenario", "day", *VIEWS[view].key)))
    return f"FROM {view} WHERE {chosen or 'false'} ORDER BY {key}"


def stored_scenarios(folder: Path, names: Sequence[str] | None) -> list[str]:
    """Give the scenarios that these names stand for in the store: a sweep stands for its members, and None for all."""
    from market_io.analysis.sweep import scenarios_named

    require_scenarios(folder, *(names or ()))
    with read_store(folder) as store:
        return [member for name in names or () for member in scenarios_named(store, folder, name)] or catalog.scenarios(
            store
        )


def require_scenarios(folder: Path, *names: str) -> None:
    """Refuse a name that neither the store nor the settings know. Results outlive their scenario's settings."""
    with read_store(folder) as store:
        stored = _with_sweeps([BASE, *catalog.scenarios(store)])
    for name in names:
        if name not in stored and name not in (named := _with_sweeps(load_settings(folder).scenario_names)):
            raise SettingsError(describe_unknown(name, sorted(stored | named), "scenario"))


def _with_sweeps(scenarios: Sequence[str]) -> set[str]:
    return {*scenarios, *map(Settings.folder_of, scenarios)}
