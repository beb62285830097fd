"""The unit that a header states, as in `Ціна, грн/МВт.год`, `Volume (kW)` or `Heat rate (GJ/MWh)`."""

import re
from dataclasses import dataclass

from market_io.readers.vocabulary import CURRENCIES
from market_io.readers.wider_words import PERIOD_END, VOLTAGE

HEAT_CONTENT = "heat_content"  # a column beside a fuel's price: MWh in a tonne or a cubic metre
SHARES = ("efficiency", "share", "min_ratio", "loss", "load_share", "ptdf")
_TIMEZONES = {"utc": "UTC", "gmt": "UTC", "local": None}
_TIMEZONES |= dict.fromkeys(("cet", "cetcest"), "Europe/Brussels") | dict.fromkeys(("eet", "eeteest"), "Europe/Athens")
_CODES = "uah eur usd gbp pln huf ron czk bgn chf sek nok dkk mdl try jpy".split()  # noqa: SIM905
_HUNDREDTHS = {"коп": "UAH", "ct": "EUR", "p": "GBP", "pence": "GBP"}
_PREFIXES = {"k": 1e-3, "к": 1e-3, "m": 1.0, "м": 1.0, "g": 1e3, "г": 1e3, "тиск": 1.0, "тисм": 1e3, "млнк": 1e3}
_POWER = re.compile(rf"({'|'.join(_PREFIXES)})(?:w|вт|va|ва)(h|год|г|ч)?(?:el?|p|ел?)?")
_RAMP_MINUTES = {
    "h": 60,
    "hr": 60,
    "hour": 60,
    "год": 60,
    "годину": 60,
    "г": 60,
    "ч": 60,
    "min": 1,
    "minute": 1,
    "хв": 1,
}
_PER = re.compile(r"/|\bза\b|\bна\b|\bper\b")

_GJ, _GCAL, _MMBTU = 1 / 3.6, 1.163, 1.055056 / 3.6  # in MWh
_STANDARD_FUEL = 1000 / 122.835  # a tonne of it, 7 Gcal
_HEAT = {
    "tj": 1e3 * _GJ,
    "gj": _GJ,
    "mj": _GJ / 1e3,
    "kj": _GJ / 1e6,
    "тдж": 1e3 * _GJ,
    "гдж": _GJ,
    "мдж": _GJ / 1e3,
    "кдж": _GJ / 1e6,
    "gcal": _GCAL,
    "kcal": _GCAL / 1e6,
    "гкал": _GCAL,
    "ккал": _GCAL / 1e6,
    "mmbtu": _MMBTU,
    "therm": _MMBTU / 10,
    "btu": _MMBTU / 1e6,
    "toe": 11.63,
    "тне": 11.63,
    "tce": _STANDARD_FUEL,
    "kgce": _STANDARD_FUEL / 1e3,
    "gce": _STANDARD_FUEL / 1e6,
}
_TONNES = {"t": 1.0, "tonne": 1.0, "ton": 1.0, "т": 1.0, "тонну": 1.0, "kg": 1e-3, "кг": 1e-3, "g": 1e-6, "г": 1e-6}
_CUBIC_METRES = {"m3": 1.0, "м3": 1.0, "кубм": 1.0} | dict.fromkeys(
    ("1000m3", "1000м3", "тисм3", "тискубм", "тисмкуб", "tcm", "thousandm3"), 1e3
)
_OF_STANDARD_FUEL = re.compile(r"(?:уп|ут|умп|умпал|умовногопалива|(?:of)?standardfuel|(?:of)?coalequivalent|sf)$")


@dataclass(frozen=True)
class StatedUnit:
    """How a column's numbers differ from ours: MW, currency per MWh, and shares of 1."""

    scale: float = 1.0
    is_energy: bool = False  # MWh in the period, not MW
    currency: str | None = None
    timezone: str | None = None
    per_minutes: int = 0  # a ramp's rise in so many minutes, not in a period
    is_heat_rate: bool = False  # heat per MWh made, whose inverse is the efficiency
    per_cent: bool = False
    per_heat: bool = False  # a fuel's price that says so, as EUR/GJ does and EUR does not
    is_ohms: bool = False
    per_amount: str = ""  # a fuel's price or heat per tonne or cubic metre: `t` or `m3`


def read_unit(text: str, column: str, currency: str, table: str = "") -> StatedUnit | None:
    """Understand `text` as the unit of a `column` of a `table`, or give None. `currency` is the market's."""
    text = re.sub(r"[ ,(]*без пдв\)?", "", text.casefold()).replace("_", " ").replace("³", "3").strip()
    if column in ("day", "period", "timestamp", PERIOD_END, "valid_from", "valid_to"):
        return StatedUnit(timezone=_TIMEZONES[_letters(text)]) if _letters(text) in _TIMEZONES else None
    if column.endswith("_mw"):
        return (_ramp(text) if column == "ramp_mw" else None) or _power(text)
    if column == "load_share" and _power(text):  # weights, on any scale
        return StatedUnit()
    if column == "reactance":
        return StatedUnit(is_ohms=True) if _letters(text) in ("ohm", "ohms", "ом", "ω") else _share(text)
    if column == VOLTAGE:
        return StatedUnit() if _letters(text) in ("kv", "кв") else None
    if column in SHARES:
        return _share(text) or (_heat_rate(text) if column == "efficiency" else None)
    if column == "co2_t_per_mwh":
        return _emission_factor(text)
    if column == HEAT_CONTENT:
        return _heat_content(text)
    if is_money(column):
        return _money(text, currency, "co2" if column == "co2_price" else "fuel" if table == "fuel_prices" else "power")
    return None


