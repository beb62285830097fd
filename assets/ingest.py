"""The first asset: the day's input tables, read from the files and validated. `market_io.inputs` does the reading."""

from __future__ import annotations

import json
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

from market_io.store.records import INPUT_PREFIX, INPUTS, Version, hash_of

if TYPE_CHECKING:
    from market_io.inputs import DayInputs
    from schemas.rules.day import DayRules

DESCRIPTION = "The day's input tables, read from the files and validated."
CODE_VERSION = 2  # raise it whenever the same files may come to give other rows

Digests = dict[str, dict[str, str]]  # by input table and column


def input_versions(
    day: date, rules: DayRules, inputs: DayInputs, stored: Collection[str]
) -> tuple[list[Version], Digests]:
    """Version each table that has rows by its content, which leaves out the files and rows that it came from.

    A version carries its rows unless its hash is among the `stored`.
    """
    from market_io.store.tables import column_digests, table_digest, to_arrow
    from schemas.inputs import INPUT_TABLES

    versions, digests = [], {}
    settings = json.dumps(rules.model_dump(include={"timezone", "period_minutes"}))
    for table, spec in INPUT_TABLES.items():
        if inputs.tables[table].empty:
            continue
        name = INPUT_PREFIX + table
        rows = to_arrow(name, inputs.tables[table])
        columns = column_digests(rows)
        digests[table] = {column: digest for column, digest in columns.items() if column in spec.column_names}
        version = Version(name, INPUTS, hash_of([day, name, digests[table]]), CODE_VERSION, settings)
        if version.version not in stored:
            files = inputs.sources.get(table, ())
            version = replace(
                version,
                files=tuple({"input_table": table, "path": file.path, "sha256": file.sha256} for file in files),
                row_counts={name: len(rows)},
                digests={name: table_digest(columns)},
                rows={name: rows},
            )
        versions.append(version)
    return versions, digests
