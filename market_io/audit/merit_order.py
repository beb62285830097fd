"""Checks that both balancing stages took their offers in merit order.

A choice is the best one if no exchange improves it: within a zone, and between two zones wherever the borders have
room to carry the exchange. The checks of the grid stand in for these where a grid applies.
"""

from market_io.audit import screens
from market_io.audit.balancing_tables import AUCTION, CELL
from market_io.audit.model import MW, PRICE, Check, Condition, Relation

_PERIOD = "scenario, day, period"

# Until borders are relieved, room is made across a whole regulation zone. After that, only a zone's own order is known.
_FIRST = Relation(
    "Period {period}, zone {zone}",
    f"""
    SELECT *, CASE WHEN any_relief THEN first_down_left ELSE max(first_down_left) OVER (PARTITION BY {AUCTION}) END
        AS running_price
    FROM (
        SELECT *, bool_or(relieved) OVER (PARTITION BY {_PERIOD}) AS any_relief
        FROM audit_ladders JOIN (SELECT {AUCTION}, up_mw, down_mw FROM bm_d1_results) USING ({AUCTION})
    ) WHERE NOT (on_grid AND any_relief)
    """,
    screens.any_rows("bm_d1_activations"),
)

_SECOND = Relation(
    "Period {period}, zone {zone}",
    f"""
    SELECT * FROM audit_ladders LEFT JOIN (SELECT {CELL}, unresolved_up_mw, unresolved_down_mw FROM bm_d_zones)
        USING ({CELL})
    QUALIFY NOT bool_or(on_grid) OVER (PARTITION BY {AUCTION})
    """,
)


def _exchanges(zones: str, links: str, screen: str) -> Relation:
    """Pair each zone's best way to send a megawatt with the best use for it in each zone that it can reach.

    The aims rank these before any price does: an unresolved megawatt counts 2, and a moved one 1.

    Args:
        zones: By `round` and cell: `is_short`, `in_surplus`, `up_taken`, `down_taken`, `up_left` and `down_left`.
        links: By `round` and period, the pairs `from_zone` and `to_zone` whose border has room.
        screen: The days on which any of this matters.
    """
    return Relation(
        "Period {period}, {from_zone} to {to_zone}",
        f"""
        WITH RECURSIVE links AS ({links}), reach AS (
            SELECT {_PERIOD}, round, from_zone, to_zone FROM links
            UNION
            SELECT {_PERIOD}, round, reach.from_zone, links.to_zone
            FROM reach JOIN links USING ({_PERIOD}, round) WHERE reach.to_zone = links.from_zone
        ), zones AS (
            SELECT {CELL}, round,
                CASE WHEN in_surplus THEN -2 WHEN down_taken NOT NULL THEN -1 WHEN up_left NOT NULL THEN 1 END
                    AS send_rank,
                CASE send_rank WHEN -2 THEN 0 WHEN -1 THEN down_taken ELSE up_left END AS send_price,
                CASE WHEN is_short THEN 2 WHEN up_taken NOT NULL THEN 1 WHEN down_left NOT NULL THEN -1 END
                    AS take_rank,
                CASE take_rank WHEN 2 THEN 0 WHEN 1 THEN up_taken ELSE down_left END AS take_price
            FROM ({zones})
        )
        SELECT * FROM reach
        JOIN (SELECT {_PERIOD}, round, zone AS from_zone, send_rank, send_price FROM zones WHERE send_rank NOT NULL)
            USING ({_PERIOD}, round, from_zone)
        JOIN (SELECT {_PERIOD}, round, zone AS to_zone, take_rank, take_price FROM zones WHERE take_rank NOT NULL)
            USING ({_PERIOD}, round, to_zone)
        """,
        screen,
    )


def _net_flows(flows: str) -> str:
    """Give both directions of each border with its `net_mw`."""
    return f"""(
        SELECT *, 2 * flow_mw - sum(flow_mw) OVER (
            PARTITION BY {_PERIOD}, least(from_zone, to_zone), greatest(from_zone, to_zone)
        ) AS net_mw FROM {flows}
    )"""


# Relief that is left in part unresolved moves pairs of offers only, so there only each zone's own order is proved.
_RELIEF = _exchanges(
    zones=f"""
        SELECT {CELL}, 1 AS round, false AS is_short, false AS in_surplus, relief_up_taken AS up_taken,
            relief_down_taken AS down_taken, first_up_left AS up_left, first_down_left AS down_left
        FROM audit_ladders JOIN bm_d1_zones USING ({CELL})
        WINDOW of_period AS (PARTITION BY {_PERIOD})
        QUALIFY NOT bool_or(abs(unresolved_mw) > 0 OR on_grid) OVER of_period""",
    links=f"""
        SELECT {_PERIOD}, 1 AS round, from_zone, to_zone FROM {_net_flows("bm_d1_flows")}
        SEMI JOIN (FROM audit_ladders WHERE relieved) USING ({_PERIOD}) WHERE net_mw < capacity_mw - {MW}""",
    screen="SELECT scenario, day FROM audit_ladders WHERE relieved",
)

