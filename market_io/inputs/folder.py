"""Which files a market folder holds."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from market_io.readers.naming import is_litter
from schemas.settings import BASE, SCENARIO_FILE, SETTINGS_FILE

INPUT_FOLDER = "input"
SCENARIO_FOLDER = "scenarios"


def list_files(folder: Path) -> list[str]:
    """List the input and scenario files, by their paths in the folder. A subfolder that cannot be listed counts too."""
    tops = [top for top in (INPUT_FOLDER, SCENARIO_FOLDER) if os.path.lexists(folder / top)]
    return sorted(path for top in tops for path in _walk(folder, top, frozenset()))


def is_settings(path: str) -> bool:
    """Tell a scenario's own settings from its input files."""
    top, *rest = path.split("/")
    return top == SCENARIO_FOLDER and rest[1:] == [SCENARIO_FILE]


def scenario_of(path: str) -> str | None:
    """Name the scenario that a file belongs to, if its place gives one."""
    top, *rest = path.split("/")
    if top == INPUT_FOLDER:
        return BASE
    return rest[0] if len(rest) > 1 else None


def folder_state(folder: Path) -> dict[str, tuple[int, int]]:
    """Give the size and the time of change, in nanoseconds, of the settings and of every input and scenario file."""
    state = {}
    for path in (SETTINGS_FILE, *list_files(folder)):
        with suppress(OSError):
            status = (folder / path).stat()
            state[path] = (status.st_size, status.st_mtime_ns)
    return state


def file_sha256(path: Path) -> str:
    """Hash a file, as the lineage names it."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _walk(folder: Path, path: str, above: frozenset[Path]) -> Iterator[str]:
    try:
        place = (folder / path).resolve()
        with os.scandir(place) as listing:
            entries = [(entry.name, entry.is_dir()) for entry in listing if not is_litter(entry.name)]
    except (OSError, RuntimeError):
        yield path  # reading it gives the fault
        return
    if place in above:  # a link back to a parent
        return
    for name, is_folder in entries:
        if is_folder:
            yield from _walk(folder, f"{path}/{name}", above | {place})
        else:
            yield f"{path}/{name}"
