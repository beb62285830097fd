"""The HTML report: its size, and the time to write it and to open it in headless Chromium."""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.markets import write_days
from benchmarks.measure import Row, run_rynok, seconds
from pipelines.demo.folder import write_demo

_MARKETS: dict[str, Callable[[Path], object]] = {
    "a year of the demo": lambda folder: write_demo(folder, 365),
    "a year of 40 zones in quarter-hours": lambda folder: write_days(folder, range(365), 40, 11_520, 96),
    "5 days of 240,000 orders": lambda folder: write_days(folder, range(5), 40, 240_000, 96),
}
_OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


def report(_: Path) -> Iterator[Row]:
    """Long and large markets, at the default choice of days with detail."""
    if not (chromium := os.environ.get("RYNOK_CHROMIUM") or shutil.which("chromium")):
        raise SystemExit("The part `report` needs Chromium on PATH, or RYNOK_CHROMIUM to name it.")
    for name, write in _MARKETS.items():
        with TemporaryDirectory() as scratch:
            write(folder := Path(scratch))
            run_rynok("run", folder)
            writing = run_rynok("report", folder, "--out", page := folder / "report.html").seconds
            size_mb, opening = page.stat().st_size / 1e6, _opening_seconds(chromium, page)
        times = f"written in {seconds(writing)}, opens in {seconds(opening)}"
        yield Row(f"The report of {name}", times, "", f"{size_mb:.1f} MB", "< 25 MB", size_mb < 25)


def _opening_seconds(chromium: str, path: Path) -> float:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=_OFFLINE).new_page()
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready=true]")
        return time.perf_counter() - start


PARTS = {"report": report}