# Round 1 is the auction of the net need, or the up auction. Round 2 is the down auction.
_ROUNDS = "(VALUES (1), (2)) rounds(round)"
_SHARING = _exchanges(
    zones=f"""
        SELECT {CELL}, round, round = 1 AS goes_up, (round = 2) = both_ways AS goes_down,
            goes_up AND unresolved_up_mw > {MW} AS is_short, goes_down AND unresolved_down_mw > {MW} AS in_surplus,
            CASE WHEN goes_up THEN l.up_taken END AS up_taken, CASE WHEN goes_up THEN l.up_left END AS up_left,
            CASE WHEN goes_down THEN l.down_taken END AS down_taken,
            CASE WHEN goes_down THEN l.down_left END AS down_left
        FROM audit_ladders l JOIN bm_d_zones USING ({CELL}, regulation_zone), {_ROUNDS}
        QUALIFY NOT bool_or(on_grid) OVER (PARTITION BY {AUCTION})""",
    links=f"""
        SELECT {_PERIOD}, round, from_zone, to_zone FROM {_net_flows("bm_d_flows")}, {_ROUNDS}
        WHERE net_mw - down_auction_mw * (2 - round) < capacity_mw - {MW}""",
    screen=screens.any_rows("bm_d_flows"),
)


def _no_better_exchange(pairs: Relation) -> tuple[Condition, ...]:
    return (
        pairs.holds("send_rank >= take_rank", "the borders have room to leave less unresolved, or to move less"),
        pairs.at_most(
            "take_price",
            "send_price",
            PRICE,
            "the borders have room to send a megawatt that costs {send_price} to where it saves {take_price}",
            when="send_rank = take_rank",
        ),
    )


def _in_order(rows: Relation, cheaper: str, dearer: str, message: str) -> Condition:
    return rows.at_most(cheaper, dearer, PRICE, message, when=f"{cheaper} NOT NULL AND {dearer} NOT NULL")


CONSTRAINT_MERIT_ORDER = Check(
    "bm_d1_merit_order",
    "bm_d1",
    "BM(D-1) makes room with the dearest down offers, and relieves borders with the least volume, in merit order.",
    (
        _in_order(
            _FIRST,
            "running_price",
            "first_down_taken",
            "an offer at {first_down_taken} was unloaded, though one at {running_price} still runs",
        ),
        _in_order(
            _FIRST,
            "relief_up_taken",
            "first_up_left",
            "an offer at {relief_up_taken} was loaded, though one at {first_up_left} is left",
        ),
        _FIRST.holds(
            f"down_mw <= up_mw + {MW} AND relief_up_taken IS NULL",
            "more was moved than mandatory volume needs, and not to relieve the network",
            when="NOT any_relief",
        ),
        _FIRST.holds(
            "running_price IS NULL",
            "only {down_mw} MW was unloaded for {up_mw} MW loaded, though a down offer at {running_price} is left",
            when=f"NOT any_relief AND down_mw < up_mw - {MW}",
        ),
        *_no_better_exchange(_RELIEF),
    ),
)

IMBALANCE_MERIT_ORDER = Check(
    "bm_d_merit_order",
    "bm_d",
    "BM(D) covers all the need that offers and borders allow, with the least volume, in merit order.",
    (
        _in_order(
            _SECOND, "up_taken", "up_left", "an up offer at {up_taken} was taken, though one at {up_left} is left"
        ),
        _in_order(
            _SECOND,
            "down_left",
            "down_taken",
            "a down offer at {down_taken} was taken, though one at {down_left} is left",
        ),
        _SECOND.holds(
            "up_left IS NULL",
            "it stays {unresolved_up_mw} MW short, though an up offer at {up_left} is left",
            when=f"unresolved_up_mw > {MW}",
        ),
        _SECOND.holds(
            "down_left IS NULL",
            "it keeps a surplus of {unresolved_down_mw} MW, though a down offer at {down_left} is left",
            when=f"unresolved_down_mw > {MW}",
        ),
        _SECOND.holds(
            f"(up_taken IS NULL AND coalesce(unresolved_up_mw, 0) <= {MW}) "
            f"OR (down_taken IS NULL AND coalesce(unresolved_down_mw, 0) <= {MW})",
            "it went both ways for one net need",
            when="NOT both_ways",
        ),
        *_no_better_exchange(_SHARING),
    ),
)
