"""The kinds of input table, by how their rows are dated."""

from typing import Any

from schemas.table import SIDES, Table, column, period_column


class Periodic(Table):
    period: int = period_column()


class Standing(Periodic, any_time=True, has_validity=True):
    pass


class Register(Table, has_day=False, has_validity=True):
    pass


def side_column() -> Any:
    return column("`buy` or `sell`.", isin=SIDES)
