"""Every fault of a market's files, and what each was read as, with nothing stored."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from html import escape
from itertools import product
from pathlib import Path

import pandas as pd

from assets.engine.plan import NO_FILES
from assets.engine.stages import STAGES, DayInProgress, ancestors
from assets.grid_tables import GRID_INPUTS
from assets.zonal_curves import order_book
from market_core import Book
from market_core.dam.clear import check_book
from market_core.tables.rows import InputRows
from market_io.inputs import MarketInput, scan_inputs
from market_io.inputs.readings import describe_files, why_no_days
from schemas.calendar import every_day
from schemas.errors import InputError, MarketError
from schemas.rules.dam import AUCTION_SETTINGS
from schemas.settings import BASE, load_settings
from schemas.wording import counted, describe_days

Progress = Callable[[int, int], None]


@dataclass(frozen=True, repr=False)
class Validation:
    """What checking a market found. It is true if there is no fault.

    Attributes:
        files: What each file, sheet or archive member was read as.
        tables: The days and rows of each table, over the days that can run.
        faults: What stops a day or a file. One that recurs on many days is given once, with the first.
        warnings: What may be wrong, but stops nothing.
        days: How many days were checked; a day counts once for each scenario.
        bad_days: How many of them cannot run.
    """

    files: pd.DataFrame
    tables: pd.DataFrame
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    days: int
    bad_days: int

    @property
    def verdict(self) -> str:
        """The outcome in one sentence."""
        if self.bad_days or self.faults:
            outcome = f"{self.bad_days:,} cannot run" if self.bad_days else "the files have faults"
        else:
            outcome = "no faults" if self.days else "there is nothing to run"
        return f"{counted(self.days, 'day')} checked: {outcome}."

    def __bool__(self) -> bool:
        return not self.faults

    def __repr__(self) -> str:
        return "\n".join([*([self.files.to_string(index=False)] if len(self.files) else []), *self._lines()])

    def _repr_html_(self) -> str:
        return self.files.to_html(index=False) + "".join(f"<p>{escape(line)}</p>" for line in self._lines())

    def _lines(self) -> list[str]:
        warnings, faults = (f"Warning: {text}" for text in self.warnings), (f"Error: {text}" for text in self.faults)
        return [*warnings, *faults, self.verdict]


def validate_market(
    folder: Path,
    scenarios: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
    *,
    reading: Progress | None = None,
    checking: Progress | None = None,
) -> Validation:
    """Read and check a market's input, and write nothing to its folder.

    Args:
        folder: The market folder.
        scenarios: Those to check; None for all.
        first: The first day to check; None leaves that end open.
        last: The last day, inclusive.
        reading: Told how many files are read, and of how many.
        checking: Told the same of days.
    """
    settings = load_settings(folder)
    scenarios = settings.expand(scenarios or settings.scenario_names)
    if "cron" in settings.schedule.model_fields_set:
        from pipelines.automation import require_cron  # late: it needs Dagster

        require_cron(folder, settings.schedule.cron)
    with scan_inputs(folder, settings, keep=False, progress=reading) as inputs:
        found = _Findings(inputs, warnings={warning: warning for warning in inputs.warnings})
        days = []
        for scenario in scenarios:
            found.faults |= {str(fault): str(fault) for fault in inputs.faults(scenario, first, last)}
            days += [(scenario, day) for day in inputs.days(scenario) if (first or day) <= day <= (last or day)]
        for done, (scenario, day) in enumerate(days, start=1):
            found.check(scenario, day)
            if checking:
                checking(done, len(days))
        files = describe_files(inputs, scenarios)
        faults, warnings = list(found.faults.values()), list(found.warnings.values())
        if first and last and (missing := set(every_day(first, last)) - {day for _, day in days}):
            faults.append(f"Missing: {describe_days(missing)}: {NO_FILES}.")
        if not days and not faults:
            warnings.append(why_no_days(inputs, scenarios[0]))
    counts = [(table, found.days[table], rows) for table, rows in found.rows.items()]
    tables = pd.DataFrame(counts, columns=["table", "days", "rows"])
    return Validation(files, tables, tuple(faults), tuple(warnings), len(days), found.bad_days)


@dataclass
class _Findings:
    """A standing row's fault recurs on every day, so each message is kept once: by its text, with its first day."""

    inputs: MarketInput
    warnings: dict[str, str]
    faults: dict[str, str] = field(default_factory=dict)
    bad_days: int = 0
    rows: Counter[str] = field(default_factory=Counter)
    days: Counter[str] = field(default_factory=Counter)

    def check(self, scenario: str, day: date) -> None:
        label = f"{day}: " if scenario == BASE else f"{day} ({scenario}): "
        try:
            loaded = self.inputs.load(day, scenario)
            notes = _check_rules(DayInProgress(self.inputs.settings.rules(day, scenario), loaded.tables))
        except (InputError, MarketError) as error:
            self.bad_days += 1
            for line in str(error).splitlines():
                self.faults.setdefault(line, label + line)
            return
        of_files = self.inputs.file_warnings([day], scenario)
        for warning in (*loaded.warnings, *notes):
            if warning not in of_files:
                self.warnings.setdefault(warning, label + warning)
        counts = {table: len(frame) for table, frame in loaded.tables.items() if len(frame)}
        self.rows.update(counts)
        self.days.update(counts.keys())


