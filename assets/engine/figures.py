"""The key figures that each stage declares, for Dagster's pages."""

from collections import defaultdict
from datetime import date

from assets import publish
from assets.engine.stages import STAGES
from market_io.store.connection import Connection
from market_io.store.records import PUBLISHED


def key_figures(connection: Connection) -> dict[date, dict[str, dict[str, float]]]:
    """Give the figures of the days that the views show, by day and stage. They must be of one scenario."""
    figures: dict[date, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    declared = {name: stage.figures for name, stage in STAGES.items()} | {PUBLISHED: publish.FIGURES}
    for stage, by_view in declared.items():
        for view, aggregates in by_view.items():
            found = connection.execute(f"SELECT day, {aggregates} FROM {view} GROUP BY day")
            names = [column[0] for column in found.description[1:]]
            for day, *values in found.fetchall():
                named = zip(names, values, strict=True)
                figures[day][stage] |= {name: round(value, 6) for name, value in named if value is not None}
    return figures
