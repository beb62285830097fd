"""Says in plain sentences why a price is what it is, or why a unit ran, down to file and row."""

from datetime import date
from pathlib import Path

from market_io.analysis.explain.evidence import Evidence, Section
from market_io.analysis.explain.line import describe_line
from market_io.analysis.explain.party import describe_party
from market_io.analysis.explain.price import describe_zone
from market_io.analysis.explain.provenance import describe_provenance
from market_io.analysis.explain.unit import describe_unit
from market_io.store.connection import Connection
from schemas.errors import SettingsError
from schemas.wording import listed

__all__ = ["SUBJECTS", "Section", "explain", "explain_price", "explain_unit"]

SUBJECTS = {"zone": describe_zone, "unit": describe_unit, "line": describe_line, "party": describe_party}


def explain(
    connection: Connection,
    folder: Path,
    scenario: str,
    day: date,
    period: int,
    *,
    with_hashes: bool,
    **subject: str | None,
) -> list[Section]:
    """Explain the one thing that `subject` names, such as `zone="IPS"`. Its keywords are those of `SUBJECTS`."""
    named = {kind: name for kind, name in subject.items() if name is not None}
    if len(named) != 1:
        raise SettingsError(f"Give exactly one of {listed(f'--{kind}' for kind in SUBJECTS)}.")
    ((kind, name),) = named.items()
    evidence = Evidence(connection, scenario, day, period)
    return [*SUBJECTS[kind](evidence, name), *describe_provenance(evidence, folder, with_hashes=with_hashes)]


def explain_price(
    connection: Connection, folder: Path, scenario: str, day: date, period: int, zone: str
) -> list[Section]:
    """Trace a zone's price to what set it. `folder` is read only to say whether the cited files have changed."""
    return explain(connection, folder, scenario, day, period, with_hashes=True, zone=zone)


def explain_unit(
    connection: Connection, folder: Path, scenario: str, day: date, period: int, unit: str
) -> list[Section]:
    """Follow a unit through every stage of a period."""
    return explain(connection, folder, scenario, day, period, with_hashes=True, unit=unit)
