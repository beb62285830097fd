"""Flow-based domains, long-term rights and limits on net positions."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from schemas.conditions import DottedSettings
from schemas.errors import suggest
from schemas.input_rules import Breach, Tables, has_values, rule, where
from schemas.inputs.borders import Capacities
from schemas.inputs.kinds import Standing, same_zone_at_both_ends
from schemas.table import column

UNNAMED_REGION = "region"


class NetPositionLimits(
    Standing,
    name="net_position_limits",
    key=("period", "zone"),
    needs_one_of=("max_export_mw", "max_import_mw"),
    gaps="ignored",
    still_missed="profiles",
):
    """Limits on what a zone sells less what it buys in the DAM. A blank is no limit."""

    zone: str = column("The zone.", refers="zone")
    max_export_mw: float = column("Most that it may sell beyond what it buys.", "MW", optional=True)
    max_import_mw: float = column("Most that it may buy beyond what it sells.", "MW", optional=True)


class FlowLimits(Standing, name="flow_limits", key=("period", "element"), gaps="ignored", still_missed="table"):
    """The elements of flow-based domains: each limits one flow, in one direction."""

    element: str = column("The element: a line, perhaps after the trip of another.")
    ram_mw: float = column("Remaining available margin: the most that the DAM may load it.", "MW")
    region: str = column(f"Its flow-based region; if blank, the one called `{UNNAMED_REGION}`.", optional=True)


class Ptdfs(Standing, name="ptdfs", key=("period", "element", "zone"), gaps="ignored"):
    """Power transfer distribution factors. A missing one is 0; a zone that has one is in the element's region."""

    element: str = column("An element of `flow_limits`.")
    zone: str = column("The zone.", defines="zone")
    ptdf: float = column("MW on the element for each MW of the zone's flow-based export.")


class LongTermCapacities(Standing, name="long_term_capacities", key=("period", "from_zone", "to_zone"), gaps="ignored"):
    """Long-term rights between two zones of a flow-based region, which widen its domain."""

    from_zone: str = column("Exporting zone.", refers="zone")
    to_zone: str = column("Importing zone.", refers="zone")
    capacity_mw: float = column("Capacity that the rights hold.", "MW", ge=0)


