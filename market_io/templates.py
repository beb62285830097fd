"""What `rynok init` writes: settings with every key explained, and a header-only file for each input table."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from market_io.inputs.folder import INPUT_FOLDER
from schemas.errors import SettingsError
from schemas.inputs import INPUT_TABLES
from schemas.settings import RULE_SECTIONS, SETTINGS_FILE, Settings
from schemas.table import TableSpec

_OPENING = """\
Settings of this market. Every key is optional. A key shown after # has its default, or an example if it has none; \
remove the # to change it.

Rules change over the years, so period_minutes and any number, word or flag under capacity_auction, dam and balancing \
may be given by first day, as in period_minutes = { 2020-01-01 = 60, 2025-10-01 = 15 }."""
_EXAMPLES = {
    "price_floor": -500.0,
    "price_cap": 4000.0,
    "columns": '"Ціна заявки" = "price"',
    "zone_names": '"ОЕС України" = "IPS"',
    "scenarios": "[scenarios.no_reserves]\n# dam.withhold_reserves = false",
}


def write_templates(folder: Path) -> list[Path]:
    """Write the files of a new market, and list them. A file that is already there is left as it is."""
    files = {folder / SETTINGS_FILE: settings_template(folder.resolve().name)}
    files |= {folder / INPUT_FOLDER / f"{name}.csv": f"{_header(spec)}\n" for name, spec in INPUT_TABLES.items()}
    new = [path for path in files if not path.exists()]
    try:
        for path in new:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(files[path], encoding="utf-8")
    except OSError as error:
        raise SettingsError(f"Cannot write {error.filename}: {error.strerror}. Choose another folder.") from None
    return new


def settings_template(name: str) -> str:
    """Give a `market.toml` that sets nothing and explains everything."""
    plain: list[str] = []
    tables: list[str] = []
    for key, field in Settings.model_fields.items():
        model = RULE_SECTIONS.get(key, field.annotation)
        if isinstance(model, type) and issubclass(model, BaseModel):
            tables.append(f"{_comment(model.__doc__ or '')}\n[{key}]")
            tables += _keys(model.model_fields)
        elif get_origin(field.annotation) is dict:
            heading = "" if key == "scenarios" else f"[{key}]\n"
            tables.append(f"{_comment(field.description or '')}\n{heading}# {_EXAMPLES[key]}")
        else:
            plain += _keys({key: field}, name=name)
    return "\n\n".join([*map(_comment, _OPENING.split("\n\n")), *plain, *tables]) + "\n"


def _keys(fields: dict[str, FieldInfo], **values: Any) -> Iterator[str]:
    for key, field in fields.items():
        value, notes = values.get(key, field.default), [field.description or ""]
        notes += [f"One of: {', '.join(map(as_toml, words))}." for words in choices_of(field)]
        if value is None:
            value = field.examples[0] if field.examples else _EXAMPLES[key]
            notes.append("No default.")
        yield f"{_comment(' '.join(notes))}\n# {key} = {as_toml(value)}"


def choices_of(field: FieldInfo) -> list[tuple[Any, ...]]:
    """List the sets of words that a setting chooses from: one, or none."""
    return [get_args(one) for one in (field.annotation, *get_args(field.annotation)) if get_origin(one) is Literal]


def _comment(text: str) -> str:
    return textwrap.fill(text.replace("`", ""), 110, initial_indent="## ", subsequent_indent="## ")


def as_toml(value: Any) -> str:
    """Spell a value for `market.toml`."""
    return json.dumps(value, ensure_ascii=False)  # JSON spells numbers, words, flags, lists and {} as TOML does


def _header(spec: TableSpec) -> str:
    validity = ["valid_from", "valid_to"] if spec.has_validity else []
    return ",".join([*(["day"] if spec.has_day else []), *spec.column_names, *validity])
