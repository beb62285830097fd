"""Where each node stands on the map of the grid."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array, eye_array
from scipy.sparse.linalg import splu

from market_report.network import lay_out

MOST_FINELY_PLACED = 150
_PIVOTS = 40


def place_nodes(given: NDArray, ends: NDArray) -> tuple[NDArray, bool]:
    """Give each node's x and y, and whether they are geographic.

    Args:
        given: Each node's longitude and latitude, or NaN. A node without them stands amid its neighbours.
        ends: The two nodes of each line.
    """
    known = ~np.isnan(given).any(axis=1)
    if len(np.unique(given[known], axis=0)) < 2:
        return _by_distances(len(given), ends), False
    points = given.copy()
    if np.abs(points[known, 1]).max() <= 90:  # degrees: a degree of longitude shrinks toward the poles
        points[:, 0] *= np.cos(np.radians(points[known, 1].mean()))
    if not known.all():
        points[~known] = _amid_neighbours(points, known, ends)
    return points, True


def _amid_neighbours(points: NDArray, known: NDArray, ends: NDArray) -> NDArray:
    # A faint pull to the middle holds a part of the grid in which no node has coordinates.
    springs, pull = csgraph.laplacian(_graph(len(points), ends)).tocsr()[~known], 1e-6
    system = splu((springs[:, ~known] + pull * eye_array(int((~known).sum()))).tocsc())
    placed = system.solve(pull * points[known].mean(axis=0) - springs[:, known] @ points[known])
    return placed + np.random.default_rng(0).normal(0, np.ptp(points[known], axis=0).max() / 100, placed.shape)


def _by_distances(count: int, ends: NDArray) -> NDArray:
    """Let distances follow the count of lines between nodes; in a large grid, only to a few far-flung nodes."""
    if count <= MOST_FINELY_PLACED:
        placed = lay_out([str(node) for node in range(count)], [(str(a), str(b)) for a, b in ends])
        return np.array([point for _, *point in placed]) * (1.4, 1)
    graph, pivot, hops = _graph(count, ends), 0, np.zeros((0, count))
    for _ in range(_PIVOTS):
        hops = np.vstack([hops, csgraph.shortest_path(graph, unweighted=True, indices=pivot)])
        pivot = int(hops.min(axis=0).argmax())
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 1).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = axes[:, :2] * np.sqrt(sizes[:2])
    return points + np.random.default_rng(0).normal(0, np.ptp(points) / 200, points.shape)


def _graph(count: int, ends: NDArray) -> csr_array:
    both = np.vstack([ends, ends[:, ::-1]]).astype(np.int32)
    return csr_array((np.ones(len(both)), tuple(both.T)), (count, count))
