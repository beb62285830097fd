"""The unit that a header states, as in `Ціна, грн/МВт.год` or `Volume (kW)`."""

import re
from dataclasses import dataclass

from market_io.readers.vocabulary import CURRENCIES

_SCALES = {"k": 1e-3, "к": 1e-3, "m": 1.0, "м": 1.0, "g": 1e3, "г": 1e3}
_POWER = re.compile(r"([kmgкмг])(?:w|вт)(h|год|г|ч)?")
_ZONES = {"utc": "UTC", "gmt": "UTC", "local": None}
_ZONES |= dict.fromkeys(("cet", "cetcest"), "Europe/Brussels") | dict.fromkeys(("eet", "eeteest"), "Europe/Athens")
_CODES = "uah eur usd gbp pln huf ron czk bgn chf sek nok dkk mdl try jpy".split()  # noqa: SIM905


@dataclass(frozen=True)
class Unit:
    """How a column's numbers differ from our MW and currency/MWh."""

    scale: float = 1.0
    is_energy: bool = False  # MWh in the period, not MW
    currency: str | None = None
    timezone: str | None = None


def read_unit(text: str, column: str, currency: str) -> Unit | None:
    """Understand a column's unit, or give None. `currency` is the market's."""
    text = re.sub(r"[ ,(]*без пдв\)?", "", text.casefold())
    if column in ("day", "period", "timestamp"):
        word = re.sub(r"\W", "", text)
        return Unit(timezone=_ZONES[word]) if word in _ZONES else None
    if column.endswith("_mw"):
        power = _power(text)
        return Unit(power[0], power[1]) if power else None
    if not (column.startswith("price") or column == "fixed_cost"):
        return None
    money, *per = re.split(r"/|\bза\b|\bper\b|[\s_](?=[kmgкмг](?:w|вт))", text.replace("_", " "), maxsplit=1)
    money = money.strip(" .")
    code = money.upper() if money in (*_CODES, currency.casefold()) else CURRENCIES.get(money)
    power = _power(per[0]) if per else (1.0, True)
    if power is None or (code is None and money not in ("", "$", "currency")):
        return None
    return Unit(1 / power[0], currency=code)


def _power(text: str) -> tuple[float, bool] | None:
    found = _POWER.fullmatch(re.sub(r"[\W_]", "", text))
    return (_SCALES[found[1]], bool(found[2])) if found else None
