"""The quadratic solver proves its own answers: they meet the conditions of Karush, Kuhn and Tucker."""

import numpy as np
import pytest

from market_core.grid.newton import Quadratic


@pytest.mark.parametrize("seed", [*range(30), 119, 121, 205, 1394])
def test_degenerate_programmes_are_solved_exactly(seed):
    random = np.random.default_rng(seed)
    rows, count = random.integers(1, 12), random.integers(2, 60)
    matrix = random.normal(size=(rows, count)).round(1)[:, random.integers(count, size=count)]  # with equal columns
    matrix = np.vstack([matrix, matrix[:2].sum(axis=0), matrix[0] + 1e-6 * random.normal(size=count)])
    tight, room = random.random(rows + 2) < 0.4, random.choice([0.0, 0.0, 30.0], rows + 2)
    room[tight] = 0
    low, high = -random.choice([0.0, 50, 2000], count), random.choice([0.0, 0.01, 400], count)
    cost, curvature = 10.0 * random.integers(-3, 4, count), random.choice([0, 0, 1e-6, 0.01, 5], count)

    x, duals, _ = Quadratic(matrix, room, tight, low, high, cost, curvature).solve()
    slack, reduced_cost = room - matrix @ x, cost + curvature * x - duals @ matrix
    rounding = 1e-5
    assert ((low <= x) & (x <= high)).all()
    assert slack.min() > -1e-6
    assert np.abs(slack[tight | (np.abs(duals) > rounding)]).max(initial=0) < 1e-6
    assert duals[~tight].max(initial=0) < rounding
    assert reduced_cost[x < high].min(initial=0) > -rounding
    assert reduced_cost[x > low].max(initial=0) < rounding


def test_a_gain_too_slight_to_follow_to_its_end_leaves_a_feasible_answer():
    """A link with no limit yet may relieve a line by a millionth of its flow. Its limit joins once it is broken."""
    matrix, unbounded = np.array([[1.0, -1e-6]]), np.array([np.inf, np.inf])
    cost, curvature = np.array([-2.0, 0.0]), np.array([1e-4, 0.0])
    x, _, _ = Quadratic(matrix, np.zeros(1), np.zeros(1, dtype=bool), -unbounded, unbounded, cost, curvature).solve()
    assert x[0] > 0
    assert matrix @ x == pytest.approx([0], abs=1e-6)
