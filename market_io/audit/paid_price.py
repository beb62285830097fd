"""Checks of the decentralised and the single price, on the days when orders pay and receive them."""

from market_io.audit.model import MW, PRICE, Check, Relation
from market_io.audit.shared import SLOPE, marginal_price, total

_PLACE = "Period {period}, zone {zone}"


def _days_paying(price: str) -> str:
    return f"SELECT scenario, day FROM audit_days WHERE dam_pricing = '{price}'"


def _accepted_beyond(price: str) -> str:
    """Give the accepted volume of a sell that is priced above a price, or of a buy that is priced below it."""
    return f"""CASE WHEN (side = 'sell') = (price > {price}) THEN accepted_mw WHEN {SLOPE} = 0 THEN 0
        ELSE greatest(accepted_mw - flat_mw - ({price} - price) / {SLOPE}, 0) END"""


def _excess_mw(price: str) -> str:
    """Give the accepted sells that a price would turn away, less the accepted buys that it would."""
    beyond_mw = _accepted_beyond(price)
    return f"""{total(beyond_mw, "side = 'sell'")} - {total(beyond_mw, "side = 'buy'")}"""


# `reached` carries each zone's dearest accepted sell downstream, and all through a merged bidding zone.
_DECENTRALISED = Relation(
    _PLACE,
    f"""
    WITH RECURSIVE reached AS (
        SELECT scenario, day, period, zone, max({marginal_price("accepted_mw")}) AS dearest
        FROM dam_orders SEMI JOIN ({_days_paying("decentralised")}) USING (scenario, day)
        WHERE side = 'sell' AND accepted_mw > 0 GROUP BY ALL
        UNION
        SELECT r.scenario, r.day, r.period, to_zone, dearest FROM reached r JOIN dam_flows f
            ON (f.scenario, f.day, f.period, f.from_zone) = (r.scenario, r.day, r.period, r.zone)
        WHERE flow_mw > {MW} / 1000 OR ignored
    )
    SELECT scenario, day, period, zone, price_decentralised,
        price_cap < max(price_cap) OVER zones OR price_floor > min(price_floor) OVER zones AS has_own_limits,
        CASE WHEN dearest IS NULL THEN price_coupled
            WHEN has_own_limits THEN least(greatest(dearest, price_floor), price_cap) ELSE dearest END AS due_price
    FROM audit_zones
    LEFT JOIN (SELECT scenario, day, period, zone, max(dearest) AS dearest FROM reached GROUP BY ALL)
        USING (scenario, day, period, zone)
    WHERE dam_pricing = 'decentralised'
    WINDOW zones AS (PARTITION BY scenario, day, period)
    """,
    _days_paying("decentralised"),
)

# The single price is the least at which no more sells than buys would be turned away.
_SINGLE = Relation(
    _PLACE,
    f"""
    WITH paid AS (
        SELECT scenario, day, period, zone, price_single, price_floor, price_cap FROM audit_zones
        WHERE dam_pricing = 'single'
    ), excess AS (
        SELECT scenario, day, period, price_single, {_excess_mw(f"(price_single + {PRICE})")} AS above_mw,
            {_excess_mw(f"(price_single - {PRICE})")} AS below_mw
        FROM (SELECT DISTINCT scenario, day, period, price_single FROM paid)
        JOIN (FROM dam_orders WHERE accepted_mw > 0) USING (scenario, day, period) GROUP BY ALL
    )
    SELECT paid.*, coalesce(above_mw, 0) AS above_mw, coalesce(below_mw, 0) AS below_mw
    FROM paid LEFT JOIN excess USING (scenario, day, period, price_single)
    """,
    _days_paying("single"),
)

PAID_PRICE = Check(
    "paid_price",
    "dam",
    "Where the decentralised or the single price is paid, it is the one that the accepted orders and the flows give.",
    (
        _DECENTRALISED.same(
            "price_decentralised", "due_price", PRICE, "the dearest accepted sell that reaches it gives"
        ),
        _SINGLE.at_most(
            "above_mw",
            "0",
            MW,
            "the single price of {price_single} is too low: it turns away {above_mw} MW more sells than buys",
            when=f"(abs(price_single - price_cap) <= {PRICE}) IS NOT TRUE",
        ),
        _SINGLE.holds(
            f"below_mw > 0 AND price_single <= price_cap + {PRICE}",
            "the single price of {price_single} is not the least that clears the accepted volume",
            when=f"(abs(price_single - price_floor) <= {PRICE}) IS NOT TRUE",
        ),
    ),
)
