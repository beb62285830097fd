"""How Dagster shows the stages: an asset for each, and the audit as their checks."""

import dagster as dg

from assets import ingest, publish
from assets.engine.stages import STAGES, upstream
from assets.engine.versions import code_versions
from market_io.audit import CHECKS
from market_io.store.records import INPUT_PREFIX, INPUTS, PUBLISHED
from market_io.store.tables import TABLES
from schemas.table import Column


def asset_specs(partitions: dg.PartitionsDefinition) -> list[dg.AssetSpec]:
    """Describe the assets, upstream first."""
    inputs = tuple(name for name in TABLES if name.startswith(INPUT_PREFIX))
    code = code_versions()
    facts = [
        (INPUTS, ingest.DESCRIPTION, (), inputs),
        *((name, stage.description, dependencies(name), stage.tables) for name, stage in STAGES.items()),
        (PUBLISHED, publish.DESCRIPTION, dependencies(PUBLISHED), ("checks",)),
    ]
    return [
        dg.AssetSpec(
            name,
            description=f"{description}\n\nViews: {', '.join(f'`{table}`' for table in tables)}.",
            deps=parents,
            code_version=str(code[name]),
            group_name="market",
            kinds={"duckdb"},
            partitions_def=partitions,
            skippable=True,
            metadata={
                "dagster/column_schema": dg.TableSchema(
                    [_column(table, column) for table in tables for column in TABLES[table].columns]
                )
            },
        )
        for name, description, parents, tables in facts
    ]


def dependencies(asset: str) -> tuple[str, ...]:
    """Give the assets that one reads. The audit reads them all."""
    if asset == PUBLISHED:
        return (INPUTS, *STAGES)
    return (*([INPUTS] if STAGES[asset].inputs else []), *upstream(asset))


def check_specs() -> list[dg.AssetCheckSpec]:
    """Describe the audit. A blocking check that fails keeps its day from being published."""
    return [
        dg.AssetCheckSpec(
            check.name, asset=check.stage, description=check.description, blocking=check.severity == "error"
        )
        for check in CHECKS
    ]


def _column(table: str, column: Column) -> dg.TableColumn:
    description = f"{column.description} [{column.unit}]" if column.unit else column.description
    constraints = dg.TableColumnConstraints(nullable=column.nullable)
    return dg.TableColumn(f"{table}.{column.name}", column.sql_type, description, constraints)
