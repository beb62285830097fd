"""Settings that say how to read the user's files."""

from fnmatch import fnmatchcase
from typing import Annotated, Literal

from pydantic import Field, field_validator

from schemas.rules.section import Section, TimeZone

Limit = Annotated[int, Field(strict=True, ge=1)]


class FileSettings(Section):
    """What a file may leave open. With no setting, a file that is ambiguous is refused."""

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

    def for_file(self, path: str) -> FileSettings:
        """Give the settings of one file, by its path in the market folder. Later patterns win."""
        values = self.model_dump(include=set(FileSettings.model_fields), exclude_defaults=True)
        for pattern, own in self.files.items():
            if fnmatchcase(f"/{path}".lower(), f"*/{pattern}".lower()):
                values |= own.model_dump(exclude_defaults=True)
        return FileSettings.model_validate(values)
