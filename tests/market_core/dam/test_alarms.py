"""Unserved demand and prices at a limit get a warning with the likely cause."""

import pytest

from market_core import clear_day_ahead
from tests.market_core.books import LIMITS, orders, table

HEAD = "zone side price volume_mw unit block_id\n"
SHORT = HEAD + "A buy - 100 - -\nA sell 10 60 coal -\n"
BORDER = {"capacities": table("from_zone to_zone capacity_mw\nA B 30\nB A 30")}


@pytest.mark.parametrize(
    ("book", "given", "words"),
    [
        (SHORT, {}, "Demand is unserved in zone A, period 1: 40 MWh in all, and up to 40 MW. Likely cause: too little"),
        (SHORT + "A sell 900 50 - -", {}, "above the price cap were withdrawn (up to 50 MW)"),
        (SHORT + "A sell 20 500 - K", {}, "multi-period sell orders were rejected"),
        (SHORT, {"reserves": table("unit reserve_mw\ncoal 5")}, "withheld as reserves (up to 5 MW)"),
        (SHORT, {"exchanges": table("zone export_mw\nA 7")}, "fixed exports in `exchanges` come first (up to 7 MW)"),
        (SHORT + "B sell 5 99 - -", BORDER, "Likely cause: other zones have supply to spare, but the network allows"),
        (SHORT + "B buy - 20 - -", BORDER | {"price_limits": table("zone price_cap\nA 50")}, "higher price cap outbid"),
        (HEAD + "A buy 200 100 - -\nA sell 10 60 - -", {}, "The price is at its cap in zone A, period 1. Likely cause"),
        (HEAD + "A buy - 60 - -\nA sell 10 60 - -", {"indeterminacy": "high"}, 'dam.indeterminacy is "high"'),
        (HEAD + "A buy 9 10 - -\nA sell - 60 - -", {}, "supply is left unsold, at the price floor, in zone A"),
        (HEAD + "A buy 9 10 - -\nA sell -50 60 - -", {}, "The price is at its floor in zone A"),
    ],
)
def test_an_alarming_result_names_its_likely_cause(book, given, words):
    assert words in clear_day_ahead(orders(book), **LIMITS, **given).warnings[-1]


def test_a_limit_that_nobody_stated_is_no_alarm():
    assert clear_day_ahead(orders(HEAD + "A buy 200 100 - -\nA sell 10 60 - -")).warnings == ()


def test_supply_that_a_low_cap_cannot_afford_is_not_blamed_on_the_network():
    limits = table("zone price_cap\nA 50")
    warning = clear_day_ahead(orders(SHORT + "B sell 90 99 - -"), **LIMITS, **BORDER, price_limits=limits).warnings[-1]
    assert "dearer than its cap" in warning
    assert "network" not in warning
