"""What every table of settings shares."""

from collections import Counter
from difflib import get_close_matches
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from schemas.errors import SettingsError


class Section(BaseModel):
    """A table of settings. Unknown keys are refused, with the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, dict):
            unknown = [describe_unknown(key, list(cls.model_fields)) for key in values if key not in cls.model_fields]
            if unknown:
                raise ValueError("; ".join(unknown))
        return values

    @classmethod
    def checked(cls, values: dict[str, Any], place: str = "") -> Self:
        """Build the section, or raise a `SettingsError` that names each wrong key under `place`."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise SettingsError("\n".join(_describe(problem, place) for problem in error.errors())) from None


def describe_unknown(key: str, known: list[str], what: str = "key") -> str:
    """Say that a name is unknown, and suggest the nearest."""
    nearest = get_close_matches(str(key), known, n=1, cutoff=0.5)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"choose from: {', '.join(known)}"
    return f"unknown {what} '{key}'; {hint}"


def _describe(problem: Any, place: str) -> str:
    key = ".".join(str(part) for part in (place, *problem["loc"]) if part != "")
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    else:
        cause = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r}"
    return f"{key}: {cause}" if key else cause


def _check_groups(groups: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    twice = sorted(zone for zone, count in Counter(z for zones in groups.values() for z in zones).items() if count > 1)
    if twice:
        raise ValueError(f"zone '{twice[0]}' is listed twice; a zone can be in one group only")
    if empty := [name for name, zones in groups.items() if not zones]:
        raise ValueError(f"group '{empty[0]}' has no zones")
    return {name: tuple(sorted(groups[name])) for name in sorted(groups)}


def _check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"'{name}' is not an IANA time zone, such as Europe/Kyiv") from None
    return name


TimeZone = Annotated[str, AfterValidator(_check_timezone)]
ZoneGroups = Annotated[dict[str, tuple[str, ...]], AfterValidator(_check_groups)]
Number = Annotated[float, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]
