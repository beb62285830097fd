"""The commands as a user meets them: output, messages and exit codes."""

import csv
import io
import subprocess
import sys

import pytest
from typer.main import get_command

from pipelines.cli import output
from pipelines.cli.main import app
from tests.markets import publish, rynok, write_market
from tests.processes import ROOT
from tests.week import DAYS, edit, load, orders, tampering, write_week


def rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


COMMANDS = [
    f"{name} {subcommand}".strip()
    for name, command in get_command(app).commands.items()
    for subcommand in getattr(command, "commands", [""])
]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_with_an_example(name):
    result = rynok(*name.split(), "--help")
    assert result.exit_code == 0
    assert f"rynok {name} " in result.stdout.partition("Example")[2]
    assert "--verbose" in result.stdout


def test_commands_with_little_to_do_import_nothing_heavy(week):
    script = (
        "import sys; from pipelines.cli.main import app; folder = sys.argv[1]\n"
        "app(['--help'], standalone_mode=False); assert not {'duckdb', 'pydantic', 'rich'} & set(sys.modules)\n"
        "for words in (['run', folder], ['status', folder], ['sql', folder, 'FROM days']):\n"
        "    assert not app(words, standalone_mode=False)\n"
        "assert not {'dagster', 'pandas', 'pandera', 'numba'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script, week], cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "3 days up to date." in done.stderr


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("run --day 13.01.2025", 2, "not a day such as"),
        ("run --day 9999-12-31", 2, "not between the years"),
        ("run --day 2025-01-13 --to 2025-01-14", 2, "not both"),
        ("run --from 2025-01-14 --to 2025-01-13", 2, "is after"),
        ("run --scenario bsae", 2, "did you mean 'base'"),
        ("run --workers 0", 2, "--workers"),
        ("run --day 2025-02-01", 1, "Missing: 2025-02-01"),
        ("run --from 2026-01-01", 1, "Nothing to run"),
        ("verify --day 2025-02-01", 1, "Nothing to verify"),
        ("verify --scenario bsae", 2, "did you mean 'base'"),
        ("history --day 2025-02-01", 1, "never been published"),
    ],
)
def test_a_mistake_gets_a_message_and_its_exit_code(week, words, code, message):
    command, *options = words.split()
    result = rynok(command, week, *options)
    assert (result.exit_code, result.stdout) == (code, "")
    assert message in result.stderr


@pytest.mark.parametrize("command", ["run", "status", "validate", "verify", "prune", "ui"])
def test_a_folder_that_is_not_there_is_refused_and_not_made(tmp_path, command):
    result = rynok(command, tmp_path / "typo")
    assert result.exit_code == 2
    assert "not a market folder" in result.stderr
    assert not (tmp_path / "typo").exists()


def test_init_makes_a_valid_folder_and_overwrites_nothing(tmp_path):
    assert rynok("init", tmp_path / "new").exit_code == 0
    assert rynok("validate", tmp_path / "new").exit_code == 0
    write_market(tmp_path / "new", {"market.toml": 'currency = "EUR"'})
    assert rynok("init", tmp_path / "new").exit_code == 0
    assert (tmp_path / "new/market.toml").read_text() == 'currency = "EUR"'


def test_validate_reports_every_bad_day_and_stores_nothing(tmp_path):
    before = set(write_week(tmp_path).rglob("*"))
    assert {"table": "orders", "days": "3", "rows": "24"} in rows(rynok("validate", tmp_path))
    edit(tmp_path / "input/orders.csv", "40.25", "dear")
    edit(tmp_path / "input/load.csv", "2025-01-15,2,B", "2025-01-15,26,B")
    result = rynok("validate", tmp_path)
    assert result.exit_code == 1
    assert "input/orders.csv, row 12, column price" in result.stderr
    assert "input/load.csv, row 7, column period" in result.stderr
    assert rynok("validate", tmp_path, "--day", DAYS[0]).exit_code == 0
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    ("settings", "code", "message"),
    [
        ("", 1, "No order names a price"),
        ("dam.price_cap = 9\ndam.merge_zones = { AB = ['A', 'B'] }", 1, "not connected"),
        ("dam.price_cap = 9\nbalancing.merge_zones = { AB = ['A', 'Bb'] }", 0, "did you mean 'B'"),
    ],
)
def test_validate_holds_the_files_against_the_rules(tmp_path, settings, code, message):
    takers = "day,period,zone,side,price,volume_mw\n2025-01-13,1,A,sell,,5\n2025-01-13,1,B,buy,,5\n"
    result = rynok("validate", write_market(tmp_path, {"market.toml": settings, "input/orders.csv": takers}))
    assert (result.exit_code, message in result.stderr) == (code, True)


