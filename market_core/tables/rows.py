"""The edge of the library: checked arrays out of users' DataFrames, and checked settings out of keywords."""

import operator
from collections.abc import Sequence
from datetime import date
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints, constant, owned, round_mw
from market_core.tables.labels import Labels, as_text, blanks, encode, is_blank
from schemas.errors import MOST_FAULTS_SHOWN, Fault, InputError, SettingsError
from schemas.rules.section import Section, describe_unknown

Rules = TypeVar("Rules", bound=Section)

MOST_PERIODS = 100
_NO_ROWS = pd.DataFrame()


class InputRows:
    """One input table of one day. A table that is absent or empty has every column, and no rows."""

    def __init__(self, name: str, frame: pd.DataFrame | None) -> None:
        self.name = name
        self.frame = _NO_ROWS if frame is None else frame
        self._count = len(self.frame)
        self._columns = set(self.frame.columns.tolist()) if self._count else set()
        self._texts: dict[str, pa.Array] = {}
        self._labels: dict[str, Labels] = {}
        self._numbers: dict[str, np.ndarray] = {}
        if self.has("timestamp") and not self.has("period"):
            remedy = "Give `period`: the library knows no time zone."
            raise InputError([Fault("timestamps cannot be placed", remedy, name, column="timestamp")])

    def __len__(self) -> int:
        return self._count

    def only_day(self) -> date | None:
        """Give the day that the rows name, if they do."""
        days = self._days("day").dropna().unique() if self.has("day") else []
        if len(days) > 1:
            raise InputError([Fault("there are several days", "Pass one day at a time.", self.name, column="day")])
        return days[0].date() if len(days) else None

    def on(self, day: date | None) -> "InputRows":
        """Keep the rows that hold on a day, by their `day`, `valid_from` and `valid_to`."""
        if day is None:
            self.only_day()
        dropped, moment = np.zeros(len(self), dtype=bool), pd.Timestamp(day)
        for column, excludes in (("day", operator.ne), ("valid_from", operator.gt), ("valid_to", operator.lt)):
            if self.has(column) and day:
                dropped |= excludes(days := self._days(column), moment) & days.notna()
            elif self.has(column) and column != "day":
                self.refuse(self._days(column).notna(), column, "the day is not known", "Give the orders a `day`.")
        return InputRows(self.name, self.frame[~dropped]) if dropped.any() else self

    def _days(self, column: str) -> pd.DatetimeIndex:
        codes, given = pd.factorize(self.frame[column])
        days = pd.to_datetime([str(day)[:10] for day in given], format="%Y-%m-%d", errors="coerce")
        self.refuse(np.append(days.isna(), False)[codes], column, "this is not a day", "Write it as 2025-01-15.")
        return days.append(pd.DatetimeIndex([pd.NaT]))[codes]

    def has(self, column: str) -> bool:
        """Say whether there are rows with this column."""
        return column in self._columns

    def raw_numbers(self, column: str) -> np.ndarray:
        """Read a column that is there as whole numbers or floats, whatever their values."""
        if column not in self._numbers:
            series = self.frame[column]
            if not pd.api.types.is_numeric_dtype(series.dtype):
                parsed = pd.to_numeric(series, errors="coerce")
                self.refuse(np.asarray(parsed.isna() & series.notna()), column, "this is not a number", "Correct it.")
                series = parsed
            plain = series.dtype in (np.dtype(np.int64), np.dtype(np.float64))
            self._numbers[column] = np.asarray(series.array) if plain else series.to_numpy(np.float64, na_value=np.nan)
        return self._numbers[column]

    def numbers(self, column: str, default: float | None = None, least: float = -np.inf) -> Floats:
        """Read finite numbers, not to be changed. With no default, the column and every value must be there."""
        if not self._present(column, default is None):
            return constant(len(self), np.nan if default is None else float(default))
        values = owned(self.raw_numbers(column), np.float64)
        lowest, highest = values.min(), values.max()
        if not (np.isfinite(lowest) and np.isfinite(highest) and lowest >= least):
            self.refuse(np.isinf(values), column, "the number is infinite", "Give a finite one.")
            self.refuse(values < least, column, f"the value is below {least:g}", "Correct it.")
            if default is None:
                self.refuse(np.isnan(values), column, "the value is blank", "Fill it in.")
            elif not np.isnan(default):
                values = np.where(np.isnan(values), default, values)
        return values

    def volumes(self, column: str, default: float | None = None, least: float = 0.0) -> Floats:
        """Read volumes, rounded to 0.001 MW."""
        return round_mw(self.numbers(column, default, least))

    def text(self, column: str, *, required: bool = True) -> pa.Array:
        """Read labels."""
        if not self._present(column, required):
            return blanks(len(self))
        if column not in self._texts:
            self._texts[column] = as_text(self.frame[column])
        text = self._texts[column]
        if required and text.null_count:
            self.refuse(is_blank(text), column, "the value is blank", "Fill it in.")
        return text

    def labels(self, column: str, *, required: bool = True) -> Labels:
        """Read labels as codes."""
        text = self.text(column, required=required)
        if column not in self._labels:
            self._labels[column] = encode(text)
        return self._labels[column]

    def choice(self, column: str, words: Sequence[str], *, required: bool = True) -> Ints:
        """Read one of a few words, as its place among them. A blank means the first."""
        labels = self.labels(column, required=required)
        if not set(labels.names.to_pylist()) <= set(words):
            unknown = (labels.places(words) < 0) & (labels.codes >= 0)
            self.refuse(unknown, column, "the word is unknown", f"Write {' or '.join(words)}.")
        return labels.places(words, blank=0)

    def flags(self, column: str, *, default: bool) -> Flags:
        """Read true or false."""
        if not self.has(column):
            return np.full(len(self), default)
        series = self.frame[column]
        if not pd.api.types.is_bool_dtype(series.dtype):
            unknown = np.asarray(series.notna() & ~series.isin([True, False]))
            self.refuse(unknown, column, "this is neither True nor False", "Correct it.")
        return series.astype("boolean").to_numpy(dtype=bool, na_value=default)

    def periods(self, count: int | None = None) -> Ints:
        """Read the `period` column."""
        if not self._present("period", required=True):
            return np.zeros(0, dtype=np.int64)
        values, last = self.raw_numbers("period"), count or MOST_PERIODS
        if values.dtype != np.int64 or values.min() < 1 or values.max() > last:
            values = self.numbers("period")
            wrong = (values % 1 != 0) | (values < 1) | (values > last)
            self.refuse(wrong, "period", "there is no such period", f"Use 1 to {last}.")
        return owned(values, np.int64)

    def unique(self, *key: str) -> "InputRows":
        """Refuse two rows with one key."""
        if len(self) > 1:
            number = np.zeros(len(self), dtype=np.int64)
            for column in filter(self.has, key):
                by_value = column in ("day", "period", "price")
                codes = (
                    pd.factorize(self.frame[column].to_numpy())[0]
                    if by_value
                    else self.labels(column, required=False).codes
                )
                number = number * (codes.max() + 2) + codes + 1
                number = pd.factorize(number)[0] if number.max() > 2**31 else number
            ordered = np.sort(number)
            if len(twice := ordered[1:][ordered[1:] == ordered[:-1]]):
                self.refuse(np.isin(number, twice), ", ".join(key), "rows share this key", "Keep one of them.")
        return self

    def standing(self, periods: Ints, *key: str) -> "InputRows":
        """Spell out rows with a blank period, for the periods given. The most specific row wins."""
        self.unique("day", "period", *key)
        if not len(self):
            return self
        period = self.numbers("period", np.nan, least=1)
        self.refuse(period % 1 > 0, "period", "there is no such period", "Use whole numbers.")
        dated = self.frame["day"].notna().to_numpy() if self.has("day") else np.zeros(len(self), dtype=bool)
        named, blank = np.flatnonzero(np.isin(period, periods)), np.flatnonzero(np.isnan(period))
        if not len(blank) and dated.all() == dated.any():
            return self if len(named) == len(self) else InputRows(self.name, self.frame.iloc[named])
        rows = np.concatenate([named, np.repeat(blank, len(periods))])
        spelled = np.concatenate([period[named], np.tile(periods, len(blank))])
        order = np.argsort(2 * dated[rows] + ~np.isnan(period[rows]), kind="stable")
        frame = self.frame.iloc[rows[order]].assign(period=spelled[order])
        return InputRows(self.name, frame.drop_duplicates(["period", *filter(self.has, key)], keep="last"))

    def refuse(self, wrong: Flags, column: str, cause: str, remedy: str) -> None:
        """Raise an `InputError` for the flagged rows, if any. It names their file and row, else their index."""
        if not wrong.any():
            return
        places = np.flatnonzero(wrong)[:MOST_FAULTS_SHOWN]
        raise InputError([Fault(cause, remedy, *self.source(place), column) for place in places], int(wrong.sum()))

    def source(self, place: int) -> tuple[str, Any]:
        """Give the file and row that a row came from, else the table's name and the row's index."""
        file = self.frame["source_file"].iloc[place] if self.has("source_file") else self.name
        return file, self.frame["source_row"].iloc[place] if self.has("source_row") else self.frame.index[place]

    def require(self, column: str) -> None:
        """Refuse rows that lack this column."""
        if self._count and column not in self._columns:
            raise InputError([Fault("the column is missing", "Add it.", self.name, column=column)])

    def _present(self, column: str, required: bool) -> bool:
        if required:
            self.require(column)
        return self.has(column)


def read_settings(section: type[Rules], settings: dict[str, Any], allowed: Sequence[str] = ()) -> Rules:
    """Check the settings that a function takes as keywords: those `allowed`, or else all of the section's."""
    known = list(allowed or section.model_fields)
    for name in sorted(settings.keys() - set(known)):
        raise SettingsError(describe_unknown(name, known, "argument"))
    return section.checked(
        {name: value.item() if isinstance(value, np.generic) else value for name, value in settings.items()}
    )


def read_hours(period_minutes: int) -> float:
    """Give the length of a period in hours."""
    if period_minutes not in (60, 30, 15):
        raise SettingsError(f"period_minutes should be 60, 30 or 15, not {period_minutes!r}")
    return period_minutes / 60
