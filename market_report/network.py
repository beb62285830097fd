"""Where each zone stands in the drawing of the network."""

from collections.abc import Iterable, Sequence

import numpy as np

ROUNDS = 300


def lay_out(zones: Sequence[str], borders: Iterable[tuple[str, str]]) -> list[tuple[str, float, float]]:
    """Place zones in the unit square, so that distances follow the count of borders between them.

    This is stress majorisation from a classical scaling. The longer axis lies across the page.
    """
    count, place = len(zones), {zone: index for index, zone in enumerate(zones)}
    if count < 2:
        return [(zone, 0.5, 0.5) for zone in zones]
    hops = np.where(np.eye(count), 0.0, np.inf)
    for a, b in borders:
        hops[place[a], place[b]] = hops[place[b], place[a]] = 1
    for via in range(count):
        hops = np.minimum(hops, hops[:, [via]] + hops[[via]])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centred = np.eye(count) - 1 / count
    sizes, axes = np.linalg.eigh(-centred @ hops**2 @ centred / 2)
    # A little seeded noise parts zones that have the same neighbours.
    points = axes[:, -2:] * np.sqrt(np.abs(sizes[-2:])) + np.random.default_rng(0).normal(0, 0.05, (count, 2))
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(1)) - weight)
    for _ in range(ROUNDS):
        pull = weight * hops / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
        points = inverse @ (np.diag(pull.sum(1)) - pull) @ points
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    points *= np.where(points[0] > 0, -1, 1)
    points = 0.5 + (points - (points.max(0) + points.min(0)) / 2) / np.maximum(np.ptp(points, axis=0), 1)
    return [(zone, round(float(x), 3), round(float(y), 3)) for zone, (x, y) in zip(zones, points, strict=True)]
