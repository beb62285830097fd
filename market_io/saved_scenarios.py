"""A scenario that is asked for in one line: its definition, and its file `scenarios/NAME/scenario.toml`."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Any

import tomlkit

from schemas.errors import SettingsError
from schemas.inputs import INPUT_TABLES
from schemas.settings import RULE_SECTIONS, SCENARIO_FILE, Settings, check_scenario_name, read_settings_files
from schemas.sweeps import MOST_VALUES

_HEADER = "# Written by `rynok what-if`, which replaces this file only while it is unedited ({}).\n"
_NUMBER = r"[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_NUMBERS_HINT = "Write 1.05, a list such as 100,200, or FIRST:LAST:STEP such as 100:1000:100."


def define_scenario(
    *,
    outage: str | Sequence[str] = (),
    demand: Any = None,
    scale: Mapping[str, Any] | None = None,
    add: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    drop: str | Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    periods: str | Sequence[int] = (),
    first: date | None = None,
    last: date | None = None,
) -> dict[str, Any]:
    """Give what would stand under `[scenarios.NAME]`. A value may be text, as on the command line.

    Args:
        outage: Units that are out.
        demand: The factor on demand.
        scale: Factors, by `TABLE.COLUMN`.
        add: Amounts to add, by `TABLE.COLUMN`.
        set: New values, by `TABLE.COLUMN` or by a setting's `SECTION.KEY`.
        drop: Tables whose rows are removed.
        where: By column, the value or values that choose the rows of every change but an outage.
        periods: The periods in which the changes hold; as text, such as `18-21,23`.
        first: The first day on which the scenario differs from `base`.
        last: The last such day.
    """
    settings: dict[str, dict[str, Any]] = {}
    edits: dict[str, dict[str, Any]] = {}
    for verb, given in (("scale", scale), ("add", add), ("set", set)):
        for target, value in (given or {}).items():
            table, dot, column = target.partition(".")
            if not dot or (table in RULE_SECTIONS and verb != "set"):
                hint = "a setting can only be set" if dot else "write TABLE.COLUMN, such as orders.price"
                raise SettingsError(f"Cannot {verb} '{target}': {hint}.")
            if table in RULE_SECTIONS:
                settings.setdefault(table, {})[column] = _setting(value)
            else:
                cell = _numbers(value, target) if verb != "set" else _cell(value, table, column)
                edits.setdefault(table, {"table": table}).setdefault(verb, {})[column] = cell
    changes = [*edits.values(), *({"table": table, "drop": True} for table in names_in(drop))]
    changes += [] if demand is None else [{"demand": _numbers(demand, "demand")}]
    if where and not changes:
        raise SettingsError("`where` chooses the rows to scale, add to, set or drop, or the demand that grows.")
    for change in changes if where else ():
        change["where"] = {key: _wanted(value, change.get("table"), key) for key, value in (where or {}).items()}
    changes += [{"outage": units}] if (units := names_in(outage)) else []
    if not changes and not settings:
        raise SettingsError("Say what changes: an outage, demand, or something to scale, add, set or drop.")
    if periods and settings:
        raise SettingsError("A setting holds for whole days. For a cap in some periods, set price_limits.price_cap.")
    days = {key: day for key, day in (("from", first), ("to", last)) if day}
    when = days | ({"periods": _periods(periods)} if periods else {})
    return (days | settings if settings else {}) | ({"change": [c | when for c in changes]} if changes else {})


@contextmanager
def saving_scenario(folder: Path, name: str, definition: dict[str, Any]) -> Iterator[Path]:
    """Write a scenario's file, and take it back if the block fails. A file of the user's is never changed."""
    check_scenario_name(name)
    values, _ = read_settings_files(folder)
    path = folder / "scenarios" / name / SCENARIO_FILE
    Settings.checked(values | {"scenarios": {name: definition}})
    earlier = path.read_text(encoding="utf-8-sig") if path.exists() else None
    if earlier is None and name in values["scenarios"] and not _is_empty_folder(path.parent, values["scenarios"][name]):
        raise SettingsError(f"The market has a scenario {name} of your own. Give this one another name.")
    if earlier is not None and earlier != _with_header(earlier.partition("\n")[2]):
        raise SettingsError(f"{path} holds your own edits. Give this scenario another name, or delete that file.")
    made = [place for place in (path.parent, path.parent.parent) if not place.exists()]
    _write(path, _with_header(_as_toml(definition)))
    try:
        yield path
    except BaseException:
        path.unlink() if earlier is None else _write(path, earlier)
        for place in made:
            place.rmdir()
        raise


def _is_empty_folder(folder: Path, definition: dict[str, Any]) -> bool:
    return not definition and folder.is_dir() and not any(folder.iterdir())


def _with_header(body: str) -> str:
    return _HEADER.format(sha256(body.encode()).hexdigest()[:8]) + body


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.tmp")
    unfinished.write_text(text, encoding="utf-8")
    unfinished.replace(path)


def _as_toml(definition: dict[str, Any]) -> str:
    """Write each change as the manual does, with a line for each of its keys."""
    document = {key: value for key, value in definition.items() if key != "change"}
    text = tomlkit.dumps(document)
    for change in definition.get("change", ()):
        text += "\n[[change]]\n"
        for key, value in change.items():
            if isinstance(value, dict):
                (inline := tomlkit.inline_table()).update(value)
                value = inline
            text += tomlkit.dumps({key: value})
    return text


def _plain(value: Any) -> Any:
    """Turn NumPy's numbers, and any sequence, into what TOML can hold."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def names_in(given: Any) -> list[Any]:
    """Read text as a list with commas. A name that holds a comma needs TOML's brackets and quotes."""
    if isinstance(given := _plain(given), str):
        with suppress(tomllib.TOMLDecodeError):
            if given.startswith("["):
                return list(tomllib.loads(f"names = {given}")["names"])
        return [name.strip() for name in given.removeprefix("[").removesuffix("]").split(",")]
    return given if isinstance(given, list) else [given]


