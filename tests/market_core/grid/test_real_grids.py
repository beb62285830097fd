"""SciGRID's Germany and four grids of the Power Grid Library, against their reference costs."""

import shutil

import pandas as pd
import pytest

from tests.markets import publish, query

pytestmark = pytest.mark.slow

# The order value of the final sell schedules, with price takers at 0.
COST = """
SELECT period, sum(price * level_mw + coalesce((price_end - price) / volume_mw, 0) * level_mw ^ 2 / 2)
FROM (
    SELECT *, accepted_mw + coalesce(rise_mw, 0) AS level_mw FROM dam_orders
    LEFT JOIN (SELECT period, order_id, rise_mw FROM grid_moves) USING (period, order_id)
    WHERE side = 'sell' AND NOT price_taker AND volume_mw > 0
) GROUP BY period ORDER BY period
"""


def costs(source, tmp_path):
    folder = shutil.copytree(source, tmp_path / "market", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    publish(folder)
    assert query(folder, "SELECT max(overload_mw) FROM line_flows") == [(0,)]
    return [cost for _, cost in query(folder, COST)]


def test_germany_reaches_its_reference_cost_in_every_hour(shared_data, tmp_path):
    reference = pd.read_csv(shared_data / "germany" / "reference_cost.csv")["cost"].tolist()
    assert costs(shared_data / "germany", tmp_path) == pytest.approx(reference, rel=1e-6)


@pytest.mark.parametrize("case", ["case5_pjm", "case73_ieee_rts", "case300_ieee", "case2383wp_k"])
def test_a_benchmark_grid_reaches_its_published_cost(case, shared_data, tmp_path):
    reference = pd.read_csv(shared_data / "pglib" / "reference_cost.csv", index_col="case").loc[case]
    (cost,) = costs(shared_data / "pglib" / case, tmp_path)
    assert float(f"{cost + reference['fixed_cost']:.4e}") == reference["published_cost"]
