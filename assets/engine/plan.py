"""Which days need work, and why. It reads only indexes, and imports neither pandas nor Dagster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Self

from assets.engine.versions import changed_settings, is_todays_code, method_hash
from market_io.inputs import MarketInput, scan_inputs
from market_io.store import STORE_FILE, catalog
from market_io.store.connection import STATE_FOLDER, connect
from market_io.store.records import Failure, Publication
from schemas.calendar import every_day
from schemas.rules.day import DayRules
from schemas.settings import BASE, SCENARIO_FILE, Settings, load_settings

NO_FILES = "no orders, or other rows that make a day, have arrived"
FILES_GONE = "its order files are gone; the results are kept"


class State(StrEnum):
    """Where a day stands."""

    PUBLISHED = "published"
    STALE = "stale"
    FAILED = "failed"
    MISSING = "missing"


@dataclass(frozen=True)
class MarketFolder:
    """A market folder, with its settings and the index of its files."""

    folder: Path
    settings: Settings
    inputs: MarketInput

    @classmethod
    def open(cls, folder: Path, progress: Callable[[int, int], None] | None = None) -> Self:
        """Read the settings, and the files that are new or changed."""
        settings = load_settings(folder)
        return cls(folder.absolute(), settings, scan_inputs(folder.absolute(), settings, progress=progress))

    @property
    def unfinished_mark(self) -> Path:
        """A file that exists while a Dagster run is at work, and stays if the run is cut short."""
        return self.folder / STATE_FOLDER / "unfinished"

    def scenarios(self, names: Sequence[str] | None) -> tuple[str, ...]:
        """Give the scenarios that these names stand for: a sweep stands for its members, and None for all."""
        return tuple(self.settings.expand(names or self.settings.scenario_names))

    def faults(self, request: "Request") -> tuple[str, ...]:
        """Give what is wrong with the files and belongs to no particular day."""
        found = (self.inputs.faults(name, request.first, request.last) for name in request.scenarios)
        return tuple(dict.fromkeys(str(fault) for faults in found for fault in faults))


@dataclass(frozen=True)
class Request:
    """What to run. A range with both ends asks for every day in it; an open one for the days that exist."""

    scenarios: tuple[str, ...] = (BASE,)
    first: date | None = None
    last: date | None = None
    skip_missing: bool = False
    force: bool = False
    workers: int | None = None
    cluster: str | None = None
    assets: frozenset[str] | None = None  # None for all


@dataclass(frozen=True)
class DayPlan:
    """One day of one scenario, as it stands before a run."""

    scenario: str
    day: date
    state: State
    reason: str = ""
    rules: DayRules | None = None  # None if there is nothing to compute it from
    fingerprint: str = ""
    method_hash: str = ""
    publication: Publication | None = None
    stored_inputs: Publication | None = None  # stands in for files that are gone

    def needs_work(self, force: bool = False) -> bool:
        """Say whether a run computes this day."""
        return self.rules is not None and (force or self.state != State.PUBLISHED)


def make_plan(market: MarketFolder, request: Request, *, with_gaps: bool = False) -> list[DayPlan]:
    """Plan each scenario's days, in order. `with_gaps` lists the missing days of an open range too."""
    for scenario in request.scenarios:
        market.settings.require_scenario(scenario)
    return [plan for scenario in request.scenarios for plan in _plan_scenario(market, request, scenario, with_gaps)]


def _plan_scenario(market: MarketFolder, request: Request, scenario: str, with_gaps: bool) -> list[DayPlan]:
    first, last = request.first, request.last
    published: dict[date, Publication] = {}
    borrowed: dict[date, Publication] = {}
    failures: dict[date, Failure] = {}
    if (market.folder / STORE_FILE).exists():
        with connect(market.folder, read_only=True) as connection:
            published = catalog.published(connection, scenario, first, last)
            failures = catalog.failures(connection, scenario, first, last)
            if scenario != BASE and not _has_own_files(market, scenario):
                borrowed = catalog.published(connection, BASE, first, last)  # it has the same input as `base`
    arrived = {day for day in market.inputs.days(scenario) if (first or day) <= day <= (last or day)}
    days = arrived | published.keys() | borrowed.keys()
    if with_gaps:
        # A day that was asked for in vain may be a typo, so it does not stretch the range.
        first, last = first or min(days, default=None), last or max(days, default=None)
        days |= failures.keys()
    if first and last and not request.skip_missing:
        days.update(every_day(first, last))
    plans = (_plan_day(market, scenario, day, day in arrived, published.get(day), borrowed.get(day)) for day in days)
    return sorted((_with_failure(plan, failures.get(plan.day)) for plan in plans), key=lambda plan: plan.day)


