"""Says in plain sentences why a price is what it is, or why a unit ran, down to file and row."""

from datetime import date
from pathlib import Path

from market_io.analysis.explain.evidence import Evidence, Section
from market_io.analysis.explain.price import describe_zone
from market_io.analysis.explain.provenance import describe_provenance
from market_io.analysis.explain.unit import describe_unit
from market_io.store.connection import Connection

__all__ = ["Section", "explain_price", "explain_unit"]


def explain_price(
    connection: Connection, folder: Path, scenario: str, day: date, period: int, zone: str
) -> list[Section]:
    """Trace a zone's price to what set it. `folder` is read only to say whether the cited files have changed."""
    evidence = Evidence(connection, scenario, day, period)
    return [*describe_zone(evidence, zone), *describe_provenance(evidence, folder)]


def explain_unit(
    connection: Connection, folder: Path, scenario: str, day: date, period: int, unit: str
) -> list[Section]:
    """Follow a unit through every stage of a period."""
    evidence = Evidence(connection, scenario, day, period)
    return [*describe_unit(evidence, unit), *describe_provenance(evidence, folder)]
