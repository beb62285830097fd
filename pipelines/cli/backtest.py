"""The command that scores prices against published ones."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli import output
from pipelines.cli._frames import print_frames
from pipelines.cli.options import (
    Day,
    Folder,
    FromDay,
    Scenario,
    ToDay,
    day_range,
    require_scenarios,
)

if TYPE_CHECKING:
    from market_io.analysis.backtest import Scores


def backtest(
    folder: Folder,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    scenario: Scenario = "base",
    worst: Annotated[int, typer.Option(min=0, metavar="N", help="Worst periods to list; 0 leaves one table.")] = 10,
) -> None:
    """Score the prices against the published ones, by zone, and list the worst periods.

    It scores day-ahead, imbalance, short and long prices, but never one that a given_ setting took.
    Exact means within 0.01. In range means between price_low and price_high, within 0.01.

    \b
    Example:
      rynok backtest my-market --from 2025-04-01 --to 2025-04-10
    """
    first, last = day_range(day, from_day, to_day)
    from market_io.analysis.backtest import score_prices
    from market_io.store import read_store

    require_scenarios(folder, scenario)
    with read_store(folder) as connection:
        scores = score_prices(connection, scenario, first, last, worst=worst)
    _print_scores(scores)


def _print_scores(scores: "Scores") -> None:
    shorter = {"regulation_zone": "zone", "within_5_pct": "in 5%"} if output.on_terminal() else {}
    print_frames(
        ("Scores by zone", scores.zones),
        ("Worst periods", scores.worst),
        ("Scores of balancing", scores.balancing.rename(columns=shorter)),
        ("Worst periods of balancing", scores.balancing_worst.rename(columns=shorter)),
    )
    if len(scores.zones):
        whole = scores.zones.iloc[-1]
        output.note(
            f"Of {whole['prices']:,} published prices, {whole['exact']:,} are exact to 0.01 and {whole['in_range']:,} "
            "lie in the range of valid prices."
        )
    if len(scores.balancing):
        whole = scores.balancing[["prices", "exact", "within_5_pct"]].sum()
        output.note(
            f"Of {whole['prices']:,} published prices of balancing, {whole['exact']:,} are exact to 0.01 and "
            f"{whole['within_5_pct']:,} lie within 5%."
        )
    if scores.given:
        output.note(f"BM(D) took these as given, so they are no test of it: {_counts(scores.given)}.")
    if scores.unmatched:
        output.warn(
            f"Published prices with no result in their zone and period are not scored: {_counts(scores.unmatched)}."
        )
    if scores.unscored:
        output.warn(f"Published prices of balancing with none of ours are not scored: {_counts(scores.unscored)}.")


def _counts(by_name: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in by_name.items())


COMMANDS: list[Callable[..., None]] = [backtest]
