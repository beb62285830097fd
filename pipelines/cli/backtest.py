"""The command that scores prices against published ones."""

from collections.abc import Callable
from typing import Annotated

import typer

from pipelines.cli.options import (
    Day,
    Folder,
    FromDay,
    Scenario,
    ToDay,
    day_range,
    require_scenarios,
)


def backtest(
    folder: Folder,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    scenario: Scenario = "base",
    worst: Annotated[int, typer.Option(min=0, metavar="N", help="Worst periods to list; 0 leaves one table.")] = 10,
) -> None:
    """Score the prices against the published ones, by zone, and list the worst periods.

    Exact means within 0.01. In range means between price_low and price_high, within 0.01.

    \b
    Example:
      rynok backtest my-market --from 2025-04-01 --to 2025-04-10
    """
    first, last = day_range(day, from_day, to_day)
    from market_io.analysis.backtest import score_prices
    from market_io.store import read_store
    from pipelines.cli.analysis_output import print_scores

    require_scenarios(folder, scenario)
    with read_store(folder) as connection:
        scores = score_prices(connection, scenario, first, last, worst=worst)
    print_scores(scores)


COMMANDS: list[Callable[..., None]] = [backtest]
