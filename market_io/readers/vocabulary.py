"""The words that people use for our columns and values, in English and Ukrainian."""

import unicodedata

_LOOK_ALIKES = str.maketrans("асеіорхункмтв", "aceiopxyhkmtb")


def fold(word: str) -> str:
    """Give one spelling to words that differ only in case, a closing dot, or Latin letters typed for Cyrillic ones."""
    return unicodedata.normalize("NFKC", word).casefold().translate(_LOOK_ALIKES).rstrip(".")


HOUR_WORDS = ("година", "години", "год", "година доби", "hour", "hours", "hr", "hour ending", "delivery hour")
_VOLUME = ("обсяг", "об'єм", "потужність", "кількість", "volume", "quantity", "mw")

# Case, spaces and punctuation do not matter. A word serves whichever of its columns a table has.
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
    "buy": ("купівля", "покупка", "попит", "b", "purchase", "demand"),
    "sell": ("продаж", "продажа", "пропозиція", "s", "sale", "supply"),
    "block": ("блок", "блочна"),
    "flexible": ("гнучка",),
    "complex": ("складна",),
    "true": ("так", "істина", "истина", "yes", "y", "t", "1", "1.0"),
    "false": ("ні", "хибність", "ложь", "no", "n", "f", "0", "0.0"),
}

CURRENCIES = {"грн": "UAH", "₴": "UAH", "євро": "EUR", "euro": "EUR", "€": "EUR", "£": "GBP", "円": "JPY"}

MONTHS = (
    "january february march april may june july august september october november december",
    "січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня",
)

# What titles call Ukraine's zones.
ZONE_WORDS = dict.fromkeys(("ОЕС України", "ОЕС", "IPS of Ukraine", "UA-IPS", "IPS"), "IPS") | dict.fromkeys(
    ("острів Бурштинської ТЕС", "Бурштинський острів", "Burshtyn island", "БуОс", "UA-BEI", "BEI"), "BEI"
)
