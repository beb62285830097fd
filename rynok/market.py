"""A market folder, from Python. Each method calls what the command of the same name calls."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from assets.engine.outcomes import Listener, Outcome, Result, Summary
from assets.engine.plan import NO_FILES, MarketFolder
from market_io.analysis.explain import explain
from market_io.analysis.identity import synthetic_note
from market_io.analysis.pairing import GROUPINGS
from market_io.saved_scenarios import define_scenario
from market_io.store import STORE_FILE, read_store
from market_report import write_report
from pipelines import questions
from pipelines.launch import run_market
from pipelines.query import answered
from pipelines.what_if import compare_in, run_what_if
from rynok.answers import Changes, Explanation
from schemas.errors import RynokError, SettingsError
from schemas.settings import BASE, load_settings
from schemas.wording import counted, describe_days

if TYPE_CHECKING:
    from pipelines.validation import Validation

Day = date | str  # or text such as "2025-01-15"
Scenarios = str | Sequence[str] | None  # None for all

MOST_WARNINGS_LOGGED = 12
MOST_FAILURES_NAMED = 3

_log = logging.getLogger("rynok")


class Market:
    """A market folder. No method leaves a connection to its store open.

    Wherever a method takes `start` and `end`, they are the first and the last day, and None leaves that end open.
    A `scenario` may be a name, a sweep's name, a list of them, or None for all.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        """Name the folder, which `rynok init` or `rynok demo` made."""
        self.folder = Path(folder).expanduser().absolute()
        if not (self.folder / STORE_FILE).is_file():  # results stay readable while the settings are broken
            load_settings(self.folder)

    @classmethod
    def demo(cls, folder: str | PathLike[str] = "demo-market", days: int = 7) -> Market:
        """Write the synthetic demo's files for some days from 2021-01-01, and give that market. It is not run yet."""
        from pipelines.demo.folder import write_demo

        write_demo(Path(folder).expanduser(), days)
        return cls(folder)

    def __repr__(self) -> str:
        return f"Market({str(self.folder)!r})"

    @property
    def scenarios(self) -> list[str]:
        """The scenarios that the settings define, `base` first."""
        return load_settings(self.folder).scenario_names

    def run(
        self,
        *,
        scenario: Scenarios = BASE,
        start: Day | None = None,
        end: Day | None = None,
        force: bool = False,
        workers: int | None = None,
        cluster: str | None = None,
        check: bool = True,
    ) -> pd.DataFrame:
        """Run what is out of date, and give a row for each day: how it ended, and its key figures.

        Args:
            scenario: What to run.
            start: The first day.
            end: The last day.
            force: Compute every stage again, even if it is up to date.
            workers: Local processes that compute days; by default, as many as help.
            cluster: The address of a Dask scheduler, in place of local processes.
            check: Raise a `RynokError` at the end if a day failed or is missing, or a file is faulty. The other days
                are published either way.
        """
        with _Logger() as listener:
            summary = run_market(
                self.folder,
                _names(scenario),
                *_range(start, end),
                force=force,
                workers=workers,
                cluster=cluster,
                listener=listener,
            )
        if check:
            _require_success(summary)
        for fault in summary.faults:
            _log.error("%s", fault)
        return self._ended(summary)

    def validate(self, *, scenario: Scenarios = BASE, start: Day | None = None, end: Day | None = None) -> Validation:
        """Read and check the inputs, storing nothing. The answer has `files`, `faults` and `warnings`."""
        from pipelines.validation import validate_market

        return validate_market(self.folder, _names(scenario), *_range(start, end))

    def status(self, *, scenario: Scenarios = BASE, start: Day | None = None, end: Day | None = None) -> pd.DataFrame:
        """Give a row for each day: whether it is published, stale, failed or missing, and why."""
        found = questions.market_status(MarketFolder.open(self.folder), _names(scenario), *_range(start, end))
        for fault in found.faults:
            _log.error("%s", fault)
        rows = [(name, day, str(state), reason) for name, day, state, reason in found.days]
        return _frame(rows, ["scenario", "day", "status", "reason"])

    def table(
        self, name: str, scenario: Scenarios = BASE, start: Day | None = None, end: Day | None = None
    ) -> pd.DataFrame:
        """Give a view of the store, such as `dam_prices`, in the order of its key."""
        return self.sql(questions.view_query(self.folder, name, _names(scenario), *_range(start, end)))

    def sql(self, query: str) -> pd.DataFrame:
        """Run a read-only query on the views, in DuckDB's SQL."""
        with answered(self.folder, query) as store:
            return store.df()

    def compare(self, a: str, b: str, *, start: Day | None = None, end: Day | None = None, units: int = 10) -> Changes:
        """Say what scenario or sweep `b` changes against `a`. `units` is how many winners, and losers, to list."""
        questions.require_scenarios(self.folder, a, b)
        found = compare_in(self.folder, a, b, *_range(start, end), units=units, groupings=list(GROUPINGS))
        return Changes(found, synthetic_note(self.folder))

    def what_if(
        self,
        name: str,
        *,
        outage: str | Sequence[str] = (),
        demand: float | Sequence[float] | None = None,
        scale: Mapping[str, Any] | None = None,
        add: Mapping[str, Any] | None = None,
        set: Mapping[str, Any] | None = None,
        drop: str | Sequence[str] = (),
        where: Mapping[str, Any] | None = None,
        periods: str | Sequence[int] = (),
        start: Day | None = None,
        end: Day | None = None,
        workers: int | None = None,
    ) -> Changes:
        """Save a scenario under `scenarios/NAME/`, run it, and compare it with `base`. A list of numbers is a sweep.

        Args:
            name: The scenario's name. An earlier what-if of this name is replaced.
            outage: Units that are out.
            demand: The factor on demand.
            scale: Factors by `TABLE.COLUMN`, such as `{"orders.price": 1.2}`.
            add: Amounts to add, by `TABLE.COLUMN`.
            set: New values, by `TABLE.COLUMN` or by a setting's `SECTION.KEY`.
            drop: Tables whose rows are removed.
            where: By column, the values that choose the rows, such as `{"technology": "coal"}`.
            periods: The periods in which the changes hold.
            start: The first day on which they hold, and that is run.
            end: The last such day.
            workers: Local processes that compute days; by default, as many as help.
        """
        first, last = _range(start, end)
        edits: dict[str, Any] = {"scale": scale, "add": add, "set": set, "drop": drop, "where": where}
        definition = define_scenario(outage=outage, demand=demand, periods=periods, first=first, last=last, **edits)
        with _Logger() as listener:
            done = run_what_if(
                self.folder,
                name,
                definition,
                first,
                last,
                groupings=list(GROUPINGS),
                workers=workers,
                listener=listener,
            )
        _require_success(done.summary)
        return Changes(done.comparison, synthetic_note(self.folder))

    def explain(
        self,
        day: Day,
        period: int,
        *,
        zone: str | None = None,
        unit: str | None = None,
        line: str | None = None,
        party: str | None = None,
        scenario: str = BASE,
        verbose: bool = False,
    ) -> Explanation:
        """Trace one thing down to file and row: a zone's price, a unit's schedule, a line's flow or a party's bill.

        `verbose` adds the hashes of the run and of each file cited.
        """
        questions.require_scenarios(self.folder, scenario)
        subject = {"zone": zone, "unit": unit, "line": line, "party": party}
        with read_store(self.folder) as store:
            return Explanation(explain(store, self.folder, scenario, _day(day), period, with_hashes=verbose, **subject))

    def report(
        self,
        out: str | PathLike[str] | None = None,
        *,
        scenario: str = BASE,
        compare: str | None = None,
        start: Day | None = None,
        end: Day | None = None,
        detail: Sequence[Day] | None = None,
    ) -> Path:
        """Write the report, and give its path: a workbook if `out` ends in `.xlsx`, and else one HTML file.

        `compare` is a second scenario or a sweep. `detail` are the days whose curves and merit orders to include.
        """
        questions.require_scenarios(self.folder, scenario, *([] if compare is None else [compare]))
        return write_report(
            self.folder,
            *_range(start, end),
            scenario=scenario,
            compare=compare,
            detail=None if detail is None else [_day(day) for day in detail],
            out=None if out is None else Path(out).expanduser(),
        )

    def _ended(self, summary: Summary) -> pd.DataFrame:
        rows = [(*key, str(result), summary.failures.get(key, "")) for key, result in summary.results.items()]
        days = _frame(rows, ["scenario", "day", "result", "message"])
        if not (summary.days(Result.PUBLISHED) or summary.days(Result.UNCHANGED)):
            return days
        figures = self.sql(
            "SELECT scenario, day, mean_price, welfare, constraint_cost, imbalance_cost, "
            "(SELECT count(*) FROM warnings w WHERE w.scenario = s.scenario AND w.day = s.day) AS warnings "
            "FROM daily_summary s"
        )
        # A day that failed keeps its earlier results in the store, but they are not this run's.
        current = days[days["result"].isin([Result.PUBLISHED, Result.UNCHANGED])][["scenario", "day"]]
        return days.merge(current.merge(figures), how="left").sort_values(["scenario", "day"], ignore_index=True)


