"""PyPSA networks as markets, against PyPSA's own optimum."""

import sys

import pandas as pd
import pytest

from market_io.importers.pypsa import import_pypsa
from schemas.errors import InputError, SettingsError
from tests.markets import publish, query, rynok

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]


@pytest.fixture
def network():
    """Four half-hours across midnight, with two voltages, a link that runs one way, and every kind of generator."""
    n = pytest.importorskip("pypsa").Network()
    n.set_snapshots(pd.date_range("2025-03-01 23:00", periods=4, freq="30min"))
    n.snapshot_weightings = n.snapshot_weightings * 0.5
    n.add("Bus", ["north", "mid", "south", "isle"], v_nom=380, x=[9, 10, 9, 12], y=[54, 51, 48, 50])
    n.add("Bus", "town", v_nom=110, x=9.5, y=48)
    n.add("Line", "a", bus0="north", bus1="mid", x=20, r=1, s_nom=200, s_max_pu=[0.7, 0.7, 0.4, 0.7])
    n.add("Line", "b", bus0="mid", bus1="south", x=30, r=1, s_nom=300)
    n.add("Line", "c", bus0="north", bus1="south", x=45, r=1, s_nom=120)
    n.add("Transformer", "a", bus0="south", bus1="town", x=0.1, r=0.01, s_nom=150)
    n.add("Transformer", "t", bus0="mid", bus1="town", x=0.12, r=0.01, s_nom=90, tap_ratio=1.05)
    n.add("Link", "cable", bus0="south", bus1="isle", p_nom=25)
    n.add("Generator", "wind", bus="north", carrier="wind", p_nom=500, p_max_pu=[0.9, 0.2, 0.8, 0.0], marginal_cost=1)
    n.add("Generator", "coal", bus="mid", p_nom=300, p_min_pu=0.1, marginal_cost=31)
    n.add("Generator", "gas", bus="south", p_nom=400, marginal_cost=[50, 55, 60, 65])
    n.add("Generator", "isle", bus="isle", p_nom=60, marginal_cost=[90, 5, 90, 90])
    n.add("Generator", "pump", bus="north", p_nom=40, p_max_pu=0, p_min_pu=-1, marginal_cost=12)
    n.add("Generator", "shed", bus="town", p_nom=1e6, sign=1e-3, marginal_cost=1)
    n.add("Load", "town", bus="town", p_set=[140, 150, 200, 90])
    n.add("Load", "south", bus="south", p_set=180)
    n.add("Load", "isle", bus="isle", p_set=[30, 30, -5, 40])
    n.generators.loc["isle", "p_min_pu"] = -0.2
    return n


def test_the_market_ends_at_pypsas_optimum(network, tmp_path):
    network.export_to_netcdf(tmp_path / "model.nc")
    result = rynok("import", "pypsa", tmp_path / "model.nc", tmp_path / "market")
    assert (result.exit_code, "Not carried" in result.stderr) == (0, False)
    said = []
    publish(tmp_path / "market", said=said)
    assert [warning for warning in said if "no orders" not in warning] == []
    network.optimize(solver_name="highs", log_to_console=False)

    output = "sum(CASE side WHEN 'sell' THEN final_mw ELSE -final_mw END)"
    for name, theirs in (network.generators_t.p * network.generators["sign"]).items():
        sql = f"""SELECT coalesce({output}, 0) FROM (SELECT day, period FROM dam_prices)
        LEFT JOIN (FROM final_schedule WHERE unit = '{name}') USING (day, period)
        GROUP BY day, period ORDER BY day, period"""
        assert [mw for (mw,) in query(tmp_path / "market", sql)] == pytest.approx(theirs.tolist(), abs=1e-3), name
    for name, theirs in (("c", network.lines_t.p0["c"]), ("transformer a", network.transformers_t.p0["a"])):
        sql = f"SELECT bm_d1_flow_mw FROM line_flows WHERE line = '{name}' ORDER BY day, period"
        assert [mw for (mw,) in query(tmp_path / "market", sql)] == pytest.approx(theirs.tolist(), abs=1e-3), name


def test_what_cannot_be_carried_over_is_listed(network, tmp_path):
    network.set_snapshots(range(4))
    network.add("StorageUnit", "battery", bus="mid", p_nom=5)
    network.add("Bus", "hydrogen", carrier="H2")
    network.add("Link", "electrolyser", bus0="mid", bus1="hydrogen", p_nom=9)
    network.generators.loc["coal", ["committable", "ramp_limit_up"]] = True, 0.2
    network.links.loc["cable", "efficiency"] = 0.97
    network.export_to_csv_folder(tmp_path / "model")
    market = import_pypsa(tmp_path / "model")
    assert market.not_carried == [
        "Storage: 1 storage unit.",
        "Unit commitment of 1 generator: minimum output, start-ups and up times.",
        "Ramp limits of 1 generator.",
        "1 node of other carriers than electricity.",
        "1 component: inactive, joined to another carrier, or with more than two ends.",
        "Losses of 1 link.",
    ]
    assert market.tables["must_run"].empty
    assert market.tables["orders"]["period"].max() == 4


def test_a_source_that_is_no_network_is_refused(tmp_path, monkeypatch):
    pytest.importorskip("pypsa")
    (tmp_path / "junk.nc").write_text("not netCDF")
    for name, words in (("missing.nc", "no such file"), ("junk.nc", "PyPSA cannot read it"), (".", "no buses|cannot")):
        with pytest.raises(InputError, match=words):
            import_pypsa(tmp_path / name)
    monkeypatch.setitem(sys.modules, "pypsa", None)
    with pytest.raises(SettingsError, match="its extra `pypsa`"):
        import_pypsa(tmp_path / "junk.nc")
