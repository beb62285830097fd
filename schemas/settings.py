"""`market.toml`: a market's settings over its whole history, and for all its scenarios."""

import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from schemas.calendar import period_count
from schemas.errors import SettingsError
from schemas.operation_settings import ScheduleSettings, StoreSettings
from schemas.reading_settings import InputSettings
from schemas.rules.balancing import BalancingRules
from schemas.rules.capacity_auction import CapacityAuctionRules
from schemas.rules.changes import Change
from schemas.rules.dam import DamRules
from schemas.rules.day import DayRules
from schemas.rules.grid import GridRules
from schemas.rules.mandatory import MandatoryRules
from schemas.rules.section import Section, TimeZone, describe_unknown
from schemas.sweeps import MEMBER_MARK, Sweep, spell_out

BASE = "base"
SETTINGS_FILE = "market.toml"
SCENARIO_FILE = "scenario.toml"  # in scenarios/NAME/, it stands for [scenarios.NAME]
RULE_SECTIONS: dict[str, type[Section]] = {
    "capacity_auction": CapacityAuctionRules,
    "dam": DamRules,
    "mandatory": MandatoryRules,
    "balancing": BalancingRules,
    "grid": GridRules,
}
PERIOD_LENGTHS = (60, 30, 15)
_SCENARIO_KEYS = (*RULE_SECTIONS, "change", "from", "to")


class Settings(Section):
    """A market's settings. `rules` gives those of one day and scenario."""

    name: str = Field("market", description="The market's name; by default, its folder's.")
    timezone: TimeZone = Field("Europe/Kyiv", description="IANA time zone of the market's days.")
    currency: str = Field("UAH", description="Currency of all results.")
    period_minutes: Any = Field(60, description="Length of a period: 60, 30 or 15.")
    last_day: date | None = Field(None, description="The last day of a closed history; Dagster offers no later one.")
    capacity_auction: dict[str, Any] = Field({})
    dam: dict[str, Any] = Field({})
    mandatory: dict[str, Any] = Field({})
    balancing: dict[str, Any] = Field({})
    grid: dict[str, Any] = Field({})
    schedule: ScheduleSettings = Field(default_factory=lambda: ScheduleSettings.checked({}))
    store: StoreSettings = Field(default_factory=lambda: StoreSettings.checked({}))
    input: InputSettings = Field(default_factory=lambda: InputSettings.checked({}))
    columns: dict[str, str] = Field({}, description="Your own headers, each with the column that it stands for.")
    zone_names: dict[str, str] = Field({}, description="Your own zone names and EIC codes, each with its zone.")
    scenarios: dict[str, dict[str, Any]] = Field({}, description="Each scenario's own rules and changes.")

    @property
    def scenario_names(self) -> list[str]:
        """List `base`, then the other scenarios. A sweep's members stand in its place."""
        return list(self._definitions)

    @property
    def scenario_folders(self) -> list[str]:
        """List `base`, then the names that a folder under `scenarios/` may have."""
        return [BASE, *sorted(self.scenarios)]

    @cached_property
    def sweeps(self) -> dict[str, Sweep]:
        """Give the scenarios that list numbers, by name."""
        return {name: sweep for name, given in self.scenarios.items() if (sweep := spell_out(name, given)[0])}

    @staticmethod
    def folder_of(scenario: str) -> str:
        """Name the folder under `scenarios/` whose files a scenario reads. A sweep's members share one."""
        return scenario.partition(MEMBER_MARK)[0]

    def expand(self, names: Iterable[str]) -> list[str]:
        """Give the scenarios that these names stand for, each once: a sweep's name stands for all its members."""
        scenarios = [
            member for name in names for member in (self.sweeps[name].members if name in self.sweeps else [name])
        ]
        for scenario in scenarios:
            self.require_scenario(scenario)
        return list(dict.fromkeys(scenarios))

    def changes_of(self, scenario: str) -> tuple[Change, ...]:
        """Give a scenario's changes, in order, whatever their days."""
        self.require_scenario(scenario)
        return self._changes[scenario]

    def minutes_on(self, day: date) -> int:
        """Give the length of a period on this day."""
        return int(_as_of({"minutes": self.period_minutes}, day).get("minutes", PERIOD_LENGTHS[0]))

    def require_scenario(self, scenario: str) -> None:
        """Refuse a scenario that the market does not have."""
        if scenario in self._definitions:
            return
        if scenario in self.sweeps:
            raise SettingsError(f"'{scenario}' is a sweep; name a member, such as {self.sweeps[scenario].members[0]}")
        raise SettingsError(describe_unknown(scenario, [*self._definitions, *self.sweeps], "scenario"))

    def rules(self, day: date, scenario: str = BASE) -> DayRules:
        """Give the rules in force on a day. Before a dated value's first day, what it overrides holds."""
        self.require_scenario(scenario)
        first, last = _days_of(self._definitions[scenario])
        scenario, minutes = scenario if first <= day <= last else BASE, self.minutes_on(day)
        sections: dict[str, Any] = {name: self._section(name, day, scenario) for name in RULE_SECTIONS}
        return DayRules(
            timezone=self.timezone,
            currency=self.currency,
            period_minutes=minutes,
            period_count=period_count(day, self.timezone, minutes),
            changes=tuple(change for change in self._changes[scenario] if change.holds_on(day)),
            **sections,
        )

    @cached_property
    def _definitions(self) -> dict[str, dict[str, Any]]:
        spelled = (spell_out(name, self.scenarios[name])[1] for name in sorted(self.scenarios))
        return {BASE: {}} | {name: given for members in spelled for name, given in members.items()}

    @cached_property
    def _changes(self) -> dict[str, tuple[Change, ...]]:
        return {
            name: tuple(
                _read_change(given, f"scenarios.{name}, change {number}")
                for number, given in enumerate(definition.get("change", ()), start=1)
            )
            for name, definition in self._definitions.items()
        }

    def _section(self, name: str, day: date, scenario: str) -> Section:
        own = self._definitions[scenario].get(name, {})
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
        for name, definition in scenarios.items() if isinstance(scenarios, dict) else ():
            check_scenario_name(name)
            for key, value in definition.items() if isinstance(definition, dict) else ():
                _check_scenario_key(name, key, value)
        return scenarios

    @model_validator(mode="after")
    def _sound_on_every_day(self) -> Self:
        for scenario in self._changes:
            first_day, last_day = _days_of(definition := self._definitions[scenario])
            if first_day > last_day:
                raise ValueError(f"scenarios.{scenario}: `from`, {first_day}, is after `to`, {last_day}")
            for name in RULE_SECTIONS:
                entries = [*getattr(self, name).items(), *definition.get(name, {}).items()]
                for day in sorted({first for key, value in entries for first in _by_first_day(key, value)}):
                    self._section(name, day, scenario)
        return self


