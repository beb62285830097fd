"""Named families, and programmes that grow while they are warm."""

import numpy as np
import pytest

from market_core.solvers.programme import Programme


def two_periods():
    programme = Programme()
    output = programme.add_variables("output", 0.0, np.full((2, 2), 50.0), cost=[10.0, 30.0])
    programme.put(programme.add_constraints("demand", [20.0, 80.0], [20.0, 80.0])[:, None], output)
    return programme, output


def test_a_solution_is_read_by_name_in_its_shape():
    solver = two_periods()[0].solver()
    assert solver.solve()
    assert solver.value("output").tolist() == [[20, 0], [50, 30]]
    assert solver.dual("demand").tolist() == [10, 30]
    assert solver.level("demand").tolist() == [20, 80]
    assert solver.reduced_cost("output").tolist() == [[0, 20], [-20, 0]]


def test_a_warm_programme_takes_new_variables_and_constraints_and_keeps_its_bounds():
    programme, output = two_periods()
    solver = programme.solver()
    solver.set_bounds(output, 0.0, [[15.0, 50.0], [50.0, 50.0]])
    assert solver.solve()
    imports = programme.add_variables("imports", 0.0, [99.0, 99.0], cost=20.0)
    programme.put(programme.constraints["demand"], imports)
    for period, limit in enumerate([3.0, 10.0]):
        programme.put(programme.add_constraints("import limit", -np.inf, [limit]), imports[period])
        programme.extend(solver)
        assert solver.solve()
    assert solver.value("output").tolist() == [[15, 2], [50, 20]]
    assert solver.level("import limit").tolist() == [3, 10]
    assert solver.dual("import limit").tolist() == [-10, -10]


def test_a_late_term_between_old_members_is_refused():
    programme, output = two_periods()
    solver = programme.solver()
    programme.put(programme.constraints["demand"][0], output[1, 1])
    with pytest.raises(ValueError, match="new variable or in a new constraint"):
        programme.extend(solver)


def test_a_solver_that_insists_forgives_rounding_but_no_more():
    for missed_mw, found in ((5e-7, True), (1e-3, False)):
        programme = Programme()
        output = programme.add_variables("output", 0.0, [50.0, 50.0], cost=1.0)
        programme.put(programme.add_constraints("demand", 100 + missed_mw, 100 + missed_mw), output)
        assert not programme.solver().solve()
        assert programme.solver().insist() == found
