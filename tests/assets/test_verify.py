import shutil
from dataclasses import replace

import pytest

from assets.engine.stages import STAGES
from assets.engine.verify import published_days, verify_days
from market_io.store.layout import rebuild_views
from tests.markets import publish, rynok, unpack_case, write_market
from tests.week import DAYS, prices_in_b, tampering

PLAIN = "rynok_store.plain_orders"
pytestmark = pytest.mark.slow


def differences(folder):
    verdicts = verify_days(folder, published_days(folder, None, None, None), 1)
    return {verdict.day: "\n".join(verdict.differences) for verdict in verdicts if verdict.differences}


def second_day(table, column="version_id"):
    pointer = f"version_ids[list_position(tables, '{table}')]"
    return f"{column} = (SELECT {pointer} FROM rynok_store.publications WHERE day = '{DAYS[1]}')"


def test_the_store_alone_is_enough(week, tmp_path):
    (tmp_path / "archive").mkdir()
    shutil.copy(week / "market.duckdb", tmp_path / "archive")
    result = rynok("verify", tmp_path / "archive")
    assert result.exit_code == 0
    assert result.stdout.splitlines()[1:] == [f"base,{day},same," for day in DAYS]


@pytest.mark.parametrize(
    "case", ["auction-3-partial-and-complex", "study-1-capacity-auction", "study-6-controllable-load"]
)
def test_stored_inputs_and_rules_give_the_stored_results(case, tmp_path):
    publish(write_market(tmp_path, unpack_case(case)))
    write_market(tmp_path, {"market.toml": "dam.sell_markup = 0.7"})
    assert differences(tmp_path) == {}


@pytest.mark.parametrize(
    ("statement", "table", "words"),
    [
        (
            "UPDATE {} SET price = 41 WHERE zone = 'B' AND {}",
            "dam_prices",
            "price is stored as 41.0, but computed as 40.25",
        ),
        ("UPDATE {} SET net = net + 1e-10 WHERE {}", "settlement", "settlement was edited"),
        ("UPDATE {2} SET source_row = 99 WHERE {3}", "input_orders", "input_orders was edited"),
        ("UPDATE {2} SET dam_orders = NULL WHERE order_id = 'sb' AND {3}", "dam_orders", "had 8 rows and has 6"),
        ("UPDATE {} SET place = 0 WHERE {}", "final_schedule", "final_schedule was edited"),
        ("UPDATE {} SET detail = 'fine' WHERE {}", "checks", "checks was edited"),
        (
            "DELETE FROM {} WHERE zone = 'B' AND {}",
            "dam_prices",
            "zone B (and 1 more) is computed, but not stored",
        ),
        ("INSERT INTO {0} FROM {0} WHERE {1}", "daily_summary", "had 1 rows and has 2"),
        ("UPDATE {2} SET zone = NULL, period = NULL WHERE {3}", "input_orders", "input_orders was edited"),
    ],
)
def test_an_edit_is_caught_on_its_own_day(week, statement, table, words):
    with tampering(week) as store:
        store.execute(statement.format(f"rynok_store.{table}", second_day(table), PLAIN, second_day(table, table)))
    found = differences(week)
    assert list(found) == [DAYS[1]]
    assert words in found[DAYS[1]]


def test_force_mends_edited_inputs_and_results(week):
    with tampering(week) as store:
        store.execute(f"UPDATE {PLAIN} SET price = 41 WHERE {second_day('input_orders', 'input_orders')}")
        store.execute(f"UPDATE rynok_store.dam_prices SET price = 41 WHERE {second_day('dam_prices')}")
    publish(week, force=True, first=DAYS[1], last=DAYS[1])
    assert differences(week) == {}
    assert prices_in_b(week) == [40, 40.25, 40.5]


def test_a_row_added_to_any_table_is_caught(week):
    with tampering(week) as store:
        [(tables, ids)] = store.execute(
            f"SELECT tables, version_ids FROM rynok_store.publications WHERE day = '{DAYS[1]}'"
        ).fetchall()
        for table, version_id in zip(tables, ids, strict=True):
            store.execute(f"INSERT INTO rynok_store.{table} (version_id) VALUES ({version_id})")
    assert set(tables) >= {"input_orders", "dam_orders", "capacity_awards", "settlement", "checks"}
    result = rynok("verify", week)
    assert result.exit_code == 1
    assert [table for table in tables if f"{table} had " not in result.stdout] == []


@pytest.mark.parametrize(
    "change",
    [
        "rules = replace(rules, '\"compensation\":0.1', '\"compensation\":0.3')",
        "rules = 'none'",
        "start_epoch = start_epoch + 3600",
        f"version_ids = (SELECT version_ids FROM rynok_store.publications WHERE day = '{DAYS[0]}')",
    ],
)
def test_an_edit_of_the_records_is_caught(week, change):
    with tampering(week) as store:
        store.execute(f"UPDATE rynok_store.publications SET {change} WHERE day = '{DAYS[1]}'")
    assert list(differences(week)) == [DAYS[1]]


def test_the_views_that_other_clients_read_are_checked_and_can_be_rebuilt(week):
    with tampering(week) as store:
        listing = "SELECT sql FROM duckdb_views() WHERE view_name = 'dam_prices' AND schema_name = 'main'"
        late = store.execute(listing).fetchone()[0].replace("CREATE", "CREATE OR REPLACE").replace("* 60", "* 61")
        store.execute(f"{late}; DROP VIEW rynok_history.settlement")
    found = [f"the view {view} does not show the stored rows" for view in ("dam_prices", "rynok_history.settlement")]
    assert differences(week) == dict.fromkeys(DAYS, "\n".join(found))
    rebuild_views(week)
    assert differences(week) == {}


def test_newer_code_differs_only_where_its_results_do(week, monkeypatch):
    stage = STAGES["settlement"]

    def compute(day):
        output = stage.compute(day)
        if output.tables["daily_summary"]["imbalance_cost"].item() == 800:
            output.tables["settlement"] = output.tables["settlement"].assign(net=0.0)
        return output

    monkeypatch.setitem(STAGES, "settlement", replace(stage, code_version=99, compute=compute))
    found = differences(week)
    assert list(found) == [DAYS[0]]
    assert "the code of settlement has changed" in found[DAYS[0]]
    assert "edited" not in found[DAYS[0]]
