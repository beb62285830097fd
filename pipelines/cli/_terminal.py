"""Running a market with a person watching: progress, failures and warnings as they come, but never pages of them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from assets.engine.outcomes import Listener, Outcome, Result
from assets.engine.plan import MarketFolder
from pipelines.cli import output
from schemas.wording import counted

MOST_WARNINGS_SHOWN = 12
MOST_OF_A_KIND = 2
MOST_FAILURES_SHOWN = 10


def open_market(folder: Path) -> MarketFolder:
    """Read a market's new and changed files, with a progress bar."""
    with output.progress("Reading files") as show:
        return MarketFolder.open(folder, show)


@contextmanager
def watched() -> Iterator[dict[str, Any]]:
    """Give the keywords that make `run_market` show how it goes."""
    with output.progress("Running days") as running, output.progress("Reading files") as reading:
        listener = _Terminal(running)
        yield {"listener": listener, "reading": reading}
    listener.print_the_rest()


class _Terminal(Listener):
    def __init__(self, show: Callable[[int, int], None]) -> None:
        super().__init__()
        self._show = show
        self._shown: set[str] = set()
        self._kinds: Counter[str] = Counter()
        self._unshown = 0
        self._market: MarketFolder | None = None

    def planned(self, market: MarketFolder, warnings: Sequence[str]) -> None:
        self._market = market
        for warning in warnings:
            output.warn(warning)
        for fault in self.summary.faults:
            output.error(fault)

    def progress(self, done: int, total: int) -> None:
        self._show(done, total)

    def finished(self, outcome: Outcome) -> None:
        super().finished(outcome)
        label = output.day_label(outcome.day, outcome.scenario)
        if outcome.result == Result.FAILED and len(self.summary.failures) <= MOST_FAILURES_SHOWN:
            output.error(f"{label} failed in {outcome.stage}:\n{output.indented(outcome.message)}")
        said_of_files: Sequence[str] = ()
        if self._market and outcome.warnings:
            said_of_files = self._market.inputs.file_warnings([outcome.day], outcome.scenario)
        for warning in outcome.warnings:
            if warning not in said_of_files:
                self._warn(label, warning)

    def _warn(self, label: str, warning: str) -> None:
        kind = re.sub(r"[\d,.-]+", "", warning)  # days and scenarios repeat a warning with other figures
        if warning in self._shown or len(self._shown) >= MOST_WARNINGS_SHOWN or self._kinds[kind] >= MOST_OF_A_KIND:
            self._unshown += 1
        else:
            self._shown.add(warning)
            self._kinds[kind] += 1
            output.warn(f"{label}: {warning}")

    def print_the_rest(self) -> None:
        """Say where to find what was not shown."""
        if self._unshown:
            output.note(f"{counted(self._unshown, 'more warning')}: see the view `warnings`.")
        if (more := len(self.summary.failures) - MOST_FAILURES_SHOWN) > 0:
            output.note(f"{counted(more, 'more day')} failed: `rynok status` says why.")
