"""Checks of the capacity auction."""

from market_io.audit import screens
from market_io.audit.model import MW, PRICE, Check, Rows, money

_BIDS = Rows(
    "Period {period}, bid {bid_id}",
    """
    SELECT scenario, day, period, bid_id, a.awarded_mw, a.payment, b.volume_mw AS bid_mw, b.price AS bid_price,
        reserve_price, p.price, a.price = b.price AS as_given,
        CASE WHEN a.awarded_mw = 0 THEN 0 ELSE p.price * a.awarded_mw * hours END AS due
    FROM capacity_awards a FULL JOIN input_capacity_bids b USING (scenario, day, period, bid_id, from_zone, to_zone)
    JOIN audit_days USING (scenario, day)
    LEFT JOIN capacity_prices p USING (scenario, day, period, from_zone, to_zone)
    """,
)

_DIRECTIONS = Rows(
    "Period {period}, {from_zone} to {to_zone}",
    """
    WITH parts AS (
        SELECT scenario, day, period, from_zone, to_zone, awarded_mw AS won_mw FROM capacity_awards
        UNION ALL BY NAME
        SELECT scenario, day, period, from_zone, to_zone, awarded_mw AS stated_mw FROM capacity_prices
        UNION ALL BY NAME
        SELECT scenario, day, period, to_zone AS from_zone, from_zone AS to_zone, awarded_mw AS back_mw
        FROM capacity_awards
        UNION ALL BY NAME
        SELECT scenario, day, period, from_zone, to_zone, left_mw FROM audit_borders
    )
    SELECT scenario, day, period, from_zone, to_zone, coalesce(sum(stated_mw), 0) AS awarded_mw,
        coalesce(sum(won_mw), 0) AS bids_won_mw, bids_won_mw - coalesce(sum(back_mw), 0) AS net_mw,
        greatest(sum(left_mw), 0) AS room_mw
    FROM parts GROUP BY scenario, day, period, from_zone, to_zone
    """,
    screens.any_rows("capacity_awards", "capacity_prices"),
)

AWARDS = Check(
    "capacity_awards",
    "capacity_auction",
    "Awards lie within their bids, net awards fit the border, and each winner pays a price that it bid for.",
    (
        _BIDS.holds("as_given", "the award and the input bid do not match"),
        _BIDS.holds(f"awarded_mw BETWEEN 0 AND bid_mw + {MW}", "{awarded_mw} MW is awarded of {bid_mw} MW bid"),
        _BIDS.at_most(
            "greatest(price, reserve_price)",
            "bid_price",
            PRICE,
            "it wins at {bid_price}, though the price is {price} and the reserve price {reserve_price}",
            when=f"awarded_mw > {MW}",
        ),
        _BIDS.same("payment", "due", money("due"), "price x volume x hours is"),
        _DIRECTIONS.same("awarded_mw", "bids_won_mw", MW, "the awards sum to"),
        _DIRECTIONS.at_most("net_mw", "room_mw", MW, "a net {net_mw} MW is awarded, but contracts leave {room_mw} MW"),
    ),
)