def _plan_day(
    market: MarketFolder, scenario: str, day: date, arrived: bool, own: Publication | None, borrowed: Publication | None
) -> DayPlan:
    earlier = own or borrowed
    if not arrived and not earlier:
        return DayPlan(scenario, day, State.MISSING, NO_FILES)
    rules = market.settings.rules(day, scenario)
    stored = None
    if earlier and (not arrived or _lost_its_orders(market, rules, scenario, earlier)):
        stored = next((found for found in (own, borrowed) if found and _inputs_fit(found, rules, scenario)), None)
        if stored is None and own:
            return DayPlan(scenario, day, State.PUBLISHED, FILES_GONE, publication=own)
        if stored is None:
            return DayPlan(scenario, day, State.MISSING, NO_FILES)
    fingerprint = stored.fingerprint if stored else _fingerprint(market, day, scenario)
    plan = DayPlan(scenario, day, State.STALE, "not run yet", rules, fingerprint, method_hash(rules), own, stored)
    if own is None:
        return plan
    if reasons := _why_stale(own, plan):
        return replace(plan, reason=" and ".join(reasons))
    return replace(plan, state=State.PUBLISHED, reason=FILES_GONE if stored else "")


def _why_stale(shown: Publication, plan: DayPlan) -> list[str]:
    assert plan.rules is not None
    reasons = [] if _same_files(shown, plan.fingerprint) else ["its input files changed"]
    if shown.method_hash == plan.method_hash:
        return reasons
    if not is_todays_code(shown.method_hash):
        reasons = ["Rynok's code changed"]  # it may hash the same files in another way, so they cannot be compared
    if changes := changed_settings(shown.rules, plan.rules.model_dump_json()):
        reasons.append(f"settings changed ({'; '.join(changes)})")
    return reasons or ["settings changed"]


def _fingerprint(market: MarketFolder, day: date, scenario: str) -> str:
    """Hash a day's content, and apart from that the files and rows that it stands in."""
    return f"{market.inputs.fingerprint(day, scenario)}-{market.inputs.provenance(day, scenario)}"


def _same_files(publication: Publication, fingerprint: str) -> bool:
    """Where the rows stand matters only to a day with warnings, which cite them."""
    if publication.warnings:
        return publication.fingerprint == fingerprint
    return publication.fingerprint.partition("-")[0] == fingerprint.partition("-")[0]


def _has_own_files(market: MarketFolder, scenario: str) -> bool:
    own = market.folder / "scenarios" / market.settings.folder_of(scenario)
    return any(path.is_file() and path.name != SCENARIO_FILE for path in own.rglob("*"))


def _lost_its_orders(market: MarketFolder, rules: DayRules, scenario: str, publication: Publication) -> bool:
    """Other files that outlive the order files must not replace a day's results by an empty auction."""
    if (rules.dam.supply, rules.dam.demand) == ("units", "load_forecast"):
        return False  # such a day needs no orders
    has_orders = any(market.inputs.has_rows(table, publication.day, scenario) for table in ("orders", "curves"))
    return "input_orders" in publication.version_ids and not has_orders


def _inputs_fit(publication: Publication, rules: DayRules, scenario: str) -> bool:
    """Say whether stored inputs can stand in for the files under these rules.

    They name their periods, hold only the tables that their rules read, and have their scenario's changes in them.
    """
    shaping = ["timezone:", "period_", "dam.supply:", *["changes:"] * (publication.scenario == scenario)]
    differences = changed_settings(publication.rules, rules.model_dump_json())
    return not any(difference.startswith(tuple(shaping)) for difference in differences)


def _with_failure(plan: DayPlan, failure: Failure | None) -> DayPlan:
    if (
        not failure
        or not plan.rules
        or (failure.fingerprint, failure.method_hash) != (plan.fingerprint, plan.method_hash)
    ):
        return plan
    return replace(plan, state=State.FAILED, reason=f"{failure.stage}: {failure.message}")