def is_money(column: str) -> bool:
    """Tell the columns that hold a price or a cost."""
    return column.startswith("price") or column.endswith(("_price", "_cost"))


def has_unit(column: str) -> bool:
    """Tell the columns whose numbers a unit that is not understood would make wrong."""
    return column.endswith("_mw") or is_money(column) or column in ("efficiency", "co2_t_per_mwh", HEAT_CONTENT)


def looks_like_unit(text: str) -> bool:
    """Tell text that is meant as a unit, whether or not it is one that we know."""
    return bool(re.search(r"[кмг]вт|\b[kmgt]wh?\b|грн|\b(?:eur|uah|usd|gbp)\b|[%€$£]|/therm", text.casefold()))


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


def _over(text: str) -> tuple[str, str]:
    """Split a ratio such as `GJ/MWh` into its two parts."""
    above, *below = _PER.split(text, maxsplit=1)
    return _letters(above), _letters("".join(below))


def _power(text: str) -> StatedUnit | None:
    found = _POWER.fullmatch(_letters(text))
    return StatedUnit(_PREFIXES[found[1]], is_energy=bool(found[2])) if found else None


def _ramp(text: str) -> StatedUnit | None:
    rise, time = _over(text)
    power, found = _power(rise), re.fullmatch(r"([1-9]\d?)?(\D+)", time)
    if power and power.is_energy and not time:  # a ramp is no energy, so MWh is written for MW/h
        return StatedUnit(power.scale, per_minutes=60)
    if power is None or power.is_energy or found is None or found[2] not in (*_RAMP_MINUTES, "period", "період"):
        return None
    return StatedUnit(power.scale, per_minutes=int(found[1] or 1) * _RAMP_MINUTES.get(found[2], 0))


def _share(text: str) -> StatedUnit | None:
    if re.fullmatch(r"(?:in |у |в )?(?:%|pct|per ?cent|відсот\w+)(?: \w+)?", text):
        return StatedUnit(0.01, per_cent=True)
    return StatedUnit() if _letters(text) in ("pu", "во", "01", "share", "fraction", "частка") else None


def _heat(letters: str) -> float | None:
    """Give an amount of heat in MWh. A mass counts if it is said to be of standard fuel."""
    if (mass := _OF_STANDARD_FUEL.sub("", letters)) != letters and mass in _TONNES:
        return _TONNES[mass] * _STANDARD_FUEL
    power = _power(re.sub(r"(?:th|thermal|ofheat|hhv|lhv)$", "", letters))
    return power.scale if power else _HEAT.get(letters)


def _heat_rate(text: str) -> StatedUnit | None:
    burnt, made = _over(text)
    heat, energy = _TONNES[burnt] * _STANDARD_FUEL if burnt in _TONNES else _heat(burnt), _heat(made)
    return StatedUnit(heat / energy, is_heat_rate=True) if heat and energy else None


def _emission_factor(text: str) -> StatedUnit | None:
    mass, heat = _over(re.sub(r"[cс][oо][2₂]e?", "", text))
    return StatedUnit(_TONNES[mass] / mwh) if mass in _TONNES and (mwh := _heat(heat)) else None


def _amount(letters: str) -> tuple[float, str] | None:
    """Give an amount of fuel in tonnes or cubic metres, and which."""
    if letters in _TONNES:
        return _TONNES[letters], "t"
    return (_CUBIC_METRES[letters], "m3") if letters in _CUBIC_METRES else None


def _heat_content(text: str) -> StatedUnit | None:
    heat, amount = _over(text)
    mwh, per = _heat(heat), _amount(amount)
    return StatedUnit(mwh / per[0], per_amount=per[1]) if mwh and per else None


def _money(text: str, currency: str, of: str) -> StatedUnit | None:
    """Understand a price `of` power, fuel or co2."""
    text, thousands = re.subn(r"^тис\.? ?(?=грн)", "", text)
    split = re.split(rf"{_PER.pattern}|\s(?=[kmgкмг](?:w|вт)|gj|mmbtu|t$)", text, maxsplit=1)
    money, per = split[0].strip(" ."), _letters(re.sub(r"[cс][oо][2₂]e?", "", "".join(split[1:])))
    code = money.upper() if money in (*_CODES, currency.casefold()) else (CURRENCIES | _HUNDREDTHS).get(money)
    if code is None and money not in ("", "$", "currency"):
        return None
    if money == "$" and of != "power" and not currency.upper().endswith("D"):  # fuel is quoted in US dollars
        code = "USD"
    scale, power = 0.01 if money in _HUNDREDTHS else 1000.0**thousands, _power(per)
    if not split[1:]:
        return StatedUnit(scale, currency=code)
    if of == "co2":
        return StatedUnit(scale / _TONNES[per], currency=code) if per in _TONNES else None
    if mwh := _heat(per) if of == "fuel" else power and power.scale:
        return StatedUnit(scale / mwh, currency=code, per_heat=of == "fuel")
    amount = _amount(per) if of == "fuel" else None
    return StatedUnit(scale / amount[0], currency=code, per_amount=amount[1]) if amount else None
