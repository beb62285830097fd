"""Two scenarios side by side: the data of the comparison's section, and its sentences."""

from typing import Any

import pandas as pd

from market_io.analysis.compare import Comparison
from market_io.analysis.measures import WHOLE_MARKET
from market_report.scope import Columns
from schemas.wording import listed, number, short


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    """Give every measure over the whole range, prices by hour, month and year, and the units most affected."""
    measures = comparison.measures
    prices = measures[(measures["measure"] == "mean_price") & measures["grouping"].isin(["hour", "month", "year"])]
    return {
        "whole": WHOLE_MARKET,
        "total": _columns(comparison.by("total")),
        "prices": _columns(prices.drop(columns=["measure", "unit"])),
        "units": _columns(comparison.units),
    }


def comparison_story(comparison: Comparison) -> str:
    """Say what the second scenario changes."""
    total = comparison.by("total").dropna(subset="change")
    whole = total[total["item"] == WHOLE_MARKET].set_index("measure")["change"]
    currency, parts = comparison.currency, []
    if "weighted_price" in whole:
        parts.append(
            _moved(
                "the mean price", whole["weighted_price"], f"{number(abs(whole['weighted_price']), 2)} {currency}/MWh"
            )
        )
    balancing = whole.get("constraint_cost", 0) + whole.get("imbalance_cost", 0)
    if "welfare" in whole:
        parts.append(_moved("welfare", whole["welfare"], f"{short(abs(whole['welfare']))} {currency}"))
    if abs(balancing) >= 0.005:
        parts.append(_moved("the cost of balancing", balancing, f"{short(abs(balancing))} {currency}"))
    if not parts:
        return "These days have no day-ahead market to compare. Choose a scenario to see its capacity auction."
    text = f"From {comparison.a} to {comparison.b}, {listed(parts)}."
    zones = total[(total["measure"] == "mean_price") & (total["item"] != WHOLE_MARKET)]
    if len(zones) > 1 and zones["change"].abs().max() >= 0.005:
        most = zones.iloc[zones["change"].abs().argmax()]
        text += f" The price moves most in {most['item']}: {number(most['change'], 2, signed=True)} {currency}/MWh."
    return text


def _moved(subject: str, change: float, amount: str) -> str:
    return (
        f"{subject} stays the same"
        if abs(change) < 0.005
        else f"{subject} {'rises' if change > 0 else 'falls'} by {amount}"
    )


def _columns(frame: pd.DataFrame) -> Columns:
    return {
        str(name): [None if pd.isna(value) else value for value in column.tolist()] for name, column in frame.items()
    }
