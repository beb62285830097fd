"""One entry of `[[scenarios.NAME.change]]`: what a scenario does to the input tables."""

import json
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_serializer, model_validator

from schemas.rules.section import Flag, Number, Section, describe_unknown

# The starts of the ids of the orders that changes add, and what stands for their file.
BUY_BACK = "buyback:"
GROWTH = "growth:"
CHANGE_SOURCE = "change"

Cell = Flag | Number | str
_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class Change(Section):
    """A change to the rows of one table, an outage, or a growth of demand."""

    table: str | None = Field(None, description="The input table whose rows change.")
    where: dict[str, Annotated[tuple[Cell, ...], _ONE_OR_MORE]] = Field(
        {}, description="Only rows with these values, in the table or in `units`. A list means any of them."
    )
    scale: dict[str, Number] = Field({}, description="Multiply these columns.")
    add: dict[str, Number] = Field({}, description="Add to these columns.")
    set: dict[str, Cell] = Field({}, description='Replace the values of these columns; `""` blanks them.')
    drop: Flag = Field(False, description="Remove the rows.")
    outage: Annotated[tuple[str, ...], _ONE_OR_MORE] = Field((), description="Units that are out.")
    demand: Number | None = Field(None, ge=0, description="Multiply demand.")
    first_day: date | None = Field(None, alias="from", description="First day on which the change holds.")
    last_day: date | None = Field(None, alias="to", description="Last day on which it holds.")
    periods: Annotated[tuple[Annotated[int, Field(strict=True, ge=1, le=100)], ...], _ONE_OR_MORE] = Field(
        (), description="Only these periods."
    )

    def holds_on(self, day: date) -> bool:
        """Tell whether a day lies between `from` and `to`."""
        return (self.first_day or day) <= day <= (self.last_day or day)

    def __str__(self) -> str:
        if self.outage:
            words = [f"outage of {', '.join(self.outage)}"]
        elif self.demand is not None:
            words = [f"demand x {show_value(self.demand)}"]
        else:
            edits = [
                f"{self.table}.{column} {sign} {show_value(value)}"
                for sign, values in (("x", self.scale), ("+", self.add), ("=", self.set))
                for column, value in values.items()
            ]
            words = [", ".join(edits).replace("+ -", "- ") or f"drop {self.table}"]
        if self.where:
            terms = (f"{column} is {' or '.join(map(show_value, values))}" for column, values in self.where.items())
            words.append(f"where {' and '.join(terms)}")
        if self.periods:
            words.append(f"in period{'s' * (len(self.periods) > 1)} {', '.join(map(str, self.periods))}")
        words += [f"{word} {day}" for word, day in (("from", self.first_day), ("to", self.last_day)) if day]
        return " ".join(words)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key, value in values.items() if isinstance(values, dict) else ():
            if key not in known:
                raise ValueError(describe_unknown(key, known))
            if key in ("outage", "periods") and value == []:
                raise ValueError(f"`{key}` is an empty list")
        return values

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        edits = bool(self.scale or self.add or self.set)
        if bool(self.table or edits or self.drop) + bool(self.outage) + (self.demand is not None) != 1:
            raise ValueError("a change has exactly one of `table`, `outage` and `demand`")
        if (edits or self.drop) and not self.table:
            raise ValueError("name the `table` whose rows change")
        if self.table and edits == self.drop:
            raise ValueError("a change to a table has either `scale`, `add` or `set`, or else `drop = true`")
        if self.outage and self.where:
            raise ValueError("an outage names its units, and takes no `where`")
        if empty := [column for column, values in self.where.items() if not values]:
            raise ValueError(f"where.{empty[0]} is an empty list")
        if self.first_day and self.last_day and self.first_day > self.last_day:
            raise ValueError(f"`from`, {self.first_day}, is after `to`, {self.last_day}")
        return self

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        """Keep only the keys that are in use, under the names that `market.toml` gives them."""
        given = {
            field.alias or name: getattr(self, name)
            for name, field in type(self).model_fields.items()
            if getattr(self, name) != field.default
        }
        return dict(json.loads(json.dumps(given, default=str)))


def show_value(value: Cell) -> str:
    """Write a value as a user would: a whole number without `.0`, and no digit lost."""
    if isinstance(value, bool):
        return str(value).lower()
    return (value or "blank") if isinstance(value, str) else repr(float(value) + 0.0).removesuffix(".0")
