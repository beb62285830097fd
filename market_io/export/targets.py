"""Where an export may write. It never replaces a store, settings or input, of this market or another."""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from market_io.store.connection import STATE_FOLDER, STORE_FILE
from market_io.store.database import open_file
from market_io.store.views import VIEWS
from schemas.errors import SettingsError
from schemas.settings import SETTINGS_FILE

_INPUT_FOLDERS = ("input", "scenarios")
_OWN = {*_INPUT_FOLDERS, STATE_FOLDER, SETTINGS_FILE, STORE_FILE, f"{STORE_FILE}.wal"}


def plan_files(out: Path, kind: str, views: Sequence[str]) -> dict[Path, list[str]]:
    """Give each file to write, with its views."""
    names_file = out.is_file() or (bool(out.suffix) and not out.is_dir())
    if kind in ("xlsx", "duckdb"):
        return {out if names_file else out / f"results.{kind}": list(views)}
    if len(views) == 1 and out.suffix.lower() == f".{kind}" and not out.is_dir():
        return {out: list(views)}
    if out.is_file():
        raise SettingsError(f"{out} is a file, but {kind} needs a folder, with a file for each view.")
    return {out / f"{view}.{kind}": [view] for view in views}


def refuse_protected(folder: Path, paths: Sequence[Path]) -> None:
    """Refuse paths that belong to a market, also when a link leads there."""
    linked = [path for name in _INPUT_FOLDERS for path in (folder / name).rglob("*") if path.is_symlink()]
    own = {path.resolve() for path in (*(folder / name for name in _OWN), *linked)}
    for path in paths:
        real = path.resolve()
        if any(place in own or _belongs_to_market(place) for place in (real, *real.parents)):
            raise SettingsError(f"{path} is part of a market's store, settings or input. Write to another place.")
        if real.is_dir():
            raise SettingsError(f"{path} is a folder. Write to another place.")
        if real.is_file() and _is_database(real) and not _is_export(real):
            raise SettingsError(f"{path} is a database, and no earlier export, so it is kept. Choose another name.")


def _belongs_to_market(path: Path) -> bool:
    return path.name.lower() in _OWN and any((path.parent / name).is_file() for name in (SETTINGS_FILE, STORE_FILE))


def _is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"


def _is_export(path: Path) -> bool:
    try:
        with open_file(path, read_only=True) as connection:
            tables = connection.execute("SELECT table_schema, table_name FROM information_schema.tables").fetchall()
    except duckdb.Error:
        return False
    return all(schema == "main" and name in VIEWS for schema, name in tables)
