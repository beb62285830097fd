"""Small market folders, and cheap ways to run and query them."""

import re
import uuid
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from typer.testing import CliRunner

from assets.engine.outcomes import Listener
from assets.engine.plan import MarketFolder, Request
from assets.engine.runner import run_days
from market_io.store import STORE_FILE, read_store
from market_io.store.layout import write_store
from pipelines.cli.main import app

CASES = Path(__file__).parent / "cases"


def write_market(folder, files):
    """Write {path: text or bytes} into a folder, and give the folder."""
    for name, text in files.items():
        if not name.startswith("expected/"):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def unpack_case(name):
    """Give the files of a worked case, by path."""
    if (CASES / name).is_dir():
        files = {
            path.relative_to(CASES / name).as_posix(): path for path in (CASES / name).rglob("*") if path.is_file()
        }
        return {
            name: path.read_text(encoding="utf-8") if name.startswith("expected/") else path.read_bytes()
            for name, path in files.items()
        }
    text = (CASES / name).with_suffix(".txt").read_text(encoding="utf-8")
    _, *parts = re.split(r"^-- (\S+) --\n", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def publish(folder, scenarios=None, *, check=True, said=None, **request):
    """Run a folder in this process, without Dagster; by default, every scenario. Give the run's summary.

    The list `said` receives its warnings.
    """
    market, listener = MarketFolder.open(folder), Listener()
    if not (folder / STORE_FILE).exists():
        (folder / STORE_FILE).write_bytes(_empty_store())
    request = Request(tuple(scenarios or market.settings.scenario_names), **{"workers": 1, **request})
    for outcomes in run_days(market, request, str(uuid.uuid4()), listener):
        if said is not None:
            said += [warning for outcome in outcomes for warning in outcome.warnings]
    summary = listener.summary
    assert summary.ok or not check, (summary.failures, summary.faults)
    return summary


@cache
def _empty_store():
    """Laying a store out takes as long as running a small market."""
    with TemporaryDirectory() as scratch:
        with write_store(Path(scratch)):
            pass
        return (Path(scratch) / STORE_FILE).read_bytes()


def query(folder, sql):
    """Give a query's rows."""
    with read_store(folder) as store:
        return store.execute(sql).fetchall()


def rynok(*arguments):
    """Run the command line in this process. The result has `exit_code`, `stdout` and `stderr`."""
    return CliRunner().invoke(app, [str(one) for one in arguments], catch_exceptions=False)
