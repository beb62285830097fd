"""The last asset: the audited day, as the views show it. `market_io.audit` holds the checks."""

from __future__ import annotations

from collections.abc import Sequence

from market_io.audit import CHECKS, CheckResult
from market_io.store.records import INPUTS, PUBLISHED, Version, hash_of

DESCRIPTION = "The audited day, as the views show it."
CODE_VERSION = 3  # raise it whenever a check changes, so that stored days are audited again
FIGURES = {"daily_summary": "max(COLUMNS('^(welfare|mean_price|constraint_cost|imbalance_cost)$'))"}


def audit_hash(audited: Sequence[Version]) -> str:
    """Give the version that today's checks have on these input tables and stages."""
    return hash_of([sorted(version.version for version in audited), CODE_VERSION, [check.name for check in CHECKS]])


def audit_version(audited: Sequence[Version], results: Sequence[CheckResult]) -> Version:
    """Give the verdicts as a version to store. A check that failed without blocking the day is a warning of it."""
    import pyarrow as pa

    from market_io.store.tables import arrow_schema, with_rows

    schema = arrow_schema("checks")
    records = [{name: getattr(result, name) for name in schema.names} for result in results]
    version = Version(
        name=PUBLISHED,
        stage=PUBLISHED,
        version=audit_hash(audited),
        code_version=CODE_VERSION,
        upstream=tuple(version.name for version in audited if version.stage != INPUTS),
        reads=tuple(version.name for version in audited if version.stage == INPUTS),
        warnings=tuple(f"{result.check}: {result.detail}" for result in results if not result.passed),
    )
    return with_rows(version, {"checks": pa.Table.from_pylist(records, schema)})
