"""What a stage's version covers: its code, its settings and the input columns that it reads, and its upstream's."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import reduce
from operator import getitem
from typing import Any

from assets.stages import STAGES, Reads
from market_io.store.records import INPUT_PREFIX, INPUTS, PUBLISHED, Version, hash_of
from schemas.rules.day import DayRules

ASSET_NAMES = (INPUTS, *STAGES, PUBLISHED)


@dataclass(frozen=True)
class _Basis:
    code: dict[str, int]
    settings: frozenset[str]
    reads: Reads


def code_versions() -> dict[str, int]:
    """Give each stage's code version."""
    return {name: stage.code_version for name, stage in STAGES.items()}


def recipe(rules: DayRules) -> str:
    """Hash all that a day depends on, apart from its input."""
    return hash_of([rules.model_dump(), code_versions()])


def ancestors(stage: str) -> set[str]:
    """Give every stage upstream of one."""
    return {name for parent in STAGES[stage].upstream for name in (parent, *ancestors(parent))}


def stage_versions(day: date, rules: DayRules, digests: Mapping[str, Mapping[str, str]]) -> dict[str, Version]:
    """Give every stage's version, before any is computed. `digests` has one for each input table and column."""
    values = rules.model_dump()
    bases: dict[str, _Basis] = {}
    versions = {}
    for name, stage in STAGES.items():
        basis = bases[name] = _basis(name, rules, [bases[parent] for parent in stage.upstream])
        settings = {path: reduce(getitem, path.split("."), values) for path in sorted(basis.settings)}
        content = {
            table: {column: one for column, one in digests[table].items() if columns is None or column in columns}
            for table, columns in basis.reads.items()
            if table in digests
        }
        versions[name] = Version(
            name=name,
            stage=name,
            version=hash_of([day, name, basis.code, settings, content]),
            code_version=stage.code_version,
            settings=json.dumps(settings, ensure_ascii=False),
            upstream=(*stage.upstream, *(INPUT_PREFIX + table for table in stage.reads(rules))),
            reads=tuple(INPUT_PREFIX + table for table in basis.reads),
        )
    return versions


def changed_settings(before: str, after: str) -> list[str]:
    """Describe how two sets of rules, given as JSON, differ."""
    old, new = _flat(json.loads(before)), _flat(json.loads(after))
    return [
        f"{key}: {json.dumps(old.get(key), ensure_ascii=False)} -> {json.dumps(new.get(key), ensure_ascii=False)}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def _flat(rules: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in rules.items():
        flat |= {f"{name}.{key}": one for key, one in value.items()} if isinstance(value, dict) else {name: value}
    return flat


def _basis(name: str, rules: DayRules, upstream: list[_Basis]) -> _Basis:
    stage = STAGES[name]
    reads: Reads = {}
    for source in (*(one.reads for one in upstream), stage.reads(rules)):
        for table, columns in source.items():
            earlier = reads.get(table, ())
            reads[table] = None if earlier is None or columns is None else (*earlier, *columns)
    inherited = frozenset(path for one in upstream for path in one.settings).difference(stage.ignores)
    code = {key: value for one in upstream for key, value in one.code.items()}
    return _Basis(code | {name: stage.code_version}, inherited.union(stage.settings), reads)
