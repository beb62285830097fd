"""Days computed straight through the stages and held in memory under the names of the store's views."""

import json
from collections import defaultdict
from datetime import date, timedelta

import duckdb
import pandas as pd
import pyarrow as pa

from assets.engine.stages import STAGES, DayInProgress
from market_core.changes import apply_changes
from market_core.tables.ids import fill_ids
from schemas.inputs import INPUT_TABLES
from schemas.results import RESULT_TABLES
from schemas.settings import RULE_SECTIONS, Settings

FIRST_DAY = date(2025, 1, 15)
DTYPES = {"VARCHAR": "str", "DOUBLE": "float64", "INTEGER": "int64", "BOOLEAN": "bool"}
NULLABLE = {"INTEGER": "Int64", "BOOLEAN": "boolean"}
SPECS = RESULT_TABLES | {f"input_{name}": spec for name, spec in INPUT_TABLES.items()}


def input_frame(table, rows):
    """Give rows (dicts, or a frame) all the columns, types and defaults of an input table."""
    given = pd.DataFrame(rows)
    columns = {}
    for column in INPUT_TABLES[table].columns:
        values = given[column.name] if column.name in given else pd.Series(None, given.index, dtype=object)
        if column.default is not None:
            values = values.astype(object).where(values.notna(), column.default)
        dtype = (column.nullable and NULLABLE.get(column.sql_type)) or DTYPES[column.sql_type]
        columns[column.name] = values.astype(dtype)
    frame = pd.DataFrame(columns)
    for name in {"order_id", "bid_id", "offer_id"} & set(frame):
        frame[name] = pd.array(fill_ids(frame, name), dtype="str")
    return frame


EMPTY = {table: input_frame(table, []) for table in INPUT_TABLES}


def compute_day(tables, settings=None, changes=()):
    """Run every stage on one day's tables, after any changes of a scenario."""
    inputs = EMPTY | {table: input_frame(table, rows) for table, rows in tables.items() if len(rows)}
    if changes:
        rules = Settings.checked((settings or {}) | {"scenarios": {"x": {"change": changes}}}).rules(FIRST_DAY, "x")
        day = DayInProgress(rules, apply_changes(inputs, rules).tables)
    else:
        day = DayInProgress(Settings.checked(settings or {}).rules(FIRST_DAY), inputs)
    for stage in STAGES.values():
        day.compute(stage)
    return day


def hold(days):
    """Put computed days, one after another from FIRST_DAY, in an in-memory database."""
    connection = duckdb.connect()
    connection.execute(
        "CREATE TABLE days (scenario TEXT, day DATE, currency TEXT, period_minutes INT, period_count INT, rules TEXT)"
    )
    for name, spec in SPECS.items():
        columns = ", ".join(f'"{column.name}" {column.sql_type}' for column in spec.columns)
        start = ", period_start TIMESTAMPTZ" if "period" in spec.column_names else ""
        connection.execute(f"CREATE TABLE {name} (scenario TEXT, day DATE, {columns}{start})")
    frames = {name: [] for name in SPECS}
    for place, day in enumerate(days):
        when, rules = FIRST_DAY + timedelta(place), day.rules
        values = [when, rules.currency, rules.period_minutes, rules.period_count, rules.model_dump_json()]
        connection.execute("INSERT INTO days VALUES ('base', ?, ?, ?, ?, ?)", values)
        for name, frame in (day.results | {f"input_{name}": rows for name, rows in day.inputs.items()}).items():
            if len(frame):
                rows = pa.Table.from_pandas(frame, preserve_index=False)
                frames[name].append(rows.append_column("day", pa.repeat(when, len(rows))))
    for name, spec in SPECS.items():
        if spec.also_in:
            frames[spec.also_in] += [rows.select(["day", *SPECS[spec.also_in].column_names]) for rows in frames[name]]
    for name, parts in frames.items():
        if parts:
            connection.register("new_rows", pa.concat_tables(parts, promote_options="permissive"))
            connection.execute(f"INSERT INTO {name} BY NAME SELECT 'base' AS scenario, * FROM new_rows")
    return connection


def write_days(folder, markets):
    """Write (tables, settings) as one market folder, a day for each from FIRST_DAY. Price limits go in their table."""
    rows, dated = defaultdict(list), defaultdict(dict)
    for place, (tables, settings) in enumerate(markets):
        day = FIRST_DAY + timedelta(place)
        rules = Settings.checked(settings).rules(day).model_dump()
        limits = {name: rules["dam"].pop(name) for name in ("price_floor", "price_cap")}
        standing = [limits] if limits["price_cap"] is not None else []
        for table, own in (tables | {"price_limits": [*tables.get("price_limits", ()), *standing]}).items():
            when = {"day": day} if INPUT_TABLES[table].has_day else {"valid_from": day, "valid_to": day}
            rows[table] += [when | row for row in own]
        dated["period_minutes"][day] = rules["period_minutes"]
        for section in RULE_SECTIONS:
            for name, value in rules[section].items():
                if value is not None:
                    dated[f"{section}.{name}"][day] = value
    (folder / "input").mkdir(parents=True)
    for table, own in rows.items():
        if own:
            pd.DataFrame(own, dtype=object).to_csv(folder / "input" / f"{table}.csv", index=False)
    (folder / "market.toml").write_text("".join(f"{key} = {_toml(values)}\n" for key, values in dated.items()))
    return folder


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(own)}" for key, own in value.items()) + "}"
    return json.dumps(value)
