"""How explanations, comparisons and scores are laid out."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from market_io.analysis.measures import WHOLE_MARKET
from market_io.analysis.scope import count_days
from pipelines.cli import output

if TYPE_CHECKING:
    import pandas as pd

    from market_io.analysis.backtest import Scores
    from market_io.analysis.compare import Comparison
    from market_io.analysis.explain import Section

WIDEST_TEXT = 110
MOST_ZONE_COLUMNS = 5
# The measures that the digest gives for each zone or border, and not only for the whole market.
_ITEMISED = ("mean_price", "weighted_price", "net_export", "largest_swing", "equal_prices")
# So that tables fit a terminal of 80 columns.
_SHORT = {"change_pct": "%", "exact_pct": "%", "in_range_pct": "%", "published_price": "published"}
_SHORT |= {"mean_abs_error": "mean |error|", "max_abs_error": "max |error|", "price_low": "low", "price_high": "high"}
_SHORT |= {"constraint_cost": "constraints", "imbalance_cost": "imbalances"}
_CHANGES = ("welfare", "constraint_cost", "imbalance_cost")


def print_sections(sections: Sequence[Section]) -> None:
    """Print an explanation: wrapped on a terminal, and else with each paragraph on one line."""
    width = min(shutil.get_terminal_size().columns, WIDEST_TEXT) if output.on_terminal() else None
    for place, section in enumerate(sections):
        output.say(("\n" if place else "") + section.title)
        for paragraph in section.paragraphs:
            lines = (
                textwrap.wrap(paragraph, width - 4, break_long_words=False, break_on_hyphens=False)
                if width
                else [paragraph]
            )
            output.say("  - " + "\n    ".join(lines))


def print_frame(frame: pd.DataFrame, title: str) -> None:
    """Print a frame, without the noise that sums of floats leave in their last digits."""
    floats = frame.select_dtypes("float").columns
    tidy = frame.assign(**{name: frame[name].round(6) + 0.0 for name in floats})
    rows = tidy.astype(object).where(tidy.notna(), None).itertuples(index=False)
    columns = [_SHORT.get(name, name) if output.on_terminal() else name for name in frame.columns]
    output.print_table(columns, rows, title=title)


def print_comparison(comparison: Comparison) -> None:
    """Print a digest: the totals, the main changes by hour, month and year, and the units."""
    a, b, totals = comparison.a, comparison.b, comparison.by("total")
    output.note(f"{b} (b) against {a} (a) over {count_days(comparison.days)}. Every change is b less a.")
    shown = totals[(totals["item"] == WHOLE_MARKET) | totals["measure"].isin(_ITEMISED)]
    units = comparison.units[["unit", "zone", "surplus_change", "net_change", "energy_mwh_change"]]
    _print_tables(
        ("Totals", _scaled(shown.drop(columns="span"), comparison.currency)),
        *(
            (f"Change by {name}: mean prices in %, money in {comparison.currency}", _digest(comparison, name))
            for name in ("hour", "month", "year")
        ),
        (f"Units that gain and lose most, in {comparison.currency}", units),
    )


def _scaled(totals: pd.DataFrame, currency: str) -> pd.DataFrame:
    """On a terminal, give large money in millions and large energy in GWh."""
    totals, figures = totals.copy(), ["a", "b", "change"]
    for unit, larger, size in ((currency, f"M {currency}", 1e6), ("MWh", "GWh", 1e3)):
        rows = totals["unit"] == unit
        if output.on_terminal() and (totals.loc[rows, figures].abs() >= 100 * size).any(axis=None):
            totals.loc[rows, figures] /= size
            totals.loc[rows, "unit"] = larger
    return totals


def _digest(comparison: Comparison, grouping: str) -> pd.DataFrame:
    rows = comparison.by(grouping).rename(columns={"span": grouping})
    prices = rows[rows["measure"] == "mean_price"].pivot(index=grouping, columns="item", values="change_pct")
    zones = [name for name in prices if name != WHOLE_MARKET]
    prices = prices[zones if len(zones) <= MOST_ZONE_COLUMNS else [WHOLE_MARKET]].add_suffix(" %")
    money = rows[rows["item"] == WHOLE_MARKET].pivot(index=grouping, columns="measure", values="change")
    return prices.join(money.reindex(columns=list(_CHANGES))).reset_index()


def print_scores(scores: Scores) -> None:
    """Print the scores by zone, and the worst periods."""
    _print_tables(("Scores by zone", scores.zones), ("Worst periods", scores.worst))
    whole = scores.zones.iloc[-1]
    output.note(
        f"Of {whole['prices']:,} published prices, {whole['exact']:,} are exact to 0.01 and {whole['in_range']:,} lie "
        "in the range of valid prices."
    )
    if scores.unmatched:
        counts = ", ".join(f"{zone} ({count:,})" for zone, count in scores.unmatched.items())
        output.warn(f"Published prices with no result in their zone and period are not scored: {counts}.")


def _print_tables(*tables: tuple[str, pd.DataFrame]) -> None:
    for place, (title, frame) in enumerate(table for table in tables if len(table[1])):
        if place and not output.on_terminal():
            output.say("")
        print_frame(frame, title)
