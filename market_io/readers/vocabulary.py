"""The words that people use for our columns and values, in English and Ukrainian."""

import re
import unicodedata
from functools import lru_cache

_LOOK_ALIKES = str.maketrans("асеіорхункмтв", "aceiopxyhkmtb")


def fold(word: str) -> str:
    """Give one spelling to words that differ only in case, a closing dot, or Latin letters typed for Cyrillic ones."""
    return unicodedata.normalize("NFKC", word).casefold().translate(_LOOK_ALIKES).rstrip(".")


_ENDING = re.compile(fold("(?<=..)(ого|ому|ами|ої|ій|ий|ою|ів|их|ая|ое|[аеєиіїоуюяь])$"))


@lru_cache(4096)
def stems(text: str) -> tuple[str, ...]:
    """Split a phrase into words less their endings, so that `ціни` is `ціна` and `prices` is `price`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", re.sub("['’ʼ`]", "", unicodedata.normalize("NFKC", text[:300])))
    words = re.findall(r"[^\W_]+", spaced.casefold())
    return tuple(
        re.sub(r"(?<=..[^s])s$", "", word) if word.isascii() else _ENDING.sub("", fold(word)) for word in words
    )


def phrases(text: str) -> tuple[str, ...]:
    """Split a list that is written with commas."""
    return tuple(phrase.strip() for phrase in text.split(","))


HOUR_WORDS = ("година", "години", "год", "година доби", "hour", "hours", "hr", "hour ending", "delivery hour")
COUNT_WORDS = ("кількість", "quantity")  # in a list of plants they count units
_VOLUME = ("обсяг", "об'єм", "потужність", "кількість", "volume", "quantity", "mw")

# Case, spaces and punctuation do not matter. A word serves whichever of its columns a table has.
# These words always count. `wider_words` has more, which never change how a file is read that does without them.
HEADERS = {
    "day": ("дата", "доба", "день", "доба постачання", "дата постачання", "date", "delivery day", "delivery date"),
    "period": (*HOUR_WORDS, "період", "розрахунковий період", "час", "інтервал", "time", "interval", "mtu"),
    "timestamp": ("дата і час", "дата та час", "дата й час", "дата час", "datetime", "period start", "delivery start"),
    "valid_from": ("діє з", "чинний з"),
    "valid_to": ("діє до", "чинний до"),
    "zone": ("зона", "торгова зона", "bidding zone", "area"),
    "from_zone": ("з зони", "із зони", "зі зони", "звідки", "зона відправлення", "from"),
    "to_zone": ("до зони", "в зону", "у зону", "куди", "зона призначення", "to"),
    "side": ("тип", "тип заявки", "сторона", "напрям", "напрямок", "type", "direction", "buy sell"),
    "kind": ("тип", "вид", "type"),
    "price": ("ціна",),
    "price_end": ("кінцева ціна",),
    "price_floor": ("мінімальна ціна", "floor"),
    "price_cap": ("максимальна ціна", "cap"),
    "volume_mw": _VOLUME,
    "cumulative_mw": ("сукупний обсяг", "накопичений обсяг", "cumulative"),
    "capacity_mw": (*_VOLUME, "пропускна спроможність", "пропускна здатність", "capacity", "ntc", "atc"),
    "reserve_mw": (*_VOLUME, "резерв", "reserve"),
    "export_mw": ("експорт", "export"),
    "forecast_mw": ("прогноз", "forecast"),
    "actual_mw": ("факт", "actual"),
    "ramp_mw": ("ramp",),
    "min_volume_mw": ("мінімальний обсяг", "min volume"),
    "min_output_mw": ("min output",),
    "order_id": ("заявка", "номер заявки"),
    "bid_id": ("заявка", "номер заявки"),
    "unit": ("одиниця відпуску", "енергоблок"),
    "technology": ("технологія",),
    "participant": ("учасник",),
    "group": ("група",),
    "currency": ("валюта",),
    "rate": ("курс",),
}

VALUES = {
    "buy": ("купівля", "покупка", "попит", "b", "purchase", "demand", "на купівлю", "покупець", "buyer"),
    "sell": ("продаж", "продажа", "пропозиція", "s", "sale", "supply", "на продаж", "продавець", "seller"),
    "up": ("завантаження", "на завантаження", "вгору", "upward", "upwards", "up regulation", "increase", "inc"),
    "down": (
        "розвантаження",
        "на розвантаження",
        "вниз",
        "downward",
        "downwards",
        "down regulation",
        "decrease",
        "dec",
    ),
    "block": ("блок", "блочна"),
    "flexible": ("гнучка",),
    "complex": ("складна",),
    "true": ("так", "істина", "истина", "yes", "y", "t", "1", "1.0"),
    "false": ("ні", "хибність", "ложь", "no", "n", "f", "0", "0.0"),
}

CURRENCIES = {"грн": "UAH", "₴": "UAH", "євро": "EUR", "euro": "EUR", "€": "EUR", "£": "GBP", "円": "JPY"}

_MONTHS = (
    "january february march april may june july august september october november december",
    "січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня",
    "січень лютий березень квітень травень червень липень серпень вересень жовтень листопад грудень",
    "січні лютому березні квітні травні червні липні серпні вересні жовтні листопаді грудні",
)


def month_named(word: str) -> int | None:
    """Give the number of the month that a word in lower case names, in full or by three letters or more."""
    named = (number for months in _MONTHS for number, name in enumerate(months.split(), 1) if name.startswith(word))
    return next(named, None) if len(word) >= 3 else None


# What titles call Ukraine's zones.
ZONE_WORDS = dict.fromkeys(("ОЕС України", "ОЕС", "IPS of Ukraine", "UA-IPS", "IPS"), "IPS") | dict.fromkeys(
    ("острів Бурштинської ТЕС", "Бурштинський острів", "Burshtyn island", "БуОс", "UA-BEI", "BEI"), "BEI"
)
