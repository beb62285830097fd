"""A newcomer's first visit to `rynok ui`, in headless Chromium."""

import re
import signal

import pytest

from market_io.store import STORE_FILE
from pipelines.instance import open_instance
from tests.pipelines.test_daemon import serving
from tests.processes import wait_until
from tests.week import DAYS, prices_in_b, write_week

pytestmark = pytest.mark.slow
SETTINGS = f"last_day = {DAYS[-1]}\nschedule.watch = false\n[scenarios.dear]\ndam.sell_markup = 1.0"


def backfill(page, folder, typed):
    """Launch the days that are typed into the dialog, and wait until Dagster calls the backfill a success."""
    with open_instance(folder) as instance:
        earlier = len(instance.get_backfills())
        page.get_by_role("button", name="Materialize all").click()
        days = page.get_by_placeholder(re.compile("^ex: "))
        days.fill(typed)
        days.press("Enter")
        page.get_by_role("button", name="Launch backfill").click()
        wait_until(lambda: len(instance.get_backfills()) > earlier, pause=0.5)
        wait_until(lambda: instance.get_backfills()[0].status.value.startswith("COMPLETED"), pause=1)
        assert instance.get_backfills()[0].status.value == "COMPLETED_SUCCESS"


def test_a_first_backfill_with_typed_days_then_a_scenario_chosen_from_the_jobs(browser, tmp_path):
    write_week(tmp_path, settings=SETTINGS)
    # Far from the market's time zone, where a typed day could slip by one.
    with serving(tmp_path, signal.SIGTERM) as port, browser.new_context(timezone_id="America/Los_Angeles") as context:
        home, page = f"http://127.0.0.1:{port}", context.new_page()
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith(home), lambda route: route.abort())
        page.goto(f"{home}/asset-groups")
        assert not (tmp_path / STORE_FILE).exists()
        backfill(page, tmp_path, "[2025-01-13...2025-01-15]")
        assert prices_in_b(tmp_path) == [40, 40.25, 40.5]

        page.goto(f"{home}/jobs")
        page.get_by_text("scenario_dear").click()
        backfill(page, tmp_path, "[2025-01-14...2025-01-15]")
        assert prices_in_b(tmp_path, "dear") == [80.5, 81]

        page.goto(f"{home}/assets/published?view=partitions&partition=2025-01-14")
        page.get_by_text(f"rynok report {tmp_path} --day 2025-01-14").wait_for()
        page.get_by_role("cell", name="40.25").first.wait_for()
