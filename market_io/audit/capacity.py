"""Checks of the capacity auction."""

from market_io.audit import screens
from market_io.audit.model import MW, PRICE, Check, Relation, money
from market_io.audit.shared import rounded

_DIRECTION = "scenario, day, period, from_zone, to_zone"

_BIDS = Relation(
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

_DIRECTIONS = Relation(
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
        coalesce(sum(won_mw), 0) AS bids_won_mw, bids_won_mw - coalesce(sum(back_mw * netting::INT), 0) AS net_mw,
        greatest(sum(left_mw), 0) AS room_mw
    FROM parts JOIN audit_balancing_days USING (scenario, day) GROUP BY scenario, day, period, from_zone, to_zone
    """,
    screens.any_rows("capacity_awards", "capacity_prices"),
)


def _transit_mw(price: str) -> str:
    """Give the capacity that a direction has for sale at a price."""
    offered_mw = f"coalesce(list_sum([step.mw FOR step IN steps IF step.cost <= {price}]), 0)"
    return f"least(room_mw, CASE WHEN steps NOT NULL THEN {offered_mw} WHEN {price} >= 0 THEN room_mw ELSE 0 END)"


# Where each direction's bids were cut. `sold_mw` is what was won beyond the netted volume.
_MARGINS = Relation(
    "Period {period}, {from_zone} to {to_zone}",
    f"""
    WITH levels AS (
        SELECT {_DIRECTION}, price, sum(volume_mw) AS bid_mw, sum(awarded_mw) AS won_mw,
            max(volume_mw) * (max(awarded_mw / volume_mw) - min(awarded_mw / volume_mw)) AS uneven_mw
        FROM capacity_awards JOIN audit_days USING (scenario, day)
        WHERE price >= reserve_price AND volume_mw > 0 GROUP BY ALL
    ), directions AS (
        SELECT {_DIRECTION}, sum(bid_mw) AS bid_mw, sum(won_mw) AS won_mw, max(uneven_mw) AS uneven_mw,
            min(price) FILTER (won_mw > 0) AS cheapest_won, max(price) FILTER (won_mw < bid_mw - 1e-7) AS dearest_unmet
        FROM levels GROUP BY ALL
    ), transit AS (
        SELECT {_DIRECTION}, list(struct_pack(cost := price, mw := {rounded("volume_mw")})) AS steps
        FROM input_capacity_offers WHERE {rounded("volume_mw")} > 0 GROUP BY ALL
    )
    SELECT {_DIRECTION}, price, requested_mw, netted_mw, uneven_mw, cheapest_won, dearest_unmet,
        coalesce(bid_mw, 0) AS due_requested_mw, greatest(coalesce(left_mw, 0), 0) AS room_mw,
        CASE WHEN netting AND count(bid_mw) OVER border = 2 THEN min(bid_mw) OVER border ELSE 0 END AS due_netted_mw,
        coalesce(won_mw, 0) - netted_mw AS sold_mw,
        {_transit_mw("dearest_unmet")} AS least_mw, {_transit_mw("cheapest_won")} AS most_mw,
        CASE WHEN cheapest_won IS NULL THEN NULL WHEN capacity_pricing = 'single' THEN min(cheapest_won) OVER border
            WHEN capacity_pricing = 'marginal' AND dearest_unmet IS NULL THEN reserve_price
            ELSE cheapest_won END AS due_price
    FROM capacity_prices FULL JOIN directions USING ({_DIRECTION})
    LEFT JOIN transit USING ({_DIRECTION}) LEFT JOIN audit_borders USING ({_DIRECTION})
    JOIN audit_days USING (scenario, day) JOIN audit_balancing_days USING (scenario, day)
    WINDOW border AS (PARTITION BY scenario, day, period, least(from_zone, to_zone), greatest(from_zone, to_zone))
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

MERIT_ORDER = Check(
    "capacity_merit_order",
    "capacity_auction",
    "The best bids win all the capacity that they cover the cost of, ties share pro rata, and the price is the rule's.",
    (
        _MARGINS.same("requested_mw", "due_requested_mw", MW, "the bids sum to"),
        _MARGINS.same("netted_mw", "due_netted_mw", MW, "the two directions' bids give"),
        _MARGINS.holds(
            "dearest_unmet <= cheapest_won",
            "a bid at {cheapest_won} wins, though one at {dearest_unmet} goes unmet",
            when="dearest_unmet NOT NULL AND cheapest_won NOT NULL",
        ),
        _MARGINS.at_most("coalesce(uneven_mw, 0)", "0", MW, "bids at one price are {uneven_mw} MW from pro rata"),
        _MARGINS.at_most(
            "least_mw",
            "sold_mw",
            MW,
            "a bid at {dearest_unmet} goes unmet, though only {sold_mw} MW is sold of the {least_mw} MW that it covers",
            when="dearest_unmet NOT NULL",
        ),
        _MARGINS.at_most(
            "sold_mw", "most_mw", MW, "{sold_mw} MW is sold, but a bid at {cheapest_won} covers only {most_mw} MW"
        ),
        _MARGINS.same("price", "due_price", PRICE, "the bids give", when="coalesce(price, due_price) NOT NULL"),
    ),
)
