"""Where the search for the mandatory set was cut short."""

from schemas.table import Table, column, period_column


class MandatoryGaps(Table, name="mandatory_gaps", key=("period", "aim")):
    """Periods in which the search for `min_units` reached `mandatory.work_limit`. It is usually empty."""

    period: int = period_column()
    aim: str = column("The first aim that is not proven to be at its least.")
    gap: float = column("(Its value - the proven bound) / its value; the widest, if several searches ended so.", ge=0)
