"""What a run tells whoever started it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import Self

from assets.engine.plan import DayPlan, MarketFolder, State
from assets.engine.tasks import Stopwatch
from market_io.audit import CheckResult
from market_io.store.records import Version


class Result(StrEnum):
    """What a run did with a day."""

    PUBLISHED = "published"
    UNCHANGED = "up to date"
    STORED = "stored, but not published"
    FAILED = "failed"
    MISSING = "missing"


@dataclass(frozen=True)
class Outcome:
    """One day of one scenario, after a run."""

    scenario: str
    day: date
    result: Result
    message: str = ""
    stage: str = ""  # where it failed
    computed: tuple[str, ...] = ()  # stages that were not in the store
    changed: frozenset[str] = frozenset()  # stages whose version the day did not show before
    versions: tuple[Version, ...] = ()
    figures: dict[str, dict[str, float]] = field(default_factory=dict)  # by stage
    checks: tuple[CheckResult, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def without_work(cls, plan: DayPlan) -> Self:
        """Give the outcome of a day that needs no computing."""
        result = Result.MISSING if plan.state == State.MISSING else Result.UNCHANGED
        return cls(plan.scenario, plan.day, result, plan.reason)


@dataclass
class Summary:
    """A whole run. It keeps little of each day, so that it stays small over years."""

    results: dict[tuple[str, date], Result] = field(default_factory=dict)
    failures: dict[tuple[str, date], str] = field(default_factory=dict)
    computed: Counter[str] = field(default_factory=Counter)  # days, by stage
    faults: tuple[str, ...] = ()  # of the input, and of no particular day
    watch: Stopwatch = field(default_factory=Stopwatch)

    @property
    def ok(self) -> bool:
        """True if every day asked for is in order, and no file is faulty."""
        return not (self.faults or self.days(Result.FAILED) or self.days(Result.MISSING))

    def days(self, result: Result, scenario: str | None = None) -> list[date]:
        """List the days that ended in one way, once for each scenario."""
        return sorted(day for (name, day), end in self.results.items() if end == result and scenario in (None, name))

    def add(self, outcome: Outcome) -> None:
        """Count a day."""
        self.results[outcome.scenario, outcome.day] = outcome.result
        self.computed.update(outcome.computed)
        if outcome.result == Result.FAILED:
            self.failures[outcome.scenario, outcome.day] = f"{outcome.stage}: {outcome.message}"


class Listener:
    """Follows a run. This one only keeps the summary."""

    def __init__(self) -> None:
        self.summary = Summary()
        self.error: BaseException | None = None  # what stopped a run inside Dagster, which keeps errors to itself
        self.ended = False

    def planned(self, market: MarketFolder, warnings: Sequence[str]) -> None:
        """Hear what looks wrong in the files, before any day is run. Their faults are in the summary by then."""

    def progress(self, done: int, total: int) -> None:
        """Hear that another day is computed."""

    def finished(self, outcome: Outcome) -> None:
        """Hear how a day ended."""
        self.summary.add(outcome)
