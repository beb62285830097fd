"""Telling whether input files are still being written, for runs that no person starts."""

import time
from contextlib import suppress
from pathlib import Path

import psutil

from market_io.inputs import folder_state
from schemas.errors import RynokError

LONGEST_WAIT_SECONDS = 600


def wait_until_settled(folder: Path, quiet_seconds: float) -> None:
    """Return once no file has changed for a while, and none is open for writing."""
    deadline, state = time.monotonic() + LONGEST_WAIT_SECONDS, folder_state(folder)
    newest = max((mtime_ns / 1e9 for _, mtime_ns in state.values()), default=0.0)
    pause = min(quiet_seconds, newest + quiet_seconds - time.time())
    while pause > 0 or (time.monotonic() < deadline and open_for_writing(folder)):
        if time.monotonic() > deadline:
            raise RynokError("The input files keep changing, so none was read. The sensor runs them once they rest.")
        time.sleep(max(pause, 1))
        before, state = state, folder_state(folder)
        pause = 0 if state == before else quiet_seconds


def open_for_writing(folder: Path) -> str | None:
    """Name an input file that a process here is writing, as in a download that has stalled. Only Linux tells."""
    if not psutil.LINUX:
        return None
    files = {str((folder / name).resolve()): name for name in folder_state(folder)}
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            for file in process.open_files():
                # A spreadsheet holds a file as `r+` for as long as it shows it.
                if file.path in files and file.mode in ("w", "a"):
                    return files[file.path]
    return None
