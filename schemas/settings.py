"""`market.toml`: a market's settings over its whole history, and for all its scenarios."""

import re
import tomllib
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from schemas.calendar import period_count
from schemas.errors import SettingsError
from schemas.operation_settings import ScheduleSettings, StoreSettings
from schemas.reading_settings import InputSettings
from schemas.rules.balancing import BalancingRules
from schemas.rules.capacity_auction import CapacityAuctionRules
from schemas.rules.dam import DamRules
from schemas.rules.day import DayRules
from schemas.rules.grid import GridRules
from schemas.rules.section import Section, TimeZone, describe_unknown

BASE = "base"
SETTINGS_FILE = "market.toml"
RULE_SECTIONS: dict[str, type[Section]] = {
    "capacity_auction": CapacityAuctionRules,
    "dam": DamRules,
    "balancing": BalancingRules,
    "grid": GridRules,
}
PERIOD_LENGTHS = (60, 30, 15)


class Settings(Section):
    """A market's settings. `rules` gives those of one day and scenario."""

    name: str = Field("market", description="The market's name; by default, its folder's.")
    timezone: TimeZone = Field("Europe/Kyiv", description="IANA time zone of the market's days.")
    currency: str = Field("UAH", description="Currency of all results.")
    period_minutes: Any = Field(60, description="Length of a period: 60, 30 or 15.")
    capacity_auction: dict[str, Any] = Field({})
    dam: dict[str, Any] = Field({})
    balancing: dict[str, Any] = Field({})
    grid: dict[str, Any] = Field({})
    schedule: ScheduleSettings = Field(default_factory=lambda: ScheduleSettings.checked({}))
    store: StoreSettings = Field(default_factory=lambda: StoreSettings.checked({}))
    input: InputSettings = Field(default_factory=lambda: InputSettings.checked({}))
    columns: dict[str, str] = Field({}, description="Your own headers, each with the column that it stands for.")
    zone_names: dict[str, str] = Field({}, description="Your own zone names and EIC codes, each with its zone.")
    scenarios: dict[str, dict[str, dict[str, Any]]] = Field({}, description="Each scenario's own rules.")

    @property
    def scenario_names(self) -> list[str]:
        """List `base`, then the other scenarios."""
        return [BASE, *sorted(self.scenarios)]

    def minutes_on(self, day: date) -> int:
        """Give the length of a period on this day."""
        return int(_as_of({"minutes": self.period_minutes}, day).get("minutes", PERIOD_LENGTHS[0]))

    def require_scenario(self, scenario: str) -> None:
        """Refuse a scenario that the market does not have."""
        if scenario not in self.scenario_names:
            raise SettingsError(describe_unknown(scenario, self.scenario_names, "scenario"))

    def rules(self, day: date, scenario: str = BASE) -> DayRules:
        """Give the rules in force on a day. Before a dated value's first day, what it overrides holds."""
        self.require_scenario(scenario)
        minutes = self.minutes_on(day)
        sections: dict[str, Any] = {name: self._section(name, day, scenario) for name in RULE_SECTIONS}
        return DayRules(
            timezone=self.timezone,
            currency=self.currency,
            period_minutes=minutes,
            period_count=period_count(day, self.timezone, minutes),
            **sections,
        )

    def _section(self, name: str, day: date, scenario: str) -> Section:
        own = self.scenarios.get(scenario, {}).get(name, {})
        place = name if scenario == BASE else f"scenarios.{scenario}.{name}"
        return RULE_SECTIONS[name].checked(_as_of(getattr(self, name), day) | _as_of(own, day), place)

    @field_validator("period_minutes")
    @classmethod
    def _known_period_length(cls, value: Any) -> Any:
        for minutes in _by_first_day("period_minutes", value).values():
            if minutes not in PERIOD_LENGTHS:
                raise ValueError(f"should be 60, 30 or 15, not {minutes!r}")
        return value

    @field_validator("scenarios", mode="before")
    @classmethod
    def _sound_scenarios(cls, scenarios: Any) -> Any:
        for name, sections in scenarios.items() if isinstance(scenarios, dict) else ():
            if name == BASE:
                raise ValueError("'base' is the plain settings; rename [scenarios.base] or the folder scenarios/base")
            if not re.fullmatch(r"\w[\w .+-]*", name):
                raise ValueError(f"'{name}' must be usable as a folder's name: letters, digits, spaces and _ . + -")
            for key in sorted(sections.keys() - RULE_SECTIONS.keys()) if isinstance(sections, dict) else ():
                raise ValueError(f"{name}: {describe_unknown(key, list(RULE_SECTIONS))}")
        return scenarios

    @model_validator(mode="after")
    def _sound_on_every_day(self) -> Self:
        for scenario in self.scenario_names:
            for name in RULE_SECTIONS:
                entries = [*getattr(self, name).items(), *self.scenarios.get(scenario, {}).get(name, {}).items()]
                for day in sorted({first for key, value in entries for first in _by_first_day(key, value)}):
                    self._section(name, day, scenario)
        return self


def load_settings(folder: Path) -> Settings:
    """Read a market folder's settings. A folder under `scenarios/` is a scenario even with no table of its own."""
    path = folder / SETTINGS_FILE
    if not (path.is_file() or (folder / "input").is_dir() or (folder / "market.duckdb").is_file()):
        raise SettingsError(
            f"{folder} is not a market folder: it has neither {SETTINGS_FILE} nor input/. `rynok init` makes one."
        )
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig")) if path.is_file() else {}
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, OSError) as error:
        raise SettingsError(f"{path} cannot be read as TOML: {error}") from None
    values.setdefault("name", folder.resolve().name)
    if isinstance(scenarios := values.setdefault("scenarios", {}), dict):
        for subfolder in folder.glob("scenarios/*/"):
            if subfolder.is_dir() and not subfolder.name.startswith("."):
                scenarios.setdefault(subfolder.name, {})
    try:
        return Settings.checked(values)
    except SettingsError as error:
        raise SettingsError("\n".join(f"{path}: {line}" for line in str(error).splitlines())) from None


def _as_of(values: dict[str, Any], day: date) -> dict[str, Any]:
    current = {}
    for key, value in values.items():
        history = _by_first_day(key, value)
        if started := [first for first in history if first <= day]:
            current[key] = history[max(started)]
    return current


def _by_first_day(key: str, value: Any) -> dict[date, Any]:
    # Zone groups are a table themselves, so they are dated only when they are a table of tables.
    groups = key == "merge_zones" and isinstance(value, dict) and not any(isinstance(v, dict) for v in value.values())
    if groups or not isinstance(value, dict) or not value:
        return {date.min: value}
    return {_first_day(key, text): one for text, one in value.items()}


def _first_day(key: str, text: object) -> date:
    with suppress(ValueError):
        return date.fromisoformat(str(text))
    raise ValueError(f"{key} is given by first day, but '{text}' is not a day such as 2025-10-01")
