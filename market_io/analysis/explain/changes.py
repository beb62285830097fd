"""Sentences on a scenario's changes, since the figures that an explanation cites may differ from their files."""

from market_io.analysis.explain.evidence import Evidence, Row, mw
from schemas.rules.changes import BUY_BACK, CHANGE_SOURCE, Change


def changes_of_day(evidence: Evidence) -> list[Change]:
    """Give the changes that held on the day, in order."""
    return [Change.model_validate(given) for given in evidence.rules.get("changes", ())]


def describe_changes(evidence: Evidence) -> list[str]:
    """List the day's changes."""
    changes = [f"{number}. {change}" for number, change in enumerate(changes_of_day(evidence), start=1)]
    text = f"The scenario changes its input, so a figure above may differ from the row cited: {'; '.join(changes)}."
    return [text] if changes else []


def describe_added_order(evidence: Evidence, given: Row) -> list[str]:
    """Say why a change added this row of `input_orders`, if one did."""
    if given.source_file != CHANGE_SOURCE:
        return []
    bought_back = given.order_id.startswith(BUY_BACK)
    positions = evidence.rows("input_positions", unit=given.unit, side="sell" if bought_back else "buy")
    volume = f"{mw(sum(row.volume_mw for row in positions))}{evidence.cite(positions)}"
    if bought_back:
        return [f"The unit is out, so this buys back the {volume} that it sold ahead. It is no part of the load."]
    return [f"The scenario scales demand, and this is the change in the {volume} that the unit bought ahead."]
