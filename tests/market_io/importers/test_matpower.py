"""MATPOWER cases as markets."""

import numpy as np
import pytest
from scipy.io import savemat

from market_io.importers.matpower import import_matpower
from market_io.importers.matpower_file import read_case
from schemas.errors import InputError
from tests.markets import publish, query, rynok

# The triangle of equal reactances, in which bus 1 can send only 100 MW straight to bus 3. Bus 4 hangs on a DC line.
CASE = """function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
%{
mpc.bus = [9 9 9 9 9];
%}
mpc.bus = [
    1 3 0 0 0;  % the slack
    2 2 -10 0 0;
    3, 1, 295, 0, 5;
    4 1 20 0 0
    5 4 77 0 0;
];
mpc.gen = [
    1 0 0 0 0 1 100 1 400 0;
    2 0 0 0 0 1 100 1 60 0;
    3 0 0 0 0 1 100 1 ...
        300 0;
    4 0 0 0 0 1 100 1 30 8;
    3 0 0 0 0 1 100 0 999 0;
];
mpc.branch = [
    1 2 0 0.1 0 0 0 0 0 0 1 -360 360;
    2 3 0 0.1 0 500 0 600 0.5 0 1 -360 360;
    1 3 0 0.1 0 100 0 0 0 0 1 -360 360;
    1 3 0 0.1 0 100 0 0 0 0 0 -360 360;
];
mpc.dcline = [3 4 1 0 0 0 0 1 1 0 15 0 0 0 0 1 0.01];
mpc.gencost = [
    2 0 0 2 10 7 0 0 0 0;
    1 0 0 3 0 0 30 600 60 1350;
    2 0 0 3 0.05 40 0 0 0 0;
    2 9 0 2 90 0 0 0 0 0;
    2 0 0 2 1 0 0 0 0 0;
];
"""


@pytest.fixture
def case(tmp_path):
    (tmp_path / "triangle.m").write_text(CASE)
    return tmp_path / "triangle.m"


def test_the_market_ends_at_the_cases_optimum_and_lists_what_it_lacks(case, tmp_path):
    result = rynok("import", "matpower", case, tmp_path / "market", "--day", "2030-05-06")
    assert result.exit_code == 0
    said = " ".join(result.stderr.split())
    for words in ("7.00 an hour", "1 isolated node", "1 generator out of service", "Losses of 1 DC line", "Tap ratios"):
        assert words.lower() in said.lower()
    publish(tmp_path / "market")
    ((day, warning),) = query(tmp_path / "market", "SELECT day::TEXT, message FROM warnings")
    assert (day, warning.endswith("in periods 2-24.")) == ("2030-05-06", True)
    # Bus 2 injects 70 MW, so (2 G1 + 70) / 3 = 100. G4 runs at its minimum, and G3 gives the rest.
    schedule = query(tmp_path / "market", "SELECT unit, final_mw FROM final_schedule WHERE unit LIKE 'G%'")
    assert dict(schedule) == pytest.approx({"G1": 115, "G2": 60, "G3": 127, "G4": 8})
    prices = dict(query(tmp_path / "market", "SELECT node, price FROM node_prices"))
    assert prices == pytest.approx({"1": 10, "2": 31.35, "3": 52.7, "4": 52.7})


def test_reactances_follow_either_convention(case):
    case.write_text(CASE.replace("1 2 0 0.1 0 0 0 0 0 0 1 -360 360", "1 2 0.1 0.1 0 0 0 0 0 0 1 -30 30"))
    plain, tapped = (import_matpower(case, tap_ratios=taps).tables["lines"].set_index("line") for taps in (False, True))
    assert plain.loc[["L1", "L2"], "reactance"].tolist() == pytest.approx([0.2, 0.1])
    assert tapped.loc[["L1", "L2"], "reactance"].tolist() == pytest.approx([0.1, 0.05])
    assert plain.loc["L1", "limit_mw"] == pytest.approx(100 * np.radians(30) / 0.2)
    assert plain.loc["L2", "emergency_limit_mw"] == 600


def test_a_dispatchable_load_bids_its_value(case):
    case.write_text(CASE.replace("1 100 1 30 8", "1 100 1 -2 -12"))
    orders = import_matpower(case).tables["orders"].query("unit.str.startswith('G4')").fillna(0)
    assert orders[["unit", "side", "price", "volume_mw"]].to_numpy().tolist() == [
        ["G4", "buy", 90, 10],
        ["G4 fixed", "buy", 0, 2],
    ]


def test_a_mat_file_gives_the_same_market(case, tmp_path):
    savemat(tmp_path / "triangle.mat", {"mpc": {name: rows.to_numpy() for name, rows in read_case(case)[1].items()}})
    ours, theirs = import_matpower(case).tables, import_matpower(tmp_path / "triangle.mat").tables
    assert all(ours[name].to_csv(index=False) == theirs[name].to_csv(index=False) for name in ours)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("mpc.gen = [", "mpc.other = [", "no matrix mpc.gen"),
        ("4 1 20 0 0", "4 1 20/3 0 0", "row 11: this row has more than plain numbers"),
        ("4 1 20 0 0", "4 1", "row 11: a row of mpc.bus needs 5 numbers"),
        ("4 1 20 0 0", "3 1 20 0 0", "row 11: this bus is listed twice"),
        ("2 3 0 0.1", "2 8 0 0.1", "row 24: this row of mpc.branch names an unknown bus"),
        ("1 30 8;", "1 30 31;", "Pmin is above its Pmax"),
        ("    2 0 0 2 1 0 0 0 0 0;\n", "", "fewer rows than mpc.gen"),
        ("1 0 0 3 0", "1 0 0 4 0", "lacks some of its n terms"),
        ("mpc.dcline =", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.dcline =", "row 28: code changes mpc.bus"),
    ],
)
def test_a_faulty_case_is_refused_with_its_row(case, old, new, words):
    case.write_text(CASE.replace(old, new))
    with pytest.raises(InputError, match=words):
        import_matpower(case)


def test_an_import_never_mixes_with_a_market(case, tmp_path):
    (tmp_path / "market.toml").write_text("# mine")
    result = rynok("import", "matpower", case, tmp_path)
    assert result.exit_code != 0
    assert "already holds a market" in result.stderr
    assert (tmp_path / "market.toml").read_text() == "# mine"
