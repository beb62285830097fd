"""The check of each party's imbalance bill."""

from market_io.audit import screens
from market_io.audit.balancing_tables import AUCTION, CELL, PARTY_IMBALANCE_MW
from market_io.audit.model import MW, PRICE, Check, Relation, money

_BILLS = Relation(
    "Period {period}, zone {zone}, party {party}",
    f"""
    SELECT {CELL}, party, imbalance_mw, price, payment, due_imbalance_mw,
        CASE WHEN imbalance_mw > 0 THEN price_long WHEN imbalance_mw < 0 THEN price_short END AS due_price,
        CASE WHEN imbalance_mw = 0 THEN 0 ELSE imbalance_mw * due_price * hours END AS due
    FROM party_settlement FULL JOIN (
        SELECT {CELL}, coalesce(balancing_group, party) AS party, sum({PARTY_IMBALANCE_MW}) AS due_imbalance_mw
        FROM input_party_volumes GROUP BY ALL
    ) USING ({CELL}, party)
    LEFT JOIN (
        SELECT {CELL}, price_short, price_long, hours
        FROM audit_needs JOIN bm_d_results USING ({AUCTION}) JOIN audit_days USING (scenario, day)
    ) USING ({CELL})
    """,
    screens.any_rows("input_party_volumes", "party_settlement"),
)

BILLS = Check(
    "party_bills",
    "settlement",
    "Each party or group is billed for its netted imbalance, at the long or the short price of its regulation zone.",
    (
        _BILLS.same("imbalance_mw", "due_imbalance_mw", MW, "its volumes give"),
        _BILLS.same("price", "due_price", PRICE, "BM(D) gives", when="coalesce(price, due_price) NOT NULL"),
        _BILLS.same(
            "payment", "due", money("due"), "imbalance x price x hours is", when="coalesce(payment, due) NOT NULL"
        ),
    ),
)
