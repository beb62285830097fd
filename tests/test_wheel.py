"""The product as a wheel, installed outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import urllib.request
import venv
from contextlib import suppress

import pytest

from tests.processes import ROOT, finish, free_port, started, wait_until

pytestmark = pytest.mark.slow

SOURCES = ("schemas", "market_core", "market_io", "market_report", "assets", "pipelines", "rynok")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Give the `bin` folder of an environment that has the wheel, and borrows its dependencies from this one."""
    scratch = tmp_path_factory.mktemp("wheel")
    for name in SOURCES:
        shutil.copytree(ROOT / name, scratch / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, scratch / "source")
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", scratch / "source"], check=True)
    venv.create(scratch / "env", symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", scratch / "env/bin/python"]
    subprocess.run([*pip, "install", "--no-deps", "--no-index", *scratch.glob("source/dist/*.whl")], check=True)
    # A folder named in a .pth file is searched, but its own .pth files, the checkout's among them, are not run.
    (next(scratch.glob("env/lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return scratch / "env/bin"


def test_the_demo_and_the_ui_work_from_the_wheel(installed, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    where = [installed / "python", "-c", "import pipelines; print(pipelines.__file__)"]
    assert str(installed.parent) in subprocess.check_output(where, cwd=tmp_path, text=True)
    with started(installed / "rynok", "demo", "market", "--days", "1", cwd=tmp_path) as demo:
        assert finish(demo) == 0
    assert any(report.stat().st_size > 1e6 for report in tmp_path.glob("market/reports/*.html"))

    port, direct = free_port(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
    query = f"http://127.0.0.1:{port}/graphql?query=%7BassetNodes%7BassetKey%7Bpath%7D%7D%7D"

    def shows_the_assets():
        assert ui.poll() is None
        with suppress(OSError), direct.open(query, timeout=30) as answer:
            return b"mandatory_units" in answer.read()

    with started(installed / "rynok", "ui", "market", "--port", port, cwd=tmp_path) as ui:
        wait_until(shows_the_assets, pause=0.5)
        ui.terminate()
        finish(ui)