def load_settings(folder: Path) -> Settings:
    """Read a market folder's settings. A folder under `scenarios/` is a scenario even with no table of its own."""
    values, saved = read_settings_files(folder)
    try:
        return Settings.checked(_with_saved(values, saved))
    except SettingsError:
        # Try the files one by one, to name the one at fault.
        _check_file(values, folder / SETTINGS_FILE)
        for name, definition in saved.items():
            _check_file(_with_saved(values, {name: definition}), folder / "scenarios" / name / SCENARIO_FILE)
        raise


def read_settings_files(folder: Path) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Give the content of `market.toml`, and of each `scenario.toml` by its scenario, all still unchecked."""
    path = folder / SETTINGS_FILE
    if not (path.is_file() or (folder / "input").is_dir() or (folder / "market.duckdb").is_file()):
        raise SettingsError(
            f"{folder} is not a market folder: it has neither {SETTINGS_FILE} nor input/. `rynok init` makes one."
        )
    values, saved = _read_toml(path), {}
    values.setdefault("name", folder.resolve().name)
    if isinstance(scenarios := values.setdefault("scenarios", {}), dict):
        for subfolder in folder.glob("scenarios/*/"):
            if subfolder.is_dir() and not (name := subfolder.name).startswith("."):
                scenarios.setdefault(name, {})
                if definition := _read_toml(subfolder / SCENARIO_FILE):
                    saved[name] = definition
    for name in (name for name in saved if scenarios[name]):
        raise SettingsError(
            f"Scenario {name} is defined twice: in {path} and in scenarios/{name}/{SCENARIO_FILE}. Keep one of them."
        )
    return values, saved


def check_scenario_name(name: str) -> None:
    """Refuse a name that a scenario cannot have."""
    if name == BASE:
        raise SettingsError("'base' is the plain settings; rename [scenarios.base] or the folder scenarios/base")
    if not re.fullmatch(r"\w[\w .+-]*", name):
        raise SettingsError(f"'{name}' must be usable as a folder's name: letters, digits, spaces and _ . + -")


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig")) if path.is_file() else {}
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, OSError) as error:
        raise SettingsError(f"{path} cannot be read as TOML: {error}") from None


def _with_saved(values: dict[str, Any], saved: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return values | {"scenarios": values["scenarios"] | saved} if saved else values


def _check_file(values: dict[str, Any], path: Path) -> None:
    try:
        Settings.checked(values)
    except SettingsError as error:
        raise SettingsError("\n".join(f"{path}: {line}" for line in str(error).splitlines())) from None


def _check_scenario_key(name: str, key: str, value: Any) -> None:
    if key not in _SCENARIO_KEYS:
        raise ValueError(f"{name}: {describe_unknown(key, list(_SCENARIO_KEYS))}")
    if key in RULE_SECTIONS and not isinstance(value, dict):
        raise ValueError(f"{name}: `{key}` should be a table of settings, not {value!r}")
    if key in ("from", "to") and type(value) is not date:
        raise ValueError(f"{name}: `{key}` should be a day such as 2025-10-01, with no quotes, not {value!r}")
    if key == "change" and not (isinstance(value, list) and all(isinstance(entry, dict) for entry in value)):
        raise ValueError(f"{name}: start each change with [[scenarios.{name}.change]], in double brackets")


def _days_of(definition: dict[str, Any]) -> tuple[date, date]:
    return definition.get("from", date.min), definition.get("to", date.max)


def _read_change(given: dict[str, Any], place: str) -> Change:
    from schemas.change_targets import check_targets  # the table models take a second to import

    try:
        check_targets(change := Change.checked(given))
    except ValueError as error:
        raise SettingsError("\n".join(f"{place}: {line}" for line in str(error).splitlines())) from None
    return change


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
    return {_first_day(key, text): dated for text, dated in value.items()}


def _first_day(key: str, text: object) -> date:
    with suppress(ValueError):
        return date.fromisoformat(str(text))
    raise ValueError(f"{key} is given by first day, but '{text}' is not a day such as 2025-10-01")
