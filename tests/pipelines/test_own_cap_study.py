"""The study of Ukraine coupled with and without its own price cap, on the synthetic demo."""

from contextlib import chdir

import pytest

from pipelines.demo.conditions import FROST_DAY
from pipelines.demo.folder import FIRST_DAY, write_demo
from tests.markets import query, rynok
from tests.what_ifs import run_without_dagster

pytestmark = pytest.mark.slow


def test_without_its_own_cap_ukraine_is_served_and_pays_more(tmp_path, monkeypatch):
    folder = tmp_path / "demo-market"
    write_demo(folder, (FROST_DAY - FIRST_DAY).days + 1)
    monkeypatch.setattr("pipelines.what_if.run_market", run_without_dagster)
    with chdir(tmp_path):
        result = rynok("what-if", "demo-market", "no_own_cap", "--drop", "price_limits", "--day", FROST_DAY)
    assert result.exit_code == 0, result.stderr

    def both(figure, where):
        sql = f"SELECT scenario, {figure} FROM dam_prices WHERE day = '{FROST_DAY}' AND {where} GROUP BY scenario"
        found = dict(query(folder, sql))
        return found["base"], found["no_own_cap"]

    evening = "period BETWEEN 17 AND 20"
    assert both("min(price_cap)", "zone = 'HU'") == (9000, 9000)
    capped, free = both("max(price)", f"zone = 'IPS' AND {evening}")
    assert capped == 2450 < free < 2450 * 1.03
    capped, free = both("sum(unserved_mw)", "true")
    assert (capped, free) == (pytest.approx(1900, abs=50), 0)
    capped, free = both("sum(price)", "zone IN ('HU', 'RO')")
    assert capped == pytest.approx(free)
