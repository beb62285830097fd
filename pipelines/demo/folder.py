"""Writes the demo's market folder. It adds the files that are missing, and of the others changes only `last_day`."""

import csv
import io
import re
from collections.abc import Callable
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path
from typing import Any

from pipelines.demo import bids, parties
from pipelines.demo.conditions import Conditions
from pipelines.demo.standing import standing_files
from schemas.errors import SettingsError
from schemas.settings import SETTINGS_FILE

FIRST_DAY = date(2021, 1, 1)


def write_demo(folder: Path, days: int = 7, progress: Callable[[int, int], None] | None = None) -> tuple[date, date]:
    """Write the synthetic market into a new, empty or earlier demo folder, and give its first and last day."""
    settings = files("pipelines.demo").joinpath(SETTINGS_FILE).read_text(encoding="utf-8")
    _refuse_other_folder(folder, first_line=settings.splitlines()[0])
    _add(folder / SETTINGS_FILE, settings)
    for path, rows in standing_files().items():
        _add(folder / path, _as_csv(rows))
    for passed in range(days):
        day = FIRST_DAY + timedelta(passed)
        today = Conditions(day)
        for subfolder, rows in (bids.daily_files(today) | parties.daily_files(today)).items():
            _add(folder / subfolder / f"{Path(subfolder).name}_{day}.csv", _as_csv(rows, day=day))
        if progress:
            progress(passed + 1, days)
    last_day = FIRST_DAY + timedelta(days - 1)
    _extend_history(folder / SETTINGS_FILE, last_day)
    return FIRST_DAY, last_day


def _extend_history(path: Path, last_day: date) -> None:
    """Move `last_day` up to the last day written, and leave every other byte of the settings as it is."""
    text = path.read_bytes()
    moved = re.sub(rb"(?m)^(last_day = )([\d-]{10})", lambda old: old[1] + max(old[2], str(last_day).encode()), text)
    if moved != text:
        _write(path, moved)


def _refuse_other_folder(folder: Path, first_line: str) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise SettingsError(f"{folder} is a file. Give the demo a new folder: rynok demo FOLDER")
    settings = folder / SETTINGS_FILE
    is_demo = settings.is_file() and first_line.encode() in settings.read_bytes()
    if not is_demo and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise SettingsError(
            f"{folder} holds files that are not the demo's, so nothing was written. "
            "Give the demo a new folder: rynok demo FOLDER"
        )


def _as_csv(rows: list[dict[str, Any]], **constants: Any) -> str:
    header = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*constants, *header])
    fixed = [str(value) for value in constants.values()]
    writer.writerows([*fixed, *map(row.get, header)] for row in rows)
    return text.getvalue()


def _add(path: Path, text: str) -> None:
    if not path.exists():
        _write(path, text.encode())


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # An interrupted write must not leave half a file, which a rerun would keep.
    unfinished = path.with_name(f".{path.name}.tmp")
    unfinished.write_bytes(content)
    unfinished.replace(path)
