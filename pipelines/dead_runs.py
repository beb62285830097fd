"""Which process owns a Dagster run, so that one that was killed does not stay "in progress" for ever."""

import json
import os
import socket
import time

import dagster as dg
import psutil

OWNER_TAG = ".rynok/owner"  # the dot hides it in the UI
UNOWNED_SECONDS = 300  # a launched run names its process within moments

_IN_PROGRESS = [getattr(dg.DagsterRunStatus, name) for name in ("NOT_STARTED", "STARTING", "STARTED", "CANCELING")]


def owner_tags() -> dict[str, str]:
    """Name this process. Its start time tells it from a later one with the same PID."""
    return {OWNER_TAG: json.dumps([socket.gethostname(), os.getpid(), psutil.Process().create_time()])}


def close_dead_runs(instance: dg.DagsterInstance) -> None:
    """Fail the runs whose process is gone."""
    for record in instance.get_run_records(dg.RunsFilter(statuses=_IN_PROGRESS)):
        run = record.dagster_run
        if owner := run.tags.get(OWNER_TAG):
            dead = _is_gone(*json.loads(owner))
        else:
            dead = time.time() - record.update_timestamp.timestamp() > UNOWNED_SECONDS
        latest = instance.get_run_by_id(run.run_id) if dead else None
        if latest and not latest.is_finished:
            instance.report_run_failed(latest, "Its process was killed. The days that it published are kept.")


def _is_gone(host: str, pid: int, started_at: float) -> bool:
    if host != socket.gethostname():  # the folder has moved, or the container was replaced
        return True
    try:
        process = psutil.Process(pid)
        return process.status() == psutil.STATUS_ZOMBIE or abs(process.create_time() - started_at) > 60
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
