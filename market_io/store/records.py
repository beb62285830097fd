"""What the store keeps about versions, publications and failures, beside the rows themselves."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from datetime import date
from hashlib import sha256
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa

    from schemas.rules.day import DayRules

INPUTS = "inputs"  # the stage that holds the input tables
PUBLISHED = "published"  # the stage that holds the audit
INPUT_PREFIX = "input_"


def hash_of(value: Any) -> str:
    """Hash plain data. Versions are made of these, so the way it hashes is part of the store's format."""
    return sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Version:
    """One day's output of a stage, or one of its input tables. It has an `id` once stored, and `rows` until then."""

    name: str  # the stage, or the view of the input table
    stage: str
    version: str
    code_version: int
    settings: str = "{}"
    upstream: tuple[str, ...] = ()  # names of the versions that it reads
    reads: tuple[str, ...] = ()  # the input views behind it and its upstream stages
    files: tuple[dict[str, str], ...] = ()
    warnings: tuple[str, ...] = ()
    row_counts: dict[str, int] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)  # by table, so that `verify` sees an edit
    rows: dict[str, pa.Table] = field(default_factory=dict, repr=False)
    id: int | None = None


@dataclass(frozen=True)
class ComputedDay:
    """A computed day on its way to publication."""

    scenario: str
    day: date
    rules: DayRules
    fingerprint: str  # of the input files
    method_hash: str  # of the rules and the code; the store's column is `recipe`
    versions: tuple[Version, ...]
    warnings: tuple[str, ...]  # from reading the files


@dataclass(frozen=True)
class Publication:
    """One revision of a day: the version that each table shows."""

    id: int
    scenario: str
    day: date
    revision: int
    rules: str
    fingerprint: str
    method_hash: str
    version_ids: dict[str, int]  # by table
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Failure:
    """Why the last attempt at a day published nothing. A day that had no files has no fingerprint."""

    scenario: str
    day: date
    stage: str
    message: str
    fingerprint: str = ""
    method_hash: str = ""
