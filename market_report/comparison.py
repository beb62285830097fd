"""The data of the sections that compare: two scenarios side by side, or the response to a sweep."""

from typing import Any

import pandas as pd

from market_io.analysis.compare import Comparison
from market_io.analysis.measures import LABELS, WHOLE_MARKET
from market_io.analysis.sweep import RESPONSES, SweepComparison
from market_report.scope import Columns
from market_report.sections.grid import MOST_LINES_RANKED


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    """Give every measure over the whole range, prices by hour, month and year, and the units most affected."""
    measures = comparison.measures
    prices = measures[(measures["measure"] == "mean_price") & measures["grouping"].isin(["hour", "month", "year"])]
    return {
        "whole": WHOLE_MARKET,
        "labels": LABELS,
        "total": _columns(comparison.by("total")),
        "prices": _columns(prices.drop(columns=["measure", "unit"])),
        "units": _columns(comparison.units),
        "lines": _columns(comparison.lines.head(MOST_LINES_RANKED)),
    }


def sweep_data(sweep: SweepComparison) -> dict[str, Any]:
    """Give each member's main measures, for the whole market and for each zone."""
    totals = sweep.by("total")
    return {
        "a": sweep.a,
        "name": sweep.b,
        "what": sweep.what,
        "whole": WHOLE_MARKET,
        "labels": LABELS,
        "total": _columns(totals[totals["measure"].isin(RESPONSES)]),
    }


def _columns(frame: pd.DataFrame) -> Columns:
    return {
        str(name): [None if pd.isna(value) else value for value in column.tolist()] for name, column in frame.items()
    }
