"""The claims of the two studies on balancing in docs/studies.md, on the demo's first day."""

import re
import shlex
from contextlib import chdir
from pathlib import Path

import pytest

from pipelines.demo.folder import FIRST_DAY, write_demo
from tests.markets import publish, query, rynok
from tests.what_ifs import run_without_dagster

pytestmark = pytest.mark.slow

STUDIES = (Path(__file__).parents[2] / "docs" / "studies.md").read_text(encoding="utf-8")


def test_what_parties_pay_and_what_pooling_the_coefficient_and_submitted_offers_change(tmp_path, monkeypatch):
    study = STUDIES.partition("## What do parties pay for their forecast errors?")[2]
    *what_ifs, (_, _, sql) = (shlex.split(line) for line in re.findall("^rynok (.*)$", study, re.MULTILINE)[:3])
    write_demo(demo := tmp_path / "demo-market", 1)
    publish(demo, ["base", "submitted"])
    monkeypatch.setattr("pipelines.what_if.run_market", run_without_dagster)
    with chdir(tmp_path):
        assert [rynok(*command, "--day", FIRST_DAY).exit_code for command in what_ifs] == [0, 0]

    def of_ips(figure, view, zone="regulation_zone"):
        return dict(
            query(demo, f"SELECT scenario, round(sum({figure}), 2) FROM {view} WHERE {zone} = 'IPS' GROUP BY 1")
        )

    paid, cost = ({row[0]: row[place] for row in query(demo, sql)} for place in (1, 2))
    assert 0 < cost["base"] < paid["base"] / 2
    off_mw = of_ips("abs(imbalance_mw)", "party_settlement", "zone")
    assert off_mw["pooled"] / off_mw["base"] == pytest.approx(1 / 2, abs=0.1)
    assert 1 - cost["pooled"] / cost["base"] == pytest.approx(1 / 3, abs=0.08)
    assert 1 - cost["coefficient@0"] / cost["base"] == pytest.approx(1 / 3, abs=0.08)
    assert cost["coefficient@0.1"] - cost["base"] == pytest.approx(cost["base"] - cost["coefficient@0"])

    operator_cost = of_ips("imbalance_cost", "zone_summary")
    assert operator_cost.pop("submitted") > operator_cost["base"]
    assert set(operator_cost.values()) == {operator_cost["base"]}
    assert len(set(of_ips("constraint_cost", "zone_summary").values())) == 1
    spread = of_ips("price_short - price_long", "bm_d_results")
    assert spread["submitted"] > spread["base"]
    assert cost["submitted"] > cost["base"]
    assert of_ips("(up_mw > 0 AND down_mw > 0)::INT", "bm_d_results")["submitted"] == 24