def _check_rules(day: DayInProgress) -> list[str]:
    """Find what only the rules can tell. A day is cleared only if that must show whether its balancing can run."""
    done = ancestors("zonal_curves")
    warnings = [warning for name in STAGES if name in done for warning in day.compute(STAGES[name]).warnings]
    book = order_book(day.handed_to(STAGES["zonal_curves"]))
    warnings += _check_book(day, book) if book.zone_map.zones else []
    if _may_lack_given_price(day, book) or _grid_may_fail(day, book):
        for name in (name for name in STAGES if name in {*ancestors("bm_d"), "bm_d"} - done):
            day.compute(STAGES[name])
    return warnings


def _check_book(day: DayInProgress, book: Book) -> list[str]:
    of_auction = check_book(book, **day.rules.dam.model_dump(include=set(AUCTION_SETTINGS)))
    _, _, of_balancing = book.zone_map.grouped(day.rules.balancing.merge_zones, "balancing.merge_zones")
    return [*book.warnings, *of_auction, *of_balancing]


def _may_lack_given_price(day: DayInProgress, book: Book) -> bool:
    if not (columns := list(day.rules.balancing.given_columns.values())):
        return False
    published = day.inputs["published_prices"]
    tables = [published, *(day.inputs[name] for name in ("balancing_offers", "balancing_needs", "party_volumes"))]
    periods = {*book.zone_map.periods, *(period for table in tables for period in table["period"].unique())}
    zones = {*book.zone_map.zones, *(zone for table in tables for zone in table["zone"].unique())}
    given = published.dropna(subset=columns)
    return not set(zip(given["period"], given["zone"], strict=True)).issuperset(product(periods, zones))


def _grid_may_fail(day: DayInProgress, book: Book) -> bool:
    """Raise the grid's own errors. Tell a grid that is in parts, or a unit that trades away from its node's zone."""
    if day.inputs["nodes"].empty or day.inputs["lines"].empty or not book.zone_map.zones:
        return False
    from market_core.grid.model import Nodes, find_names, read_grid  # late: it needs SciPy

    units, nodes, *tables = (InputRows(name, day.inputs[name]) for name in ("units", *GRID_INPUTS))
    grid = read_grid(book.zone_map.periods, Nodes.of(nodes, book.zone_map.zones), *tables)
    find_names(units, "node", grid.nodes.names, "nodes", required=False)
    is_in_parts = [grid.topology(at).part.any() for at in range(len(grid.periods))]
    zone_of_unit = units.frame.set_index("unit")["node"].map(nodes.frame.set_index("node")["zone"]).dropna()
    bids = [pd.DataFrame({"unit": book.unit.to_pandas(), "zone": book.zone.to_pandas()})]
    bids += [day.inputs[name][["unit", "zone"]] for name in ("positions", "balancing_offers")]
    placed = pd.concat(bids).drop_duplicates().join(zone_of_unit, on="unit", how="inner")
    return any(is_in_parts) or bool((placed["zone"] != placed["node"]).any())
