import logging
import os
import shutil
from pathlib import Path

import pytest

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
SLOW_FILES = {"test_daemon.py", "test_ui_in_browser.py", "test_crashes.py", "test_wheel.py", "test_demo.py"}


def pytest_collection_modifyitems(items):
    """Start the slow files first, so that none is left to run alone at the end."""
    items.sort(key=lambda item: item.path.name not in SLOW_FILES)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real market files, which are other people's and so not in the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("real market files are not at ../shared/data")
    return folder


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium."""
    from playwright.sync_api import sync_playwright

    path = os.environ.get("RYNOK_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("Chromium is not on PATH, and RYNOK_CHROMIUM does not name it")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=[*FLAGS.split(), "--disable-sync"])
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def _published_week(tmp_path_factory):
    from tests.markets import publish
    from tests.week import write_week

    folder = write_week(tmp_path_factory.mktemp("week"))
    publish(folder)
    return folder


@pytest.fixture
def week(_published_week, tmp_path):
    """A copy of the three published days of `tests.week`, free to change."""
    return Path(shutil.copytree(_published_week, tmp_path / "week"))


@pytest.fixture(autouse=True)
def _plain_logging():
    """The command line configures the log of its process, which here is shared by every test."""
    yield
    log = logging.getLogger("rynok")
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)
