"""Settings that say how to read the user's files."""

from datetime import date
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal
from unicodedata import normalize

from pydantic import BeforeValidator, Field, field_validator

from schemas.rules.section import Flag, Section, TimeZone


def _spell(value: Any) -> Any:
    """Write a TOML number, flag or date as a cell would hold it."""
    if isinstance(value, bool | int | float | date):
        return f"{value:.15g}" if isinstance(value, float) else str(value).lower()
    return value


Limit = Annotated[int, Field(strict=True, ge=1)]
Cell = Annotated[str, BeforeValidator(_spell)]


class FileSettings(Section):
    """What a file may leave open. With no setting, a file that is ambiguous is refused."""

    table: str | None = Field(None, description="Which table the file is, whatever its name.", examples=["load"])
    sheets: tuple[str, ...] = Field((), description='Read only these worksheets, such as `["Ціна_РДН"]`.')
    columns: dict[str, str] = Field({}, description='As `[columns]`, and also by position, such as `{ "#1" = "day" }`.')
    fill: dict[str, Cell] = Field(
        {}, description='Values for columns that the file lacks, such as `{ zone = "IPS", month = "2025-03" }`.'
    )
    day_from_name: Flag | None = Field(
        None,
        description="If true, a table that may hold on all days takes the day in its name or title, as others do.",
        examples=[True],
    )
    fill_down: tuple[str, ...] | None = Field(
        None,
        description="Columns in which a blank cell repeats the one above. With `[]`, none does.",
        examples=[["day"]],
    )
    keep: dict[str, Cell | tuple[Cell, ...]] = Field(
        {}, description='Read only rows with these values, such as `{ MATCHED = "O" }`; a list means any of them.'
    )
    values: str | None = Field(
        None,
        description="Which column the cells hold where hours, days or zones run across, or no header says.",
        examples=["actual_mw"],
    )
    totals: Literal["drop", "keep"] | None = Field(
        None, description="With `keep`, rows that look like totals are read like any other.", examples=["keep"]
    )
    curves: Literal["steps", "points"] | None = Field(
        None,
        description="Whether rows of `curves` are steps, or corner points joined by straight lines. "
        "If unset they are steps, unless two rows have one price.",
        examples=["points"],
    )
    overlap: Literal["add", "latest"] | None = Field(
        None,
        description="What to do when most of a day's rows with no id have a twin elsewhere: count both, "
        "or let the file that spans fewer days, then the later name, replace the other.",
        examples=["latest"],
    )
    encoding: str | None = Field(
        None, description="Code page of text that is neither UTF-8 nor UTF-16.", examples=["cp1251"]
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, which settles numbers such as `1,500`.", examples=[","]
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        None, description="Day or month first, which settles dates such as `01/02/2025`.", examples=["dmy"]
    )
    time_labels: Literal["start", "end", "elapsed"] | None = Field(
        None,
        description="What `01:00` in the period column marks: the period's start or end by the clock, "
        "or its end in hours since the day began. With `start`, a column of hours counts from 0.",
        examples=["end"],
    )
    timestamp_labels: Literal["start", "end"] | None = Field(
        None, description="Whether a timestamp marks its period's start or its end.", examples=["end"]
    )
    ignore_offsets: Flag | None = Field(
        None,
        description="If true, timestamps are clock time, whatever offset they claim. "
        "If false, their offsets hold even against a column of dates.",
        examples=[True],
    )
    repeated_hour: Literal["first", "second", "in_order"] | None = Field(
        None,
        description="Which of autumn's two equal hours a time with no offset means. "
        "With `in_order`, the first half of the rows that are alike belongs to the first.",
        examples=["in_order"],
    )
    timezone: TimeZone | None = Field(
        None, description="Time zone of timestamps with no offset, if not the market's.", examples=["UTC"]
    )
    blank_words: tuple[str, ...] = Field((), description='Cells to read as blank, such as `["-", "n/a"]`.')
    words: dict[str, str] = Field(
        {}, description='Your own words for sides, kinds and flags, such as `{ Kauf = "buy", ja = "true" }`.'
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not an encoding, such as cp1251") from None
        return name


class InputSettings(FileSettings):
    """How to read files that do not say so themselves, and how much input to accept."""

    files: dict[str, FileSettings] = Field(
        {},
        description='The keys above for some files only, by name or path: `{ "load_*.csv" = { timezone = "UTC" } }`.',
    )
    max_file_mb: Limit = Field(20_000, description="Largest file, in megabytes.")
    max_unpacked_mb: Limit = Field(50_000, description="Most that one gzip, zip or Parquet file may unpack to.")
    max_unpack_ratio: Limit = Field(
        200, description="Most times its own size that a file may unpack to, once past 100 megabytes."
    )
    max_document_mb: Limit = Field(
        1_000, description="Largest workbook, XML or exchange file, unpacked. These are read whole, not streamed."
    )
    max_zones: Limit = Field(500, description="Most zones on one day.")
    max_orders_per_day: Limit = Field(10_000_000, description="Most rows of one table on one day.")

    def for_file(self, label: str) -> FileSettings:
        """Give the settings of a file, a member or a sheet, such as `input/may.zip#load.csv`. Later patterns win."""
        values = self.model_dump(include=set(FileSettings.model_fields), exclude_defaults=True)
        for pattern, own in self.files.items():
            if matches(pattern, label):
                for key, value in own.model_dump(exclude_defaults=True).items():
                    values[key] = values.get(key, {}) | value if key in ("columns", "fill", "keep") else value
        return FileSettings.model_validate(values)


def matches(pattern: str, label: str) -> bool:
    """Tell whether a pattern of `[input.files]` fits a file, or the archive or workbook around it."""
    steps, pattern = normalize("NFC", label).lower().split("#"), normalize("NFC", pattern).lower().replace("#", "/")
    paths = ["/" + "/".join(steps[:count]) for count in range(1, len(steps) + 1)]
    return any(fnmatchcase(path, f"*/{pattern}") or path.endswith(f"/{pattern}") for path in paths)