def _numbers(given: Any, what: str) -> Any:
    """Read a number, or several for a sweep."""
    if not isinstance(given := _plain(given), str):
        return given
    text = given.strip().removeprefix("[").removesuffix("]")
    numbers: list[Decimal] = []
    for part in text.split(","):
        # 1,05 and 1,000 are one number to some, so a leading zero is refused.
        if not re.fullmatch(f"{_NUMBER}(:{_NUMBER}:{_NUMBER})?", part := part.strip()):
            raise SettingsError(f"{what}: cannot read '{given}' as numbers. {_NUMBERS_HINT}")
        numbers += _steps(*map(Decimal, part.split(":")), what=what) if ":" in part else [Decimal(part)]
    plain = [int(number) if number == int(number) and abs(number) < 2**53 else float(number) for number in numbers]
    return plain if re.search("[,:[]", given) else plain[0]


def _steps(first: Decimal, last: Decimal, step: Decimal, *, what: str) -> list[Decimal]:
    count = int((last - first) / step) + 1 if step and (last - first) / step >= 0 else 0
    if not 0 < count <= MOST_VALUES:
        raise SettingsError(f"{what}: {first}:{last}:{step} has {count:,} values; a sweep has from 1 to {MOST_VALUES}.")
    return [first + place * step for place in range(count)]


def _cell(given: Any, table: str | None, name: str) -> Any:
    """Read text as its column's type. An unknown column is left for the settings to refuse."""
    specs = [INPUT_TABLES[own] for own in (table, "units") if own in INPUT_TABLES]
    sql_type = next((column.sql_type for spec in specs for column in spec.columns if column.name == name), "VARCHAR")
    if not isinstance(given := _plain(given), str) or not given or sql_type == "VARCHAR":
        return given
    return {"true": True, "false": False}.get(given.lower(), given) if sql_type == "BOOLEAN" else _numbers(given, name)


def _wanted(given: Any, table: str | None, column: str) -> Any:
    values = [_cell(value, table, column) for value in names_in(given)]
    return values[0] if len(values) == 1 else values


def _setting(given: Any) -> Any:
    if not isinstance(given := _plain(given), str):
        return given
    if re.fullmatch(r"[-+\d.,:\[\] ]+", given):
        return _numbers(given, "the setting")
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {given}")["value"]
    return given


def _periods(given: Any) -> list[int]:
    periods: list[int] = []
    for part in map(str, names_in(given)):
        span = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", part)
        if not span or int(span[1]) > int(span[2] or span[1]):
            raise SettingsError(f"Cannot read '{part}' as periods. Write 18, 18-21 or 8,18-21.")
        periods += range(int(span[1]), int(span[2] or span[1]) + 1)
    return sorted({*periods})
