"""Sentences on a zone's limits: those on its price, and those on its net position."""

from market_io.analysis.explain.evidence import PRICE, Evidence, Row, mw


def name_limit(evidence: Evidence, which: str, zone: str, block_id: str | None = None) -> str:
    """Name a zone's `floor` or `cap`, and where it comes from. A multi-period order meets those of all its rows."""
    column = f"price_{which}"
    if block_id:
        return f"the price {which} of its period"
    stated = evidence.rows("input_price_limits", f"{column} IS NOT NULL")
    own = [row for row in stated if row.zone == zone]
    if given := own or [row for row in stated if row.zone is None]:
        source = evidence.cite(given)
    elif evidence.rules["dam"][column] is not None:
        source = f" (the setting dam.{column})"
    else:
        source = f" (none is set, so it is the {'lowest' if which == 'floor' else 'highest'} price named that day)"
    whose = f"{zone}'s own" if own else "the"
    return f"{whose} price {which} of {evidence.price(getattr(evidence.prices[zone], column))}{source}"


def has_own_limits(evidence: Evidence, row: Row) -> bool:
    """Say whether some other zone has a lower floor or a higher cap."""
    return any(
        other.price_floor < row.price_floor or other.price_cap > row.price_cap for other in evidence.prices.values()
    )


def describe_clipping(evidence: Evidence, row: Row) -> list[str]:
    """Say why a zone's valid price lies beyond its limits, if it does."""
    if abs(row.price_unclipped - row.price_coupled) <= PRICE:
        return []
    unclipped = evidence.price(row.price_unclipped)
    floor = min(other.price_floor for other in evidence.prices.values())
    cap = max(other.price_cap for other in evidence.prices.values())
    if floor - PRICE <= row.price_unclipped <= cap + PRICE:
        return [
            f"Other zones have wider limits, within which its valid price is {unclipped}. It is clipped to its own."
        ]
    cause = "ramps" if evidence.binding_ramps else "network's limits"
    return [f"The {cause} leave no valid price within the limits: it is {unclipped} before clipping."]


def describe_net_position_limit(evidence: Evidence, zone: str) -> list[str]:
    """Describe the limit on a zone's net position, if that parts its price from the network's."""
    sentences = []
    for row in evidence.rows("dam_net_positions", f"abs(shadow_price) > {PRICE}", zone=zone):
        way, limit_mw, side = (
            ("exports", row.max_export_mw, "below") if row.shadow_price > 0 else ("imports", row.max_import_mw, "above")
        )
        source = evidence.cite(evidence.rows("input_net_position_limits", zone=zone))
        sentences.append(
            f"The net {way} of {zone} are at their limit of {mw(limit_mw)}{source}. That holds its price "
            f"{evidence.price(abs(row.shadow_price))} {side} the network's price for it, "
            f"{evidence.price(row.network_price)}."
        )
    return sentences
