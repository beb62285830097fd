"""One colour for each zone and technology, from Okabe and Ito's and Paul Tol's palettes for colour-blind readers."""

import re
from collections.abc import Sequence
from itertools import cycle

ZONES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999933")

# From the bottom of the stack to its top.
_TECHNOLOGIES = (
    ("nuclear|аес|атом", "#8f86cf"),
    ("lignite", "#663333"),
    ("coal|вугіл|тес", "#4d4d4d"),
    ("chp|cogen|тец", "#882255"),
    ("bio|біо", "#117733"),
    ("gas|ccgt|ocgt|газ", "#cc6677"),
    ("pump|storage|batter|гаес", "#aa4499"),
    ("hydro|гес|гідро", "#88ccee"),
    ("wind|вес|вітр", "#44aa99"),
    ("solar|pv|сес|соня", "#ddcc77"),
)
_SPARE = ("#999933", "#ee8866", "#77aadd", "#ffaabb", "#bbcc33", "#225555", "#99ddff", "#666633")


def zone_colours(zones: Sequence[str]) -> list[tuple[str, str]]:
    """Colour zones in alphabetical order. Past eight, colours repeat, and charts colour only the chosen zone."""
    return list(zip(sorted(zones), cycle(ZONES)))


def technology_colours(technologies: Sequence[str]) -> list[tuple[str, str]]:
    """Colour technologies, in stacking order. The first of a familiar kind gets that kind's colour."""
    left, coloured = sorted(technologies), []
    for words, colour in _TECHNOLOGIES:
        if name := next(
            (own for own in left if re.search(rf"\b({words})", own.replace("_", " "), re.IGNORECASE)), None
        ):
            left.remove(name)
            coloured.append((name, colour))
    return coloured + list(zip(left, cycle(_SPARE)))
