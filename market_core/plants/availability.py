"""What each plant has available: the least that any row of `availability` allows."""

import numpy as np

from market_core.arrays import Floats, Ints, round_mw
from market_core.tables.labels import is_blank, places
from market_core.tables.rows import InputRows
from schemas.input_rules import suggest


def available_volumes(
    units: InputRows, zones: np.ndarray, capacity_mw: Floats, availability: InputRows, periods: Ints
) -> tuple[Floats, list[str]]:
    """Give the volume available by (period, unit), and warnings of rows that name no unit of the day."""
    available_mw = np.tile(capacity_mw, (len(periods), 1))
    if not len(availability):
        return round_mw(available_mw), []
    share, limit_mw = availability.numbers("share", np.nan), availability.volumes("available_mw", np.nan)
    period = availability.numbers("period", np.nan, least=1)

    def limit(rows: Ints, members: Ints, their_mw: Floats) -> None:
        """Lower each member's volume to what its row allows. `their_mw` is the capacity that shares the row's MW."""
        part = np.divide(capacity_mw[members], their_mw, out=np.zeros(len(rows)), where=their_mw > 0)
        allowed_mw = np.fmin(share[rows] * capacity_mw[members], limit_mw[rows] * part)
        place, entry = np.nonzero(np.isnan(period[rows]) | (period[rows] == periods[:, None]))
        np.minimum.at(available_mw, (place, members[entry]), allowed_mw[entry])

    named = availability.text("unit", required=False)
    unit = places(named, units.text("unit"))
    rows = np.flatnonzero(unit >= 0)
    limit(rows, unit[rows], capacity_mw[unit[rows]])
    strangers = sorted(named.filter(~is_blank(named) & (unit < 0)).unique().to_pylist())
    warnings = [_no_effect("unit", name, units.text("unit").to_pylist()) for name in strangers]

    technologies = np.array(units.text("technology", required=False).to_pylist())
    for (technology, zone), rows in _by_technology(availability).items():
        members = np.flatnonzero((technologies == technology) & ((zones == zone) | (zone is None)))
        pairs = np.repeat(rows, len(members)), np.tile(members, len(rows))
        limit(*pairs, np.full(len(pairs[0]), capacity_mw[members].sum()))
        if technology not in technologies:
            warnings.append(_no_effect("technology", technology, [name for name in set(technologies) if name]))
    return round_mw(available_mw), list(dict.fromkeys(warnings))


def _by_technology(availability: InputRows) -> dict[tuple[str, str | None], Ints]:
    """Group the rows that name no unit by their technology and zone."""
    rows = np.flatnonzero(is_blank(availability.text("unit", required=False)))
    names = (availability.text(column, required=False).take(rows).to_pylist() for column in ("technology", "zone"))
    groups: dict[tuple[str, str | None], list[int]] = {}
    for row, technology, zone in zip(rows, *names, strict=True):
        groups.setdefault((technology, zone), []).append(row)
    return {key: np.array(members) for key, members in groups.items()}


def _no_effect(kind: str, name: str, known: list[str]) -> str:
    advice = suggest(name, sorted(known), "Its rows have no effect.")
    return f"`availability` names the {kind} '{name}', which `units` does not have on this day. {advice}"
