"""The views that the store derives, and the columns that it adds to every table."""

from dataclasses import replace

from schemas.table import PRICE, Column, Table, TableSpec, column, describe


def _added(name: str, sql_type: str, description: str) -> Column:
    return Column(name, sql_type, description, unit="", nullable=False, optional=False, default=None, choices=())


DAY_COLUMNS = (
    _added("scenario", "VARCHAR", "The scenario; the plain settings are `base`."),
    _added("day", "DATE", "The local day of delivery."),
)
PERIOD_START = _added("period_start", "TIMESTAMPTZ", "The moment at which the period begins.")
SOURCE_COLUMNS = (
    _added("source_file", "VARCHAR", "The file that gave this row; `lineage` has its SHA-256."),
    _added("source_row", "INTEGER", "Its line or sheet row in that file."),
)


class Days(Table, name="days", key=()):
    """Every published day, with the rules under which it ran."""

    revision: int = column("Counts the publications of this day and scenario, from 1.")
    timezone: str = column("The market's time zone.")
    currency: str = column("Currency of the results.")
    period_minutes: int = column("Length of a period.", "minutes")
    period_count: int = column("Periods in the local day.")
    day_start: str = column("The moment at which the day begins.")
    rules: str = column("Every setting in force, as JSON.")
    published_at: str = column("When this revision was published.")
    run_id: str = column("The Dagster run that published it.")


class Lineage(Table, name="lineage", key=("stage",)):
    """Where each stage of a day came from."""

    stage: str = column("The asset's name.")
    version: str = column("A hash of its code version, its settings and the content that it reads.")
    upstream: str = column("The stages and input tables that it reads directly, with their versions.")
    source_files: str = column("The files behind it and its upstream stages, as they were when their rows were stored.")
    settings: str = column("The settings that it and its upstream stages use, as JSON.")
    code_version: int = column("Rises whenever a change to the stage's code can change its results.")
    release: str = column("The release of Rynok that computed it.")
    run_id: str = column("The Dagster run that computed it.")
    computed_at: str = column("When it was stored.")


class Warnings(Table, name="warnings", key=("stage", "message")):
    """What looked wrong, but stopped nothing."""

    stage: str = column("The stage that noticed it.")
    message: str = column("The warning.")


class Backtest(Table, name="backtest", key=("period", "zone")):
    """Our prices beside the operator's, wherever both exist."""

    period: int = column("Period of the local day, from 1.")
    zone: str = column("The zone.")
    published_price: float = column("The operator's price.", PRICE)
    price: float = column("Our price.", PRICE)
    error: float = column("Our price less the published one.", PRICE)
    price_low: float = column("Least valid price.", PRICE)
    price_high: float = column("Greatest valid price.", PRICE)
    in_range: bool = column("True if the published price lies between those two, within 0.01.")


# No DataFrame ever holds these views, so the types that only SQL has are given here.
_SQL_TYPES = {
    **dict.fromkeys(("day_start", "published_at", "computed_at"), "TIMESTAMPTZ"),
    "upstream": "STRUCT(stage VARCHAR, version VARCHAR)[]",
    "source_files": "STRUCT(input_table VARCHAR, path VARCHAR, sha256 VARCHAR)[]",
}


def _typed(spec: TableSpec) -> TableSpec:
    columns = tuple(replace(one, sql_type=_SQL_TYPES.get(one.name, one.sql_type)) for one in spec.columns)
    return replace(spec, columns=columns)


STORE_VIEWS = {name: _typed(spec) for name, spec in describe(Days, Lineage, Warnings, Backtest).items()}
