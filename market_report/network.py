"""Where each zone stands in the drawing of the network."""

from collections.abc import Iterable, Sequence

import numpy as np

ROUNDS = 300

Place = tuple[str, float, float]


def place_zones(
    zones: Sequence[str], borders: Iterable[tuple[str, str]], members: Sequence[tuple[str, str]]
) -> tuple[list[Place], list[Place]]:
    """Place the zones, and a hub for each flow-based region amid its zones. `members` are pairs of zone and region."""
    # A zone may have a region's name, so each name is marked with its kind.
    names = [*(f"z{zone}" for zone in zones), *sorted({f"r{region}" for _, region in members})]
    ends = [*((f"z{a}", f"z{b}") for a, b in borders), *((f"z{zone}", f"r{region}") for zone, region in members)]
    places = [(name[1:], x, y) for name, x, y in lay_out(names, ends)]
    return places[: len(zones)], places[len(zones) :]


def lay_out(zones: Sequence[str], borders: Iterable[tuple[str, str]]) -> list[Place]:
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