class _Logger(Listener):
    """Logs a run's first warnings once it has ended, since Dagster takes over the log meanwhile."""

    def __init__(self) -> None:
        super().__init__()
        self._warnings: dict[str, str] = {}  # each once, as it is logged

    def planned(self, market: MarketFolder, warnings: Sequence[str]) -> None:
        self._warnings |= {warning: warning for warning in warnings}

    def finished(self, outcome: Outcome) -> None:
        super().finished(outcome)
        for warning in outcome.warnings:
            self._warnings.setdefault(warning, f"{outcome.day} ({outcome.scenario}): {warning}")

    def __enter__(self) -> _Logger:
        return self

    def __exit__(self, *_: object) -> None:
        for warning in list(self._warnings.values())[:MOST_WARNINGS_LOGGED]:
            _log.warning("%s", warning)
        if (more := len(self._warnings) - MOST_WARNINGS_LOGGED) > 0:
            _log.warning("%s: see the table `warnings`.", counted(more, "more warning"))


def _require_success(summary: Summary) -> None:
    if summary.ok:
        return
    failed = [f"{day} ({scenario}) failed in {cause}" for (scenario, day), cause in summary.failures.items()]
    lines = [*summary.faults, *failed[:MOST_FAILURES_NAMED]]
    if len(failed) > MOST_FAILURES_NAMED:
        lines.append(f"{counted(len(failed) - MOST_FAILURES_NAMED, 'more day')} failed: `status()` says why.")
    if missing := summary.days(Result.MISSING):
        lines.append(f"Missing: {describe_days(missing)}: {NO_FILES}.")
    raise RynokError("\n".join([*lines, f"Published: {counted(len(summary.days(Result.PUBLISHED)), 'day')}."]))


def _frame(rows: list[tuple[Any, ...]], columns: list[str]) -> pd.DataFrame:
    """Give days the dtype that they have in the store's tables, so that the two can be joined."""
    return pd.DataFrame(rows, columns=columns).astype({"day": "datetime64[us]"})


def _names(scenario: Scenarios) -> list[str] | None:
    return None if scenario is None else [scenario] if isinstance(scenario, str) else list(scenario)


def _range(start: Day | None, end: Day | None) -> tuple[date | None, date | None]:
    first, last = (None if day is None else _day(day) for day in (start, end))
    if first and last and first > last:
        raise SettingsError(f"start {first} is after end {last}.")
    return first, last


def _day(day: Day) -> date:
    if isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    with suppress(ValueError, TypeError):
        return date.fromisoformat(day)
    raise SettingsError(f"{day!r} is not a day such as '2025-01-15'.")
