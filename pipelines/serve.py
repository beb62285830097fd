"""`rynok ui`: starts Dagster's services, keeps their definitions current, and leaves none of them behind."""

import json
import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, timedelta
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from zoneinfo import ZoneInfo

import yaml
from filelock import FileLock, Timeout

from assets.engine.plan import MarketFolder
from market_io.store.connection import STATE_FOLDER
from pipelines.dead_runs import close_dead_runs
from pipelines.definitions import BOUNDS_FILE, LOCATION, build_definitions
from pipelines.instance import dagster_home, open_instance
from pipelines.multi_asset import Compute
from schemas.errors import RynokError, SettingsError
from schemas.settings import Settings, load_settings

HOST = "127.0.0.1"
POLL_SECONDS = 1.0
LARGEST_LOG_BYTES = 10 << 20

_log = logging.getLogger("rynok")


def serve(market: MarketFolder, port: int, workers: int | None, cluster: str | None) -> None:
    """Serve a market until Ctrl-C or SIGTERM."""
    folder = market.folder
    build_definitions(market, Compute())  # so that wrong settings are reported here, and not in a log
    environment = os.environ | {
        "RYNOK_MARKET": str(market.folder),
        "RYNOK_WORKERS": str(workers or ""),
        "RYNOK_CLUSTER": cluster or "",
        "DAGSTER_HOME": str(dagster_home(folder)),
        "DAGSTER_DISABLE_TELEMETRY": "1",
    }
    with _only_one(folder), open_instance(folder) as instance:
        _require_free(port)
        close_dead_runs(instance)
        _log.info("Starting Dagster...")
        with suppress(KeyboardInterrupt), _services(dagster_home(folder), port, environment) as services:
            _supervise(services, market.folder, market.settings, port)
        close_dead_runs(instance)
    _log.info("Stopped.")


@contextmanager
def _only_one(folder: Path) -> Iterator[None]:
    """Two daemons would each run the schedule."""
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / STATE_FOLDER / "ui.lock", timeout=0))
        except Timeout:
            raise RynokError(f"`rynok ui` is already running for {folder}. Use that one, or stop it first.") from None
        yield


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise RynokError(f"Port {port} cannot be used: {cause}. Choose another with --port.") from None


@contextmanager
def _services(home: Path, port: int, environment: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    workspace = home / "workspace.yaml"
    location = {"module_name": "pipelines.workspace", "location_name": LOCATION}
    workspace.write_text(yaml.safe_dump({"load_from": [{"python_module": location}]}), encoding="utf-8")
    verbose = _log.isEnabledFor(logging.DEBUG)
    command = [sys.executable, "-m", "dagster", "dev", "-w", str(workspace), "--host", HOST, "--port", str(port)]
    command += [] if verbose else ["--log-level", "warning", "--code-server-log-level", "warning"]
    with ExitStack() as stack:
        log = None if verbose else stack.enter_context((home / "ui.log").open("ab"))
        watchdog = subprocess.Popen(
            [sys.executable, "-m", "pipelines.watchdog", *command],
            cwd=home,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            yield watchdog
        finally:
            watchdog.communicate()  # closes its input, and waits until it has stopped them all


def _supervise(services: subprocess.Popen[bytes], folder: Path, settings: Settings, port: int) -> None:
    log, ready, complaint = dagster_home(folder) / "ui.log", False, ""
    loaded = _what_definitions_rest_on(folder, settings)
    while services.poll() is None:
        time.sleep(POLL_SECONDS if ready else POLL_SECONDS / 4)
        if not ready and (ready := _ask(port, "{ version }")):
            _log.info(_welcome(settings, port))
        try:
            settings, complaint = load_settings(folder), ""
        except SettingsError as error:
            if complaint != (complaint := str(error)):
                _log.warning("Nothing can run until this is mended: %s", error)
        basis = _what_definitions_rest_on(folder, settings)
        if ready and not complaint and basis != loaded:
            reload = f'mutation {{ reloadRepositoryLocation(repositoryLocationName: "{LOCATION}") {{ __typename }} }}'
            loaded = basis if _ask(port, reload) else loaded
        with suppress(OSError):
            if log.stat().st_size > LARGEST_LOG_BYTES:
                os.truncate(log, 0)
    raise RynokError(f"Dagster stopped by itself, with exit code {services.returncode}. Its log is {log}.")


def _welcome(settings: Settings, port: int) -> str:
    if settings.last_day:
        schedule = f"Its history ends on {settings.last_day}, and no later day is scheduled."
    else:
        schedule = f"The daily run is at '{settings.schedule.cron}' in {settings.timezone}."
    graph = f"http://{HOST}:{port}/asset-groups"
    return f"Rynok is at {graph}\nThat is the graph of its assets. {schedule} Ctrl-C stops it."


def _what_definitions_rest_on(folder: Path, settings: Settings) -> tuple[object, ...]:
    bounds = folder / STATE_FOLDER / BOUNDS_FILE
    today = datetime.now(ZoneInfo(settings.timezone)).date()
    first, _, last = (bounds.read_text() if bounds.exists() else "").partition(" ")
    # Partitions grow by themselves as time passes, so only a day beyond tomorrow needs new ones.
    beyond = last if last > str(today + timedelta(days=1)) else ""
    return settings.timezone, settings.schedule, settings.last_day, settings.scenario_names, first, beyond


def _ask(port: int, query: str) -> bool:
    connection = HTTPConnection(HOST, port, timeout=120)
    try:
        connection.request("POST", "/graphql", json.dumps({"query": query}), {"Content-Type": "application/json"})
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()
