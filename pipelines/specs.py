"""How Dagster shows the stages: an asset for each, and the audit as their checks."""

import dagster as dg

from assets.engine.compute import INPUTS_CODE_VERSION
from assets.stages import STAGES
from market_io.audit import CHECKS
from market_io.store.records import INPUT_PREFIX, INPUTS, PUBLISHED
from market_io.store.tables import TABLES
from schemas.table import Column


def asset_specs(partitions: dg.PartitionsDefinition) -> list[dg.AssetSpec]:
    """Describe the assets, upstream first."""
    inputs = tuple(name for name in TABLES if name.startswith(INPUT_PREFIX))
    facts = [
        (INPUTS, "The day's input tables, read from the files and validated.", (), inputs, INPUTS_CODE_VERSION),
        *(
            (one.name, one.description, one.upstream or (INPUTS,), one.tables, one.code_version)
            for one in STAGES.values()
        ),
        (PUBLISHED, "The audited day, as the views show it.", tuple(STAGES)[-1:], ("checks",), None),
    ]
    return [
        dg.AssetSpec(
            name,
            description=f"{description}\n\nViews: {', '.join(f'`{table}`' for table in tables)}.",
            deps=upstream,
            code_version=None if code_version is None else str(code_version),
            group_name="market",
            kinds={"duckdb"},
            partitions_def=partitions,
            skippable=True,
            metadata={
                "dagster/column_schema": dg.TableSchema(
                    [_column(table, one) for table in tables for one in TABLES[table].columns]
                )
            },
        )
        for name, description, upstream, tables, code_version in facts
    ]


def check_specs() -> list[dg.AssetCheckSpec]:
    """Describe the audit. A blocking check that fails keeps its day from being published."""
    return [
        dg.AssetCheckSpec(one.name, asset=one.stage, description=one.description, blocking=one.severity == "error")
        for one in CHECKS
    ]


def _column(table: str, column: Column) -> dg.TableColumn:
    description = f"{column.description} [{column.unit}]" if column.unit else column.description
    constraints = dg.TableColumnConstraints(nullable=column.nullable)
    return dg.TableColumn(f"{table}.{column.name}", column.sql_type, description, constraints)
