"""The merit order of each regulation zone on one day, cut into what each balancing stage did with it."""

from market_io.audit.shared import POSITION_ID, SHUT_OUT
from market_report.scope import Columns, Scope


def _offers(scope: Scope) -> str:
    """Each offer with its level after every stage. A controllable load sells the volume that it does not take."""
    moved = "SELECT period, order_id, sum(if(direction = 'up', volume_mw, -volume_mw)) AS mw FROM {} GROUP BY ALL"
    return f"""
        WITH book AS (
            SELECT period, order_id, o.zone, unit, o.side, price, coalesce(price_end, price) AS price_end, flat_mw,
                volume_mw, accepted_mw,
                coalesce({SHUT_OUT}, false) AS barred
            FROM {scope.view("dam_orders")} o LEFT JOIN {scope.view("dam_blocks")} USING (block_id)
            UNION ALL
            SELECT period, {POSITION_ID}, zone, unit, side, price, price, 0,
                volume_mw, volume_mw, false
            FROM {scope.view("input_positions")} WHERE price IS NOT NULL
        )
        SELECT period, regulation_zone, order_id, unit, side, price, price_end, flat_mw, volume_mw,
            coalesce(balancing, true) AND NOT barred AS willing,
            if(side = 'sell', accepted_mw, volume_mw - accepted_mw) AS after_dam,
            after_dam + coalesce(d1.mw, 0) AS after_d1, after_d1 + coalesce(d.mw, 0) AS after_d,
            coalesce(m.mw, 0) AS needed, greatest(after_d1 - greatest(after_dam, needed), 0) AS for_network
        FROM book JOIN {scope.view("bm_d1_zones")} USING (period, zone)
        LEFT JOIN (SELECT unit, balancing FROM {scope.view("input_units")}) USING (unit)
        LEFT JOIN (SELECT period, order_id, sum(volume_mw) AS mw FROM {scope.view("mandatory_units")} GROUP BY ALL) m
            USING (period, order_id)
        LEFT JOIN ({moved.format(scope.view("bm_d1_activations"))}) d1 USING (period, order_id)
        LEFT JOIN ({moved.format(scope.view("bm_d_activations"))}) d USING (period, order_id)
        WHERE volume_mw > 0 AND (side = 'sell' OR balancing)"""


def merit_order(scope: Scope, points: int) -> Columns:
    """Give the offers of stage 1, BM(D-1), and stage 2, BM(D), cheapest first, each part with its `state`.

    A linear order's part has its price in the middle. Where there are more than `points` parts, neighbours in one state
    are joined; those that the stage moved are joined far less.
    """
    return scope.columns(
        f"""WITH offers AS ({_offers(scope)}), stages AS (
            SELECT *, 1 AS stage, after_dam AS before, after_d1 AS after, needed AS held FROM offers
            UNION ALL SELECT *, 2, after_d1, after_d, needed + for_network FROM offers
        ), cut AS (
            SELECT *, unnest([
                {{rank: 1, state: 'mandatory', start: 0, stop: least(held, before, after)}},
                {{rank: 2, state: if(willing, 'running', 'fixed'), start: held, stop: least(before, after)}},
                {{rank: 3, state: 'unloaded', start: after, stop: before}},
                {{rank: 4, state: 'loaded', start: before, stop: after}},
                {{rank: 5, state: if(willing, 'free', 'fixed'), start: greatest(before, after), stop: volume_mw}}
            ], recursive := true) FROM stages
        ), parts AS (
            SELECT period, regulation_zone, stage, state, rank, unit, order_id, stop - start AS mw,
                if(side = 'sell', (start + stop) / 2, volume_mw - (start + stop) / 2) AS middle,
                price + (price_end - price) * greatest(middle - flat_mw, 0) / greatest(volume_mw - flat_mw, 1e-9) AS own
            FROM cut WHERE stop - start > 1e-6
        ), ranked AS (
            SELECT *, row_number() OVER merit AS place,
                if(count(*) OVER cell <= {points}, place, floor(
                    sum(mw) OVER merit / sum(mw) OVER cell * {points} * if(rank IN (3, 4), 8, 0.5))) AS bucket
            FROM parts WINDOW cell AS (PARTITION BY period, regulation_zone, stage),
                merit AS (PARTITION BY period, regulation_zone, stage ORDER BY own, rank, order_id)
        )
        SELECT period, regulation_zone, stage, state, if(min(unit) = max(unit), min(unit), NULL) AS unit,
            count(*) AS offers, round(sum(mw), 3) AS mw, round(sum(own * mw) / sum(mw), 2) AS price
        FROM ranked GROUP BY period, regulation_zone, stage, state, bucket
        ORDER BY regulation_zone, period, stage, sum(own * mw) / sum(mw) + 1e-9 * min(place)"""
    )
