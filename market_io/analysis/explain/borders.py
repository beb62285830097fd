"""Sentences on a border: its flow, what limits it, its loss, and its ramps."""

from market_io.analysis.explain.evidence import MW, PRICE, Evidence, mw, number


def describe_border(evidence: Evidence, zone: str, neighbour: str) -> str:
    """Say what flows between two zones, how that stands to the border's limit, and what it does to prices."""
    start, end = _direction(evidence, zone, neighbour)
    return " ".join(
        [_describe_flow(evidence, start, end), *_loss(evidence, start, end), *_uphill(evidence, start, end)]
    )


def _describe_flow(evidence: Evidence, start: str, end: str) -> str:
    border, net_mw = evidence.flows[start, end], evidence.net_flow_mw(start, end)
    flow = f"{mw(net_mw)} flows from {start} to {end}" if net_mw > MW else f"Nothing flows between {start} and {end}"
    limit = _describe_limit(evidence, start, end)
    if border.ignored:
        return f"{flow}. The DAM ignores this border's limit of {limit}, because dam.merge_zones joins the two."
    if evidence.flows[end, start].capacity_mw < 0 and evidence.is_full(end, start):
        return (
            f"{flow}. That flow is forced, because the limit the other way is {_describe_limit(evidence, end, start)}."
        )
    state = "full" if evidence.is_full(start, end) else "not full"
    return f"{flow}. The border is {state} toward {end}: its limit is {limit}."


def _loss(evidence: Evidence, start: str, end: str) -> list[str]:
    border = evidence.flows[start, end]
    if not border.loss:
        return []
    source = evidence.cite(evidence.rows("input_capacities", from_zone=start, to_zone=end))
    text = f"It loses {number(100 * border.loss)}% that way{source}"
    if border.flow_mw <= MW:
        return [f"{text}."]
    worth = evidence.price((1 - border.loss) * evidence.prices[end].price_unclipped)
    return [f"{text}, so {mw(border.flow_mw - border.loss_mw)} arrives, and what is sent is worth {worth} there."]


def _uphill(evidence: Evidence, start: str, end: str) -> list[str]:
    """Say so if power flows from the dearer zone to the cheaper."""
    from_price, to_price = evidence.prices[start].price_coupled, evidence.prices[end].price_coupled
    if evidence.net_flow_mw(start, end) <= MW or to_price >= from_price - PRICE:
        return []
    is_gain = (1 - (evidence.flows[start, end].loss or 0)) * to_price >= from_price - PRICE
    return [f"Power flows from dear to cheap here{', since at negative prices the loss is a gain' if is_gain else ''}."]


def _direction(evidence: Evidence, zone: str, neighbour: str) -> tuple[str, str]:
    """Give the way that power flows, or else the way from the cheaper zone."""
    net_mw, prices = evidence.net_flow_mw(zone, neighbour), evidence.prices
    outward = net_mw > 0 if abs(net_mw) > MW else prices[zone].price_coupled <= prices[neighbour].price_coupled
    return (zone, neighbour) if outward else (neighbour, zone)


def _describe_limit(evidence: Evidence, start: str, end: str) -> str:
    left = mw(evidence.flows[start, end].capacity_mw)
    capacity = evidence.rows("input_capacities", from_zone=start, to_zone=end)
    uses = []
    for word, ends in (("less", {"from_zone": start, "to_zone": end}), ("plus", {"from_zone": end, "to_zone": start})):
        way = "" if word == "less" else " the other way"
        if contracts := evidence.rows("input_contracts", "volume_mw > 0", "ALL", **ends):
            uses.append(
                f"{word} {mw(sum(row.volume_mw for row in contracts))} of contracts{way}{evidence.cite(contracts)}"
            )
        awards = evidence.rows("capacity_awards", "awarded_mw > 0", "ALL", **ends)
        if awards and evidence.rules["capacity_auction"]["nominate"]:
            won = {row.bid_id for row in awards}
            bids = evidence.cite(row for row in evidence.rows("input_capacity_bids") if row.bid_id in won)
            uses.append(f"{word} {mw(sum(row.awarded_mw for row in awards))} of auctioned rights{way}{bids}")
    source = evidence.cite(capacity) or " (no capacity is given for this direction)"
    if not uses:
        return left + source
    return f"{left}, which is a capacity of {mw(capacity[0].capacity_mw if capacity else 0)}{source}, {', '.join(uses)}"


def describe_ramps(evidence: Evidence, zones: set[str]) -> list[str]:
    """Describe the ramps on these zones' borders that bind into or out of the period, and what each does to prices."""
    sentences = []
    for ramp in evidence.binding_ramps:
        start, end = ramp.from_zone, ramp.to_zone
        if zones.isdisjoint((start, end)):
            continue
        source = evidence.cite(evidence.of_day("input_capacities", period=ramp.period, from_zone=start, to_zone=end))
        span = f"period {ramp.period - 1} to {ramp.period}" if ramp.period > 1 else "the day before into period 1"
        sentences.append(
            f"The net flow from {start} to {end} rises by its full ramp of {mw(ramp.ramp_mw)} from "
            f"{span}{source}. One more megawatt of ramp would be worth "
            f"{evidence.price(ramp.ramp_price)}, and in period {evidence.period} that puts the price of {end} so much "
            f"{'higher' if ramp.period == evidence.period else 'lower'} against that of {start}."
        )
    return sentences
