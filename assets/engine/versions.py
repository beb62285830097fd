"""What a stage's version covers: its code, its settings and the input columns that it reads, and its upstream's."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from typing import Any

from pydantic_core import to_jsonable_python

from assets import Reads, Stage, ingest, publish
from assets.engine.stages import STAGES, upstream
from market_io.audit import CHECKS
from market_io.store.records import INPUT_PREFIX, INPUTS, PUBLISHED, Version, hash_of
from schemas.discovery import schemas_digest
from schemas.rules.day import DayRules

ASSET_NAMES = (INPUTS, *STAGES, PUBLISHED)


@dataclass(frozen=True)
class _Basis:
    """All that a stage rests on, through its upstream stages too."""

    code: dict[str, Any]  # by stage
    settings: frozenset[str]
    reads: Reads


def code_versions() -> dict[str, int]:
    """Give each asset's code version."""
    stages = {name: stage.code_version for name, stage in STAGES.items()}
    return {INPUTS: ingest.CODE_VERSION, **stages, PUBLISHED: publish.CODE_VERSION}


def code_hash() -> str:
    """Hash all of Rynok that a published day depends on: code versions, table models and the list of checks."""
    return hash_of([code_versions(), schemas_digest(), [check.name for check in CHECKS]])


def method_hash(rules: DayRules) -> str:
    """Hash all that a day depends on, apart from its input. It starts with `code_hash`."""
    return f"{code_hash()}-{hash_of(rules.model_dump())}"


def is_todays_code(stored_method_hash: str) -> bool:
    """Say whether a day with this `method_hash` was published by the code that runs now."""
    return stored_method_hash.startswith(code_hash())


def stage_versions(day: date, rules: DayRules, digests: Mapping[str, Mapping[str, str]]) -> dict[str, Version]:
    """Give every stage's version, before any is computed. `digests` has one for each input table and column."""
    bases: dict[str, _Basis] = {}
    versions = {}
    for name, stage in STAGES.items():
        basis = bases[name] = _basis(stage, rules, [bases[parent] for parent in upstream(name)])
        settings = {path: to_jsonable_python(attrgetter(path)(rules)) for path in sorted(basis.settings)}
        content = {
            table: {column: digest for column, digest in digests[table].items() if read is None or column in read}
            for table, read in basis.reads.items()
            if table in digests
        }
        versions[name] = Version(
            name=name,
            stage=name,
            version=hash_of([day, name, basis.code, settings, content]),
            code_version=stage.code_version,
            settings=json.dumps(settings, ensure_ascii=False),
            upstream=(*upstream(name), *(INPUT_PREFIX + table for table in stage.reads(rules))),
            reads=tuple(INPUT_PREFIX + table for table in basis.reads),
        )
    return versions


def changed_settings(before: str, after: str) -> list[str]:
    """Describe how two sets of rules, given as JSON, differ. A setting that one of them predates has its default."""
    old, new = _flat(before), _flat(after)
    return [
        f"{key}: {json.dumps(old.get(key), ensure_ascii=False)} -> {json.dumps(new.get(key), ensure_ascii=False)}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def _flat(rules_json: str) -> dict[str, Any]:
    try:
        rules = DayRules.model_validate_json(rules_json).model_dump(mode="json")
    except ValueError:  # edited in the store, which `verify` reports
        rules = json.loads(rules_json)
    flat: dict[str, Any] = {}
    for name, value in rules.items():
        flat |= {f"{name}.{key}": own for key, own in value.items()} if isinstance(value, dict) else {name: value}
    return flat


def _basis(stage: Stage, rules: DayRules, parents: list[_Basis]) -> _Basis:
    from schemas.results import RESULT_TABLES

    reads: dict[str, tuple[str, ...] | None] = {}
    for source in (*(parent.reads for parent in parents), stage.reads(rules)):
        for table, columns in source.items():
            earlier = reads.get(table, ())
            reads[table] = None if earlier is None or columns is None else (*earlier, *columns)
    inherited = frozenset(path for parent in parents for path in parent.settings).difference(stage.ignores)
    code = {name: own for parent in parents for name, own in parent.code.items()}
    # With its columns in the version, a stage whose model gains one is computed again.
    code[stage.name] = [stage.code_version, {table: RESULT_TABLES[table].column_names for table in stage.tables}]
    return _Basis(code, inherited.union(stage.settings), reads)
