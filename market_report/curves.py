"""Each zone's supply, demand and withheld reserves on one day, thinned for drawing."""

from market_report.scope import Columns, Scope

_CURVES = ("sell", "buy", "withheld")


def _each(template: str) -> str:
    return ", ".join(template.replace("#", curve) for curve in _CURVES)


def zone_curves(scope: Scope, points: int) -> Columns:
    """Give, at each break price, the volume priced below it (`_from`) and at or below it (`_to`).

    Straight lines through these points draw steps and linear orders alike. Accepted multi-period volume stands at the
    price limit, so that the curves pass through the clearing point; the rest of a running complex order is a step.

    A curve with more than `points` breaks keeps those next to the clearing price, and one wherever its volume passes
    another 2 / `points` of the whole. So each point kept is exact, and no line between two strays further than that.
    """
    return scope.columns(
        f"""WITH orders AS (
            SELECT o.*, if(o.side = 'sell', price_floor, price_cap) AS price_limit,
                o.block_id IS NULL OR (kind = 'complex' AND ratio > 0) AS divisible,
                CASE WHEN o.block_id IS NULL THEN 0 WHEN kind = 'complex' THEN least(min_volume_mw, accepted_mw)
                    ELSE accepted_mw END AS firm_mw,
                if(price_end IS NULL, 0, volume_mw - flat_mw) AS sloped_mw, coalesce(price_end, o.price) AS last_price
            FROM {scope.view("dam_orders")} o JOIN {scope.view("dam_prices")} USING (period, zone)
            LEFT JOIN {scope.view("dam_blocks")} b ON b.block_id = o.block_id
        ), pieces AS (
            SELECT period, zone, side AS curve, price_limit AS low, price_limit AS high, firm_mw AS mw FROM orders
            UNION ALL SELECT period, zone, side, price, price, volume_mw - firm_mw - sloped_mw
                FROM orders WHERE divisible
            UNION ALL SELECT period, zone, side, least(price, last_price), greatest(price, last_price), sloped_mw
                FROM orders WHERE divisible
            UNION ALL SELECT period, zone, 'withheld', last_price, coalesce(withheld_price_end, last_price), withheld_mw
                FROM orders
        ), events AS (
            SELECT period, zone, curve, low AS price, if(high - low < 1e-6, mw, 0) AS jump,
                if(high - low < 1e-6, 0, mw / (high - low)) AS slope FROM pieces WHERE mw > 1e-9
            UNION ALL SELECT period, zone, curve, high, 0, -mw / (high - low)
                FROM pieces WHERE mw > 1e-9 AND high - low >= 1e-6
        ), breaks AS (
            SELECT period, zone, price, {_each("sum(if(curve = '#', jump, 0)) AS #_jump")},
                {_each("sum(if(curve = '#', slope, 0)) AS #_slope")}
            FROM events GROUP BY ALL
        ), rises AS (
            SELECT *, {_each("(sum(#_slope) OVER up - #_slope) * coalesce(price - lag(price) OVER up, 0) AS #_rise")}
            FROM breaks WINDOW up AS (PARTITION BY period, zone ORDER BY price)
        ), totals AS (
            SELECT *, {_each("sum(#_jump + #_rise) OVER up AS #_to")}, row_number() OVER up AS place
            FROM rises WINDOW up AS (PARTITION BY period, zone ORDER BY price)
        ), shares AS (
            SELECT t.*, count(*) OVER cell AS breaks, count(*) FILTER (t.price < price_coupled) OVER cell AS cheaper,
                {points} / 2 / greatest(max(sell_to + withheld_to) OVER cell, 1e-9) AS sell_scale,
                {points} / 2 / greatest(max(buy_to) OVER cell, 1e-9) AS buy_scale,
                (sell_to + withheld_to) * sell_scale + buy_to * buy_scale AS share_to,
                share_to - (sell_jump + withheld_jump) * sell_scale - buy_jump * buy_scale AS share_from
            FROM totals t JOIN {scope.view("dam_prices")} USING (period, zone)
            WINDOW cell AS (PARTITION BY period, zone)
        )
        SELECT period, zone, round(price, 4) AS price, breaks > {points} AS thinned,
            {_each("abs(round(#_to - #_jump, 3)) AS #_from, abs(round(#_to, 3)) AS #_to")}
        FROM shares WINDOW up AS (PARTITION BY period, zone ORDER BY price)
        QUALIFY breaks <= {points} OR place IN (1, breaks) OR abs(place - cheaper - 0.5) < {max(points // 8, 5)}
            OR floor(share_to) > floor(lag(share_to) OVER up) OR floor(lead(share_from) OVER up) > floor(share_to)
        ORDER BY zone, period, shares.price"""
    )
