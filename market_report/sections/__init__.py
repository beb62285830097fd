"""The sections of the report that only some markets have. Each module here defines `SECTION`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from market_report.scope import Scope


@dataclass(frozen=True, kw_only=True)
class ReportSection:
    """A section, drawn by the script `page/NAME.js`. That finds its data at `overview().NAME` and `detail().NAME`."""

    name: str
    link: str  # its word in the navigation bar
    heading: str
    after: str  # the standing section that it follows: comparison, prices, clearing, borders, balancing or auction
    charts: dict[str, bool]  # the ids of its figures, and whether each takes the whole width
    is_present: Callable[[Scope], bool]
    overview: Callable[[Scope], Any] = lambda _: None  # over all days
    detail: Callable[[Scope], Any] = lambda _: None  # of one day
