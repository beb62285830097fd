"""What `rynok init` writes: settings with every key explained, and a header-only file for the input tables in use."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from market_io.inputs.folder import INPUT_FOLDER
from schemas.conditions import DottedSettings, holds
from schemas.errors import SettingsError
from schemas.inputs import INPUT_TABLES
from schemas.rules.section import describe_unknown
from schemas.settings import RULE_SECTIONS, SETTINGS_FILE, Settings
from schemas.table import TableSpec

_OPENING = """\
Settings of this market. Every key is optional. A key shown after # has its default, or an example if it has none; \
remove the # to change it.

Rules change over the years, so period_minutes and any number, word or flag under a section of rules, such as dam, \
may be given by first day, as in period_minutes = { 2020-01-01 = 60, 2025-10-01 = 15 }."""
_USUAL_TOPICS = ("bids", "borders", "capacity_auction", "outturn", "prices", "units")
_BESIDE_PLANTS = ("units", "load", "capacities")
_PLANT_SETTINGS = {"dam.supply": "units", "dam.demand": "load_forecast"}
_EXAMPLES = {
    "last_day": date(2025, 12, 31),
    "price_floor": -500.0,
    "price_cap": 4000.0,
    "columns": '"Ціна заявки" = "price"',
    "zone_names": '"ОЕС України" = "IPS"',
    "scenarios": "[scenarios.no_reserves]\n# dam.withhold_reserves = false",
}


def write_templates(folder: Path, *, from_plants: bool = False, topics: Iterable[str] = ()) -> list[Path]:
    """Write the files of a new market, and list them. A file that is already there is left as it is.

    Args:
        folder: The market folder, which is made if need be.
        from_plants: Set the market up to run on plants and load alone, and write no tables of bids.
        topics: Further sets of tables, each named after its file of models: `plants`, `grid` and so on.
    """
    by_topic: dict[str, list[str]] = defaultdict(list)
    for name, spec in INPUT_TABLES.items():
        by_topic[spec.model.__module__.rpartition(".")[2]].append(name)
    further = sorted(by_topic.keys() - set(_USUAL_TOPICS))
    for topic in sorted(set(topics := list(topics)) - set(further)):
        raise SettingsError(describe_unknown(topic, further, "topic"))
    tables = [name for topic in (*topics, *(["plants"] if from_plants else _USUAL_TOPICS)) for name in by_topic[topic]]
    tables += _BESIDE_PLANTS if from_plants else ()
    chosen: dict[str, Any] = _PLANT_SETTINGS if from_plants else {"dam.supply": "units"} if "plants" in topics else {}
    files = {folder / SETTINGS_FILE: settings_template(folder.resolve().name, chosen)}
    for name in tables:
        files[folder / INPUT_FOLDER / f"{name}.csv"] = f"{_header(INPUT_TABLES[name], chosen, tables)}\n"
    new = [path for path in files if not path.exists()]
    try:
        for path in new:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(files[path], encoding="utf-8")
    except OSError as error:
        raise SettingsError(f"Cannot write {error.filename}: {error.strerror}. Choose another folder.") from None
    return new


def settings_template(name: str, chosen: DottedSettings | None = None) -> str:
    """Give a `market.toml` that explains everything, and sets only what is `chosen`."""
    plain: list[str] = []
    tables: list[str] = []
    for key, field in Settings.model_fields.items():
        model = RULE_SECTIONS.get(key, field.annotation)
        if isinstance(model, type) and issubclass(model, BaseModel):
            tables.append(f"{_comment(model.__doc__ or '')}\n[{key}]")
            tables += _keys(model.model_fields, chosen or {}, key)
        elif get_origin(field.annotation) is dict:
            heading = "" if key == "scenarios" else f"[{key}]\n"
            tables.append(f"{_comment(field.description or '')}\n{heading}# {_EXAMPLES[key]}")
        else:
            plain += _keys({key: field}, {}, "", name=name)
    return "\n\n".join([*map(_comment, _OPENING.split("\n\n")), *plain, *tables]) + "\n"


def _keys(fields: dict[str, FieldInfo], chosen: DottedSettings, section: str, **values: Any) -> Iterator[str]:
    for key, field in fields.items():
        value, notes = values.get(key, field.default), [field.description or ""]
        notes += [f"One of: {', '.join(map(as_toml, words))}." for words in choices_of(field)]
        if value is None:
            value = field.examples[0] if field.examples else _EXAMPLES[key]
            notes.append("No default.")
        mark, value = ("", chosen[dotted]) if (dotted := f"{section}.{key}") in chosen else ("# ", value)
        yield f"{_comment(' '.join(notes))}\n{mark}{key} = {as_toml(value)}"


def choices_of(field: FieldInfo) -> list[tuple[Any, ...]]:
    """List the sets of words that a setting chooses from: one, or none."""
    return [get_args(kind) for kind in (field.annotation, *get_args(field.annotation)) if get_origin(kind) is Literal]


def _comment(text: str) -> str:
    return textwrap.fill(text.replace("`", ""), 110, initial_indent="## ", subsequent_indent="## ")


def as_toml(value: Any) -> str:
    """Spell a value for `market.toml`."""
    if isinstance(value, dict) and value:
        return "{ " + ", ".join(f"{as_toml(key)} = {as_toml(inner)}" for key, inner in value.items()) + " }"
    # JSON spells numbers, words, flags, lists and {} as TOML does.
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def _header(spec: TableSpec, chosen: DottedSettings, tables: list[str]) -> str:
    columns = [column.name for column in spec.columns if holds(column.read_when, chosen, tables)]
    return ",".join(["day"] * spec.has_day + columns + ["valid_from", "valid_to"] * spec.has_validity)
