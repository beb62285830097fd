"""The views of the store's own records. `market_io.store.views` has their SQL."""

from schemas.table import Table, column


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
    changes: str = column("On the row of `inputs`, the scenario's changes to its input, as JSON.", blank=True)


class Warnings(Table, name="warnings", key=("stage", "message")):
    """What looked wrong, but stopped nothing."""

    stage: str = column("The stage that noticed it.")
    message: str = column("The warning.")
