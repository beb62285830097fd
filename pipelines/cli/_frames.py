"""Printing DataFrames as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pipelines.cli import output

if TYPE_CHECKING:
    import pandas as pd

# So that tables fit a terminal of 80 columns.
_SHORT = {"change_pct": "%", "exact_pct": "%", "in_range_pct": "%", "published_price": "published"}
_SHORT |= {"mean_abs_error": "mean |error|", "max_abs_error": "max |error|", "price_low": "low", "price_high": "high"}


def print_frame(frame: pd.DataFrame, title: str) -> None:
    """Print a frame, without the noise that sums of floats leave in their last digits."""
    rows = (
        [round(cell, 6) + 0.0 if isinstance(cell, float) else cell for cell in row]
        for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    )
    columns = [_SHORT.get(name, name) if output.on_terminal() else name for name in frame.columns]
    output.print_table(columns, rows, title=title)


def print_frames(*tables: tuple[str, pd.DataFrame]) -> None:
    """Print the frames that have rows, each given after its title."""
    for place, (title, frame) in enumerate(table for table in tables if len(table[1])):
        if place and not output.on_terminal():
            output.say("")
        print_frame(frame, title)
