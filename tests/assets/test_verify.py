import shutil
from dataclasses import replace

import pytest

from assets.engine.stages import STAGES
from assets.engine.verify import published_days, verify_days
from market_io.store.tables import TABLES
from tests.markets import publish, rynok, unpack_case, write_market
from tests.week import DAYS, prices_in_b, tampering


def differences(folder):
    verdicts = verify_days(folder, published_days(folder, None, None, None), 1)
    return {one.day: "\n".join(one.differences) for one in verdicts if one.differences}


def second_day(table):
    pointer = f"version_ids[list_position(tables, '{table}')]"
    return f"version_id = (SELECT {pointer} FROM rynok_store.publications WHERE day = '{DAYS[1]}')"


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
        ("UPDATE {} SET source_row = 99 WHERE {}", "input_orders", "input_orders was edited"),
        ("UPDATE {} SET detail = 'fine' WHERE {}", "checks", "checks was edited"),
        (
            "DELETE FROM {} WHERE order_id = 'sb' AND {}",
            "dam_orders",
            "order_id sb (and 1 more) is computed, but not stored",
        ),
        ("INSERT INTO {0} FROM {0} WHERE {1}", "daily_summary", "had 1 rows and has 2"),
        ("UPDATE {} SET zone = NULL, period = NULL WHERE {}", "input_orders", "input_orders was edited"),
    ],
)
def test_an_edit_is_caught_on_its_own_day(week, statement, table, words):
    with tampering(week) as store:
        store.execute(statement.format(f"rynok_store.{table}", second_day(table)))
    found = differences(week)
    assert list(found) == [DAYS[1]]
    assert words in found[DAYS[1]]


def test_force_mends_edited_inputs_and_results(week):
    with tampering(week) as store:
        for table in ("input_orders", "dam_prices"):
            store.execute(f"UPDATE rynok_store.{table} SET price = 41 WHERE {second_day(table)}")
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
    assert set(tables) >= {name for name in TABLES if not name.startswith("input_")}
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
