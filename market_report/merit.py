"""The merit order of each regulation zone on one day, cut into what each balancing stage did with it."""

from market_io.audit.balancing_tables import IS_BUY_BACK, above_cap
from market_io.audit.shared import POSITION_ID, SHUT_OUT, SLOPE
from market_report.scope import Columns, Scope


def _offers(scope: Scope) -> str:
    """Each offer with its level after every stage. A controllable load sells the volume that it does not take."""
    moved = """SELECT period, order_id, zone, sum(if(direction = 'up', volume_mw, 0)) AS up_mw,
        sum(if(direction = 'down', volume_mw, 0)) AS down_mw FROM {} GROUP BY ALL"""
    mandatory = f"""SELECT period, order_id, sum(volume_mw) AS mw FROM {scope.view("mandatory_units")}
        ANTI JOIN {scope.view("grid_mandatory_units")} USING (period, order_id, reason) GROUP BY ALL"""
    return f"""
        WITH book AS (
            SELECT period, order_id, o.zone, unit, o.side, price,
                coalesce(nullif({SLOPE}, 0), extra_slope, 0) AS slope, if({SLOPE} = 0, volume_mw, flat_mw) AS flat_mw,
                volume_mw + coalesce(extra_mw, 0) AS volume_mw, accepted_mw, coalesce({SHUT_OUT}, false) AS barred
            FROM (FROM {scope.view("dam_orders")} WHERE NOT {IS_BUY_BACK}) o
            LEFT JOIN {scope.view("dam_blocks")} USING (block_id)
            LEFT JOIN (SELECT period, order_id, extra_mw, extra_slope FROM ({above_cap(scope.view("dam_above_cap"))}))
                USING (period, order_id)
            UNION ALL
            SELECT period, {POSITION_ID}, zone, unit, side, price, 0, 0, volume_mw, volume_mw, false
            FROM {scope.view("input_positions")} WHERE price IS NOT NULL
        )
        SELECT period, regulation_zone, order_id, unit, side, price, slope, flat_mw, volume_mw,
            coalesce(balancing, true) AND NOT barred AS willing,
            if(side = 'sell', accepted_mw, volume_mw - accepted_mw) AS after_dam,
            coalesce(d1.up_mw, 0) AS d1_up, coalesce(d1.down_mw, 0) AS d1_down, after_dam + d1_up - d1_down AS after_d1,
            coalesce(d.up_mw, 0) AS d_up, coalesce(d.down_mw, 0) AS d_down,
            coalesce(m.mw, 0) AS needed, greatest(after_d1 - greatest(after_dam, needed), 0) AS for_network
        FROM book JOIN {scope.view("bm_d1_zones")} USING (period, zone)
        LEFT JOIN (SELECT unit, balancing FROM {scope.view("input_units")}) USING (unit)
        LEFT JOIN ({mandatory}) m USING (period, order_id)
        LEFT JOIN ({moved.format(scope.view("bm_d1_activations"))}) d1 USING (period, order_id, zone)
        LEFT JOIN ({moved.format(scope.view("bm_d_activations"))}) d USING (period, order_id, zone)
        WHERE volume_mw > 0 AND (side = 'sell' OR balancing)"""


def merit_order(scope: Scope, points: int) -> Columns:
    """Give the offers of stage 1, BM(D-1), and stage 2, BM(D), cheapest first, each part with its `state`.

    A linear order's part has its price in the middle. Where there are more than `points` parts, neighbours in one state
    are joined; those that the stage moved are joined far less. A regulation zone with submitted offers has no stage 2.
    """
    return scope.columns(
        f"""WITH offers AS ({_offers(scope)}), stages AS (
            SELECT *, 1 AS stage, after_dam AS before, before - d1_down AS low, before + d1_up AS high, needed AS held
            FROM offers
            UNION ALL
            SELECT *, 2, after_d1, after_d1 - d_down, after_d1 + d_up, needed + for_network FROM offers
            WHERE regulation_zone NOT IN (
                SELECT regulation_zone FROM {scope.view("bm_d_zones")}
                SEMI JOIN {scope.view("input_balancing_offers")} USING (zone)
            )
        ), cut AS (
            SELECT *, unnest([
                {{rank: 1, state: 'mandatory', start: 0, stop: least(held, low)}},
                {{rank: 2, state: if(willing, 'running', 'fixed'), start: held, stop: low}},
                {{rank: 3, state: 'unloaded', start: low, stop: before}},
                {{rank: 4, state: 'loaded', start: before, stop: high}},
                {{rank: 5, state: if(willing, 'free', 'fixed'), start: high, stop: volume_mw}}
            ], recursive := true) FROM stages
        ), parts AS (
            SELECT period, regulation_zone, stage, state, rank, unit, order_id, stop - start AS mw,
                if(side = 'sell', (start + stop) / 2, volume_mw - (start + stop) / 2) AS middle,
                price + slope * greatest(middle - flat_mw, 0) AS own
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
