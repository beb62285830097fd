"""Of all flows that carry the same net positions within the borders' limits, the one with the least sum of squares.

Unbounded, that is the current in a network of equal resistors. An active-set method holds the borders that overflow.
"""

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.compiled import compiled

_FREE, _AT_MOST, _AT_LEAST, _FIXED = 0, 1, -1, 2


def even_out(
    flow_kw: Floats, fixed: Flags, area: Ints, ends: Ints, least_kw: Floats, most_kw: Floats, tolerance_kw: float
) -> None:
    """Improve feasible flows in place. `area` labels, by (period, zone), the zones that unfixed borders join."""
    zones = area.shape[1]
    scratch = np.zeros((zones, zones)), np.zeros(zones), np.zeros(zones), np.zeros(len(ends), dtype=np.int64)
    if not _even_out(flow_kw, fixed, area, ends, least_kw, most_kw, tolerance_kw, *scratch):
        raise ArithmeticError("the least-squares flows did not converge")


@compiled
def _even_out(
    flow_kw: Floats,
    fixed: Flags,
    area: Ints,
    ends: Ints,
    least_kw: Floats,
    most_kw: Floats,
    tolerance_kw: float,
    inverse: Floats,
    potential: Floats,
    outflow: Floats,
    held: Ints,
) -> bool:
    periods, zones = area.shape
    for period in range(periods):
        loops = -zones
        for zone in range(zones):
            loops += area[period, zone] == zone
        for border in range(len(ends)):
            held[border] = _FIXED if fixed[period, border] else _FREE
            loops += not fixed[period, border]
        if loops == 0:  # a forest carries its net positions in one way only
            continue
        _invert_laplacian(inverse, area[period], ends, held)
        flow, least, most = flow_kw[period], least_kw[period], most_kw[period]
        for _ in range(1000 + 100 * len(ends)):
            _find_potentials(inverse, ends, held, flow, outflow, potential)
            changed = _advance(inverse, ends, held, flow, least, most, potential)
            if changed < 0:
                changed = _release(ends, held, flow, potential, tolerance_kw)
            if changed < 0:
                break
            _update(inverse, ends[changed, 0], ends[changed, 1], 1.0 if held[changed] == _FREE else -1.0, outflow)
        else:
            return False
    return True


@compiled
def _invert_laplacian(matrix: Floats, area: Ints, ends: Ints, held: Ints) -> None:
    """Invert, by Gauss-Jordan, the Laplacian of the free borders with one zone of each area earthed."""
    size = len(area)
    for row in range(size):
        for column in range(size):
            matrix[row, column] = 1.0 if row == column and area[row] == row else 0.0
    for border in range(len(ends)):
        if held[border] == _FREE:
            start, end = ends[border, 0], ends[border, 1]
            matrix[start, start] += 1.0
            matrix[end, end] += 1.0
            matrix[start, end] -= 1.0
            matrix[end, start] -= 1.0
    for pivot in range(size):
        scale = 1.0 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for column in range(size):
            matrix[pivot, column] *= scale
        for row in range(size):
            factor = matrix[row, pivot]
            if row != pivot and factor != 0:
                matrix[row, pivot] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]


@compiled
def _find_potentials(inverse: Floats, ends: Ints, held: Ints, flow: Floats, outflow: Floats, potential: Floats) -> None:
    for zone in range(len(outflow)):
        outflow[zone] = potential[zone] = 0.0
    for border in range(len(ends)):
        if held[border] == _FREE:
            outflow[ends[border, 0]] += flow[border]
            outflow[ends[border, 1]] -= flow[border]
    for source in range(len(outflow)):
        for zone in range(len(outflow)):
            potential[zone] += inverse[source, zone] * outflow[source]


@compiled
def _on_loop(inverse: Floats, start: int, end: int) -> bool:
    """A border on no loop has resistance 1 between its ends; on a loop of n borders, at most 1 - 1/n."""
    return inverse[start, start] + inverse[end, end] - 2 * inverse[start, end] < 1 - 1e-6


@compiled
def _advance(
    inverse: Floats, ends: Ints, held: Ints, flow: Floats, least: Floats, most: Floats, potential: Floats
) -> int:
    """Move the free flows toward their ideal until a limit stops one. Hold that border and return it, or -1."""
    step, stopped, side = 1.0, -1, _FREE
    for border in range(len(ends)):
        start, end = ends[border, 0], ends[border, 1]
        ideal = potential[start] - potential[end]
        if held[border] == _FREE and not least[border] <= ideal <= most[border] and _on_loop(inverse, start, end):
            limit = most[border] if ideal > most[border] else least[border]
            reach = (limit - flow[border]) / (ideal - flow[border])
            if reach < step:
                step, stopped, side = reach, border, _AT_MOST if ideal > most[border] else _AT_LEAST
    for border in range(len(ends)):
        start, end = ends[border, 0], ends[border, 1]
        if held[border] == _FREE and _on_loop(inverse, start, end):
            moved = flow[border] + step * (potential[start] - potential[end] - flow[border])
            flow[border] = min(max(moved, least[border]), most[border])
    if stopped >= 0:
        held[stopped] = side
        flow[stopped] = most[stopped] if side == _AT_MOST else least[stopped]
    return stopped


@compiled
def _release(ends: Ints, held: Ints, flow: Floats, potential: Floats, tolerance_kw: float) -> int:
    """Free the first held border whose flow would fall back from its limit, and return it, or -1."""
    for border in range(len(ends)):
        ideal = potential[ends[border, 0]] - potential[ends[border, 1]]
        if abs(held[border]) == 1 and held[border] * (flow[border] - ideal) > tolerance_kw:
            held[border] = _FREE
            return border
    return -1


@compiled
def _update(inverse: Floats, start: int, end: int, sign: float, column: Floats) -> None:
    """Add (sign 1) or remove (sign -1) a border, by the Sherman-Morrison formula."""
    for zone in range(len(column)):
        column[zone] = inverse[start, zone] - inverse[end, zone]
    scale = sign / (1.0 + sign * (column[start] - column[end]))
    for row in range(len(column)):
        for zone in range(len(column)):
            inverse[row, zone] -= scale * column[row] * column[zone]
