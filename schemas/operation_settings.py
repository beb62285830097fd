"""Settings for unattended operation. None of them changes a result."""

from pydantic import Field

from schemas.rules import Section


class ScheduleSettings(Section):
    """The daily run."""

    cron: str = Field("0 6 * * *", description="When to run the day before, in local time.")
    recheck_days: int = Field(7, ge=0, description="Also run any of these earlier days whose input changed.")


class StoreSettings(Section):
    """The DuckDB file."""

    lock_wait_seconds: float = Field(60.0, ge=0, description="How long to wait while another process holds the store.")
