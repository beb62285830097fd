"""`rynok validate`: every fault of a market's files, with nothing stored."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from assets.engine.plan import NO_FILES
from assets.engine.stages import STAGES, DayInProgress, ancestors
from assets.zonal_curves import order_book
from market_core.dam.merged import require_connected
from market_io.inputs import MarketInput, scan_inputs
from pipelines.cli import output
from schemas.calendar import every_day
from schemas.errors import InputError, MarketError
from schemas.settings import load_settings
from schemas.wording import counted, describe_days

MOST_MESSAGES = 60


def validate_market(folder: Path, scenarios: Sequence[str] | None, first: date | None, last: date | None) -> bool:
    """Print what is wrong with the input, and say whether it is sound."""
    settings = load_settings(folder)
    for scenario in (scenarios := scenarios or settings.scenario_names):
        settings.require_scenario(scenario)
    if "cron" in settings.schedule.model_fields_set:
        from pipelines.automation import require_cron  # late: it needs Dagster

        require_cron(folder, settings.schedule.cron)
    findings = _Findings()
    with output.progress("Reading files") as show:
        inputs = scan_inputs(folder, settings, keep=False, progress=show)
    with inputs, output.progress("Checking days") as show:
        for warning in inputs.warnings:
            findings.warn(warning)
        days = []
        for scenario in scenarios:
            for fault in inputs.faults(scenario):
                findings.fail(str(fault))
            days += [(scenario, day) for day in inputs.days(scenario) if (first or day) <= day <= (last or day)]
        for done, (scenario, day) in enumerate(days):
            show(done, len(days))
            findings.check(inputs, scenario, day)
    if first and last and (missing := set(every_day(first, last)) - {day for _, day in days}):
        findings.fail(f"Missing: {describe_days(missing)}: {NO_FILES}.")
    if not days and not findings.faults:
        output.warn(f"There are no orders, curves or capacity bids to check in {folder / 'input'}.")
    findings.conclude(len(days))
    return not findings.faults


def _check_book(day: DayInProgress) -> list[str]:
    """Find what only the rules can tell, short of clearing: limits, rates, and the groups of merged zones."""
    for name in STAGES:
        if name in ancestors("zonal_curves"):
            day.compute(STAGES[name])
    book = order_book(day.handed_to(STAGES["zonal_curves"]))
    grid, merged = book.zone_map, day.rules.dam.merge_zones
    _, group, warnings = grid.grouped(merged, "dam.merge_zones")
    require_connected(grid, merged, grid.inside(group))
    return warnings + grid.grouped(day.rules.balancing.merge_zones, "balancing.merge_zones")[2]


class _Findings:
    """A standing row's fault recurs on every day, so each message is shown once."""

    def __init__(self) -> None:
        self.faults: set[str] = set()
        self._warnings: set[str] = set()
        self._bad_days = 0
        self._rows: Counter[str] = Counter()
        self._days: Counter[str] = Counter()

    def check(self, inputs: MarketInput, scenario: str, day: date) -> None:
        label = f"{output.day_label(day, scenario)}: "
        try:
            loaded = inputs.load(day, scenario)
            notes = _check_book(DayInProgress(inputs.settings.rules(day, scenario), loaded.tables))
        except (InputError, MarketError) as error:
            self._bad_days += 1
            for line in str(error).splitlines():
                self.fail(line, label)
            return
        for warning in (*loaded.warnings, *notes):
            self.warn(warning, label)
        counts = {table: len(frame) for table, frame in loaded.tables.items() if len(frame)}
        self._rows.update(counts)
        self._days.update(counts.keys())

    def fail(self, message: str, label: str = "") -> None:
        if message not in self.faults and len(self.faults) < MOST_MESSAGES:
            output.error(label + message)
        self.faults.add(message)

    def warn(self, message: str, label: str = "") -> None:
        if message not in self._warnings and len(self._warnings) < MOST_MESSAGES:
            output.warn(label + message)
        self._warnings.add(message)

    def conclude(self, days: int) -> None:
        if self._rows:
            output.print_table(
                ("table", "days", "rows"), [(name, self._days[name], rows) for name, rows in self._rows.items()]
            )
        if hidden := sum(max(0, len(one) - MOST_MESSAGES) for one in (self.faults, self._warnings)):
            output.note(f"{counted(hidden, 'more message')} not shown. Check a shorter range to see them.")
        verdict = (
            f"{self._bad_days:,} cannot run"
            if self._bad_days
            else "the files have faults"
            if self.faults
            else "no faults"
        )
        output.note(f"{counted(days, 'day')} checked: {verdict}.")
