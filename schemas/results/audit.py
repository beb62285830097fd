"""The audit's verdicts."""

from schemas.table import Table, column


class Checks(Table, name="checks", key=("check",)):
    """The audit of a day, recomputed from its stored rows."""

    check: str = column("Name of the check.")
    passed: bool = column("Whether it held.")
    severity: str = column("`error` blocks the day; `warning` does not.", isin=("error", "warning"))
    detail: str = column("What was checked, or the worst breach.")
