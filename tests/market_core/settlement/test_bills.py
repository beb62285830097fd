import numpy as np
import pandas as pd
import pytest

from market_core import InputError, settle_parties
from tests.market_core.books import by, table

PRICES = table("period zone price_short price_long\n1 A 150 90\n1 B 200 -10")


def volumes(text):
    return table(text).assign(period=1)


@pytest.mark.parametrize("seed", range(10))
def test_bills_match_a_sum_row_by_row_and_pooling_never_costs_more(seed):
    random = np.random.default_rng(seed)
    rows = pd.DataFrame(random.integers(-30, 30, (8, 3)) / 10, columns=["contracted_mw", "metered_mw", "balancing_mw"])
    rows = rows.assign(period=1, zone=random.choice(["A", "B"], 8), party=list("abcdefgh"))
    grouped = rows.assign(balancing_group=random.choice(["G", "H", None], 8))
    tenths = {}
    for row in grouped.itertuples():
        key = row.zone, row.party if pd.isna(row.balancing_group) else row.balancing_group
        tenths[key] = tenths.get(key, 0) + round(10 * (row.metered_mw - row.contracted_mw - row.balancing_mw))
    short, long = by(PRICES, "zone", "price_short"), by(PRICES, "zone", "price_long")
    expected = {key: off / 10 * (long if off > 0 else short)[key[0]] / 4 for key, off in tenths.items()}

    bills = settle_parties(grouped.sample(frac=1, random_state=seed), PRICES, period_minutes=15).bills
    assert bills.set_index(["zone", "party"]).payment.to_dict() == pytest.approx(expected)
    assert bills.payment.sum() >= settle_parties(rows, PRICES, period_minutes=15).bills.payment.sum() - 1e-9


def test_decimals_that_cancel_are_no_imbalance():
    rows = volumes("zone party contracted_mw metered_mw balancing_mw\nA p 0.1 0.3 0.2")
    bill = settle_parties(rows, PRICES).bills.iloc[0]
    assert (bill.imbalance_mw, bill.payment, np.isnan(bill.price)) == (0, 0, True)


def test_a_merged_zone_bills_at_its_regulation_zones_prices():
    prices = table("period regulation_zone price_short price_long\n1 AB 150 90")
    rows = volumes("zone party contracted_mw metered_mw\nA p 0 -1\nB q 0 2")
    assert by(settle_parties(rows, prices, merge_zones={"AB": ["A", "B"]}).bills, "party", "payment") == {
        "p": -150,
        "q": 180,
    }


def test_a_bill_with_no_price_is_blank_with_a_warning():
    result = settle_parties(volumes("zone party contracted_mw metered_mw\nC p 0 -1"), PRICES)
    assert result.bills.payment.isna().all()
    assert "Zone C has no imbalance price in period 1" in result.warnings[0]


@pytest.mark.parametrize("other_zone", ["A", "B"])
def test_a_party_in_two_groups_at_once_is_refused(other_zone):
    rows = volumes(f"zone party contracted_mw metered_mw balancing_group\nA p 0 1 G\n{other_zone} p 0 1 H")
    with pytest.raises(InputError, match="party 'p' is in two groups at once"):
        settle_parties(rows, PRICES)
