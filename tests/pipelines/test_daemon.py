"""`rynok ui` with its real web server and daemon."""

import json
import signal
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from http.client import HTTPConnection
from zoneinfo import ZoneInfo

import psutil
import pytest

from market_io.store import STORE_FILE
from pipelines.instance import open_instance
from tests.markets import query, rynok, write_market
from tests.processes import RYNOK, alive, finish, free_port, started, wait_until
from tests.week import days_from, edit, orders, prices_in_b, write_week

pytestmark = pytest.mark.slow

BACKFILL = """mutation ($days: [String!]) { launchPartitionBackfill(backfillParams: {
    partitionNames: $days, assetSelection: [%s]}) { __typename ... on LaunchBackfillSuccess { backfillId } } }"""
PARTITIONS = '{ assetNodeOrError(assetKey: {path: ["published"]}) { ... on AssetNode { %s } } }'


def graphql(port, text, **variables):
    connection = HTTPConnection("127.0.0.1", port, timeout=120)
    try:
        body = json.dumps({"query": text, "variables": variables})
        connection.request("POST", "/graphql", body, {"Content-Type": "application/json"})
        return next(iter(json.load(connection.getresponse())["data"].values()))
    finally:
        connection.close()


@contextmanager
def serving(folder, stop):
    port = free_port()
    with started(*RYNOK, "ui", folder, "--port", port, "--workers", 1) as ui:
        wait_until(lambda: "Rynok is at" in ui.output() or ui.poll() is not None)
        assert f"Rynok is at http://127.0.0.1:{port}/asset-groups" in ui.output()
        yield port
        family, addresses = ui.children(recursive=True), set()
        for process in family:
            with suppress(psutil.NoSuchProcess):
                addresses |= {one.laddr.ip for one in process.net_connections() if one.status == psutil.CONN_LISTEN}
        assert addresses == {"127.0.0.1"}
        ui.send_signal(stop)
        assert finish(ui) == (-stop if stop == signal.SIGKILL else 0)
        wait_until(lambda: not alive(family))
        assert "Traceback" not in ui.output()


def started_by(folder, day):
    """Give the tags of the run that published a day, once there is one."""
    if not (folder / STORE_FILE).exists() or not (
        found := query(folder, f"SELECT run_id FROM days WHERE day = '{day}'")
    ):
        return None
    with open_instance(folder) as instance:
        return instance.get_run_by_id(found[0][0]).tags


def test_the_schedule_publishes_yesterday_and_a_backfill_of_120_days_meets_no_lock_error(tmp_path):
    # A zone in which it is now about noon, so that "yesterday" does not move during the test.
    zone = f"Etc/GMT{datetime.now(ZoneInfo('UTC')).hour - 12:+d}"
    yesterday = datetime.now(ZoneInfo(zone)).date() - timedelta(days=1)
    days = days_from(date(2025, 1, 1), 120)
    settings = (
        f"timezone = '{zone}'\n[schedule]\ncron = '* * * * *'\nrecheck_days = 0\nwatch = false\nsettle_seconds = 0"
    )
    write_week(tmp_path, [*days, yesterday], settings)
    edit(tmp_path / "input/orders.csv", ",41.25,", ",dear,")
    with serving(tmp_path, signal.SIGTERM) as port:
        assert "already running" in rynok("ui", tmp_path, "--port", free_port()).stderr
        assets = ", ".join(
            f"{{path: {json.dumps(one['key']['path'])}}}"
            for one in graphql(port, "{ assetNodes { key: assetKey { path } } }")
        )
        backfill = graphql(port, BACKFILL % assets, days=[str(day) for day in days])["backfillId"]
        with open_instance(tmp_path) as instance:
            wait_until(lambda: instance.get_backfill(backfill).status.value.startswith("COMPLETED"), pause=1)
            runs = [run for run in instance.get_runs() if run.tags.get("dagster/backfill")]
            assert len(runs) == 1
            assert not [entry for entry in instance.all_logs(runs[0].run_id) if "locked" in entry.user_message]
        assert wait_until(lambda: started_by(tmp_path, yesterday), pause=1)["dagster/schedule_name"] == "daily"
        counts = graphql(port, PARTITIONS % "partitionStats { numMaterialized numFailed }")["partitionStats"]
        assert counts["numFailed"] == 1
        assert counts["numMaterialized"] >= 119
    assert prices_in_b(tmp_path) == [40 + place / 4 for place in range(121) if place != 5]


def test_the_sensor_publishes_a_late_day_from_before_the_first_partition(week):
    early = date(2024, 10, 27)
    write_market(week, {"market.toml": "[schedule]\ncron = '0 6 29 2 *'\nwatch_seconds = 1\nsettle_seconds = 1"})
    with serving(week, signal.SIGKILL) as port:
        write_market(week, {"input/orders_late.csv": orders([early], price=33, periods=[1, 25])})
        assert wait_until(lambda: started_by(week, early), pause=1)["dagster/sensor_name"] == "changed_files"
        wait_until(
            lambda: graphql(port, PARTITIONS % "partitionKeys").get("partitionKeys", [""])[0] == str(early), pause=1
        )
    assert prices_in_b(week) == [33, 40, 40.25, 40.5]
