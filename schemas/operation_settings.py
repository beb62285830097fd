"""Settings for unattended operation. None of them changes a result."""

from pydantic import Field

from schemas.rules.section import Section


class ScheduleSettings(Section):
    """The daily run, and the sensor that watches the files."""

    cron: str = Field("0 6 * * *", description="When to run the day before, in local time.")
    recheck_days: int = Field(7, ge=0, le=3660, description="Also run any of these earlier days whose input changed.")
    all_scenarios: bool = Field(False, description="The schedule and the sensor run every scenario, not only `base`.")
    watch: bool = Field(True, description="Start the sensor that runs days whose files arrive late or change.")
    watch_seconds: int = Field(15, ge=1, description="How often the sensor looks at the files.")
    settle_seconds: float = Field(10.0, ge=0, description="How long files must stay unchanged before they are read.")


class StoreSettings(Section):
    """The DuckDB file."""

    lock_wait_seconds: float = Field(60.0, ge=0, description="How long to wait while another process holds the store.")
