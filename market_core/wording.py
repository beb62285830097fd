"""Periods, volumes and shortfalls, as warnings and errors write them."""

import numpy as np

from market_core.arrays import TOLERANCE_MW, Floats, Ints
from market_core.tables.labels import Labels
from schemas.wording import listed


def describe_periods(periods: Ints) -> str:
    """Write periods as a reader would: `periods 1-3, 7`."""
    ordered = np.unique(periods)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return f"period{'s' if len(ordered) > 1 else ''} {', '.join(spans)}"


def list_some(names: list[str], most: int) -> str:
    """List the first few names, and count the rest: `A, B and 3 more`."""
    return listed([*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names)


def describe_mw(volume_mw: float) -> str:
    """Write a volume to the kilowatt, with no trailing zeros."""
    return f"{volume_mw:,.3f}".rstrip("0").rstrip(".") + " MW"


def describe_shortfalls(names: Labels, period: Ints, short_mw: Floats, what: str) -> list[str]:
    """Write one warning for each name whose rows fall short."""
    short = short_mw > TOLERANCE_MW
    return sorted(
        f"{what.format(names.names[code].as_py())} in {describe_periods(period[rows])}: "
        f"its offers fall short by up to {describe_mw(short_mw[rows].max())}."
        for code in np.unique(names.codes[short])
        for rows in [short & (names.codes == code)]
    )
