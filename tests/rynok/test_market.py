"""`rynok.Market`, as a script or a notebook uses it."""

import ast
import json
import subprocess
import sys
from datetime import date

import duckdb
import pandas as pd
import pytest

import rynok
from tests.markets import write_market
from tests.processes import ROOT
from tests.week import DAYS, edit, write_week

pytestmark = pytest.mark.slow


def prices_in_b(market, **choices):
    return list(market.table("dam_prices", **choices).query("zone == 'B' and period == 1")["price"])


def test_tables_are_chosen_by_day_however_that_is_written(week):
    market = rynok.Market(str(week))
    assert prices_in_b(market) == [40, 40.25, 40.5]
    assert prices_in_b(market, start="2025-01-14") == [40.25, 40.5]
    assert prices_in_b(market, start=pd.Timestamp("2025-01-14"), end=date(2025, 1, 14), scenario=None) == [40.25]
    assert market.table("bm_d1_activations").empty
    assert market.sql("SELECT count(*) AS days FROM days").to_dict("records") == [{"days": 3}]


def test_no_question_leaves_a_connection_open(week):
    market = rynok.Market(week)
    assert list(market.status()["status"]) == ["published"] * 3
    assert market.validate().verdict == "3 days checked: no faults."
    assert len(market.status().merge(market.table("daily_summary"))) == 3
    assert market.report().suffix == ".html"
    with pytest.raises(rynok.SettingsError):
        market.sql("FROM nowhere")
    with duckdb.connect(week / "market.duckdb") as store:  # refused while this process has it open for reading
        assert store.sql("SELECT count(*) FROM days").fetchall() == [(3,)]


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda market: market.table("dam_price"), "did you mean 'dam_prices'"),
        (lambda market: market.table("dam_prices; DROP TABLE x"), "unknown table"),
        (lambda market: market.table("dam_prices", "bse"), "did you mean 'base'"),
        (lambda market: market.table("dam_prices", start="2026-01-01"), "it has 2025-01-13 to 2025-01-15"),
        (lambda market: market.table("dam_prices", start="13.01.2025"), "is not a day such as"),
        (lambda market: market.status(start="2025-01-15", end="2025-01-13"), "is after"),
        (lambda market: market.sql("DELETE FROM rynok_store.publications"), "read-only"),
        (lambda market: market.explain(DAYS[0], 1), "exactly one of"),
        (lambda market: market.explain(DAYS[0], "1", zone="A"), "no period '1'"),
        (lambda market: rynok.Market(market.folder / "absent"), "is not a market folder"),
    ],
)
def test_a_mistake_is_an_error_that_says_what_to_do(week, ask, words):
    with pytest.raises(rynok.RynokError, match=words):
        ask(rynok.Market(week))


def test_an_explanation_shows_users_names_as_text(week):
    shown = rynok.Market(week).explain("2025-01-13", 1, zone="B")
    assert "input/orders.csv, row" in repr(shown)
    shown.sections[0].paragraphs.append("<script>")
    assert "<li>&lt;script&gt;</li>" in shown._repr_html_()


def test_a_failed_day_raises_after_the_others_are_published_and_shows_no_old_figure(week):
    market = rynok.Market(week)
    edit(week / "input/orders.csv", "40.25", "dear")
    edit(week / "input/orders.csv", "40.5", "50")
    with pytest.raises(rynok.RynokError, match=r"2025-01-14 \(base\) failed in inputs.*orders.csv"):
        market.run()
    assert prices_in_b(market) == [40, 40.25, 50]
    days = market.run(check=False)
    assert list(days["result"]) == ["up to date", "failed", "up to date"]
    assert list(days["welfare"].isna()) == [False, True, False]


def test_a_sweep_gives_a_row_for_each_value_and_its_name_stands_for_its_members(week, caplog):
    market = rynok.Market(week)
    changes = market.what_if("dear", scale={"orders.price": [1.5, 2]}, where={"unit": "ub"}, end="2025-01-13")
    assert list(changes.main["Scenario"]) == ["base", "dear@1.5", "dear@2"]
    assert prices_in_b(market, scenario="dear") == [60, 80]
    assert not changes.by("hour").empty
    assert "2025-01-13 (dear@1.5): There are no orders" in caplog.text
    assert changes.sentence in repr(changes)


def test_a_script_with_no_main_guard_runs_once_and_can_still_import_scipy(tmp_path):
    script = (
        "import rynok\nprint('started')\n"
        "print(list(rynok.Market('market').run(workers=2)['result']))\n"
        "import assets.engine.quick_start, scipy.linalg, sys\n"
        "assert None not in sys.modules.values()\n"
    )
    write_week(tmp_path / "market")
    write_market(tmp_path, {"script.py": script})
    said = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert said.splitlines() == ["started", str(["published"] * 3)]


def test_the_example_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "examples/first-look.ipynb").read_text(encoding="utf-8"))
    names, shown = {}, []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), cell["id"], "exec"), names)
            value = eval(compile(ast.Expression(last.value), cell["id"], "eval"), names)
            shown.append(getattr(value, "_repr_html_", value.__repr__)())
    assert any("From base to dear_coal, the mean price rises by" in text for text in shown)
    assert sum("The data is synthetic." in text for text in shown) == 2  # the explanation and the comparison
    assert (tmp_path / "dear-coal.xlsx").is_file()