def test_status_says_where_each_day_stands_and_why(week):
    assert rynok("status", week, "--check").exit_code == 0
    edit(week / "input/orders.csv", "40.25", "dear")
    publish(week, check=False)
    write_market(
        week, {"market.toml": "dam.sell_markup = { 2025-01-15 = 0.5 }", "input/orders_b.csv": orders(["2025-01-17"])}
    )
    found = rows(rynok("status", week))
    assert [row["status"] for row in found] == ["published", "failed", "stale", "missing", "stale"]
    assert "row 12" in found[1]["reason"]
    assert "dam.sell_markup: 0.0 -> 0.5" in found[2]["reason"]
    assert rynok("status", week, "--check").exit_code == 1


def test_history_traces_each_change_to_its_row_and_effect(week, monkeypatch):
    publish(
        write_market(week, {"input/load.csv": load(DAYS).replace("2025-01-13,2,B,200,210", "2025-01-13,2,B,200,230")})
    )
    publish(write_market(week, {"market.toml": "dam.sell_markup = 0.5"}), last=DAYS[0])
    first, second, third = rows(rynok("history", week, "--day", DAYS[0]))
    assert [row["current"] for row in (first, second, third)] == ["false", "false", "true"]
    assert second["changes"] == "load: 1 row changed; period 2, zone B: actual_mw 210 -> 230 (input/load.csv, row 3)"
    assert (second["stages"], second["effect"]) == ("bm_d settlement", "imbalance_cost 800.00 -> 1,600.00 (+800.00)")
    assert third["changes"] == "setting dam.sell_markup: 0.0 -> 0.5"
    assert "4 day-ahead prices moved, most in period 1, zone B: 40.00 -> 60.00" in third["effect"]
    monkeypatch.setattr(output, "on_terminal", lambda: True)
    assert "Revision 3 (current)" in rynok("history", week, "--day", DAYS[0]).stdout


def test_sql_gives_csv_to_a_program_and_a_table_to_a_person(week, monkeypatch):
    query = "SELECT '[red]a,b' || chr(27) AS text, 0.1::DOUBLE + 0.2 AS x, true AS flag, NULL AS blank, [1, 2] AS list"
    assert (
        rynok("sql", week, query).stdout
        == 'text,x,flag,blank,list\n"[red]a,b\x1b",0.30000000000000004,true,,"[1, 2]"\n'
    )
    assert rows(rynok("sql", week, "PIVOT dam_prices ON zone USING min(price) GROUP BY scenario")) == [
        {"scenario": "base", "A": "10.0", "B": "40.0"}
    ]
    monkeypatch.setattr(output, "on_terminal", lambda: True)
    assert rynok("sql", week, query).stdout.split()[-5:] == ["[red]a,b\ufffd", "0.3", "true", "[1,", "2]"]


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM rynok_store.dam_prices",
        "DROP VIEW dam_prices; SELECT 1",
        "COPY dam_prices TO '{0}/out.csv'",
        "EXPLAIN ANALYZE COPY dam_prices TO '{0}/out.csv'",
        "ATTACH '{0}/other.duckdb'; SELECT 1",
        "SELECT * FROM no_such_view",
        "",
    ],
)
def test_sql_changes_nothing(week, query):
    before = {path: path.read_bytes() for path in week.iterdir() if path.is_file()}
    result = rynok("sql", week, query.format(week))
    assert result.exit_code == 2
    assert result.stderr.startswith("Error: ")
    assert {path: path.read_bytes() for path in week.iterdir() if path.is_file()} == before


@pytest.mark.parametrize("words", ["run", "status", "verify", "prune", "sql SELECT(1)", "history --day 2025-01-13"])
def test_a_store_of_a_newer_format_is_refused(week, words):
    with tampering(week) as store:
        store.execute("UPDATE rynok_store.meta SET format = 999")
    command, *options = words.split()
    result = rynok(command, week, *options)
    assert result.exit_code == 1
    assert "format 999, from a newer Rynok" in result.stderr


@pytest.mark.parametrize("keep_bytes", [0, 100, 300_000])
def test_a_damaged_store_is_named_and_left_alone(week, keep_bytes):
    damaged = (week / "market.duckdb").read_bytes()[:keep_bytes]
    (week / "market.duckdb").write_bytes(damaged)
    result = rynok("run", week)
    assert result.exit_code == 1
    assert "market.duckdb is damaged" in result.stderr
    assert (week / "market.duckdb").read_bytes() == damaged