@rule(NetPositionLimits)
def _net_position_has_room(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    limits = tables["net_position_limits"]
    rows = where(pc.less(pc.round(pc.add(limits["max_export_mw"], limits["max_import_mw"]), 3), 0))
    cause = "no net position of {zone} is both at most {max_export_mw} MW and at least minus {max_import_mw} MW"
    remedy = "Write a limit on imports as a positive number."
    yield Breach("net_position_limits", rows, "max_import_mw", cause, remedy, is_infeasible=True)


@rule(Ptdfs)
def _ptdfs_are_shares(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    rows = where(pc.greater(pc.abs(tables["ptdfs"]["ptdf"]), 2))
    cause = "{ptdf} MW on element '{element}' for each MW from '{zone}' is far more than the MW itself"
    remedy = "If the column is in per cent, put % in its header. If it is no zone's, set it aside under [columns]."
    yield Breach("ptdfs", rows, "ptdf", cause, remedy, is_warning=True)


@rule(Ptdfs, "flow_limits")
def _ptdfs_form_regions(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    ptdfs, limit = tables["ptdfs"], _limit_of_each_ptdf(tables)
    known = pc.unique(tables["flow_limits"]["element"]).to_pylist() if "flow_limits" in tables else []
    remedy = "Give it a ram_mw in flow_limits, or remove its PTDFs."
    yield Breach(
        "ptdfs",
        np.flatnonzero(limit < 0),
        "element",
        "element '{element}' has a PTDF but no limit in period {period}",
        misses=("flow_limits", "element", "element"),
        hint=lambda row: remedy if row["element"] in known else suggest(row["element"], known, remedy),
    )
    if known and has_values(tables["flow_limits"], "region"):
        rows = np.flatnonzero(limit >= 0)
        region, zone = _regions(tables).take(limit[rows]), ptdfs["zone"].take(rows).combine_chunks()
        first = pc.index_in(zone, zone).to_numpy()
        odd = where(pc.not_equal(region, region.take(first)))
        cause = "zone {zone} is in two regions: that of element '{element}', and that of the element in {other}"
        remedy = "Give both elements one region in flow_limits, or remove the zone's rows from one, even those of 0."
        yield Breach("ptdfs", rows[odd], "zone", cause, remedy, rows[first[odd]])


@rule(LongTermCapacities, "flow_limits", "ptdfs")
def _rights_lie_in_a_region(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    rights = tables["long_term_capacities"]
    yield from same_zone_at_both_ends("long_term_capacities", rights)
    shared = pa.array(np.zeros(len(rights), dtype=bool))
    if "ptdfs" in tables and "flow_limits" in tables:
        rows = np.flatnonzero((limit := _limit_of_each_ptdf(tables)) >= 0)
        region, zone = _regions(tables).take(limit[rows]), tables["ptdfs"]["zone"].take(rows).combine_chunks()
        start, end = (region.take(pc.index_in(rights[name], zone)) for name in ("from_zone", "to_zone"))
        shared = pc.equal(start, end).fill_null(False)
    yield Breach(
        "long_term_capacities",
        where(pc.invert(shared)),
        "to_zone",
        "{from_zone} and {to_zone} are not zones of one flow-based region on this day",
        "Give both zones PTDFs on elements of one region. An ordinary border belongs in `capacities`.",
        misses=("ptdfs",),
    )


@rule(Capacities)
def _previous_flows_agree(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    """The two directions give one net flow: as x and -x, or as x and 0, which is how `dam_flows` writes it."""
    if not has_values(capacities := tables["capacities"], "previous_flow_mw"):
        return
    rows = where(pc.and_(pc.equal(capacities["period"], 1), capacities["previous_flow_mw"].is_valid()))
    start, end, flow_mw = (
        capacities[name].take(rows).to_pylist() for name in ("from_zone", "to_zone", "previous_flow_mw")
    )
    place = {pair: number for number, pair in enumerate(zip(start, end, strict=True))}
    pairs = [
        (along, place[end, start]) for (start, end), along in place.items() if start < end and (end, start) in place
    ]
    odd = np.array(
        [
            (along, back)
            for along, back in pairs
            if round(flow_mw[along] + flow_mw[back], 3) != 0 and min(flow_mw[along], flow_mw[back]) != 0
        ],
        dtype=np.intp,
    ).reshape(-1, 2)
    cause = "a net flow of {previous_flow_mw} MW from {from_zone} to {to_zone} contradicts the one back, in {other}"
    remedy = "Give it for one direction only."
    yield Breach("capacities", rows[odd[:, 0]], "previous_flow_mw", cause, remedy, rows[odd[:, 1]])


def _regions(tables: Tables) -> pa.ChunkedArray:
    return tables["flow_limits"]["region"].fill_null(UNNAMED_REGION)


def _limit_of_each_ptdf(tables: Tables) -> NDArray[np.int64]:
    """Give the row of `flow_limits` that has each PTDF's period and element, or -1."""
    ptdfs, limits = tables["ptdfs"], tables.get("flow_limits")
    if limits is None:
        return np.full(len(ptdfs), -1)
    names = pc.unique(limits["element"])
    (limit_period, limit_element), (period, element) = (
        (rows["period"].to_numpy().astype(np.int64), pc.index_in(rows["element"], names).fill_null(-1).to_numpy())
        for rows in (limits, ptdfs)
    )
    lookup = np.full((max(limit_period.max(), period.max()) + 1, len(names) + 1), -1)
    lookup[limit_period, limit_element] = np.arange(len(limits))
    return lookup[period, element]
