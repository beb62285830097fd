"""Flow-based regions, their elements and their long-term rights, read from the input tables."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Floats, Ints
from market_core.network.limit import NetworkInput
from market_core.network.zones import DIRECTION
from market_core.tables.labels import places, ranks
from market_core.wording import describe_periods, list_some
from schemas.inputs.coupling import UNNAMED_REGION

_MOST_NAMED = 5


@dataclass(frozen=True)
class Regions:
    """The regions in alphabetical order. A zone belongs to the same one all day."""

    names: tuple[str, ...]
    of_zone: Ints  # -1 outside them

    @property
    def members(self) -> Ints:
        """The zones that are in a region."""
        return np.flatnonzero(self.of_zone >= 0)


@dataclass(frozen=True)
class Elements:
    """One row for each period and element, in that order. `period` is a place in the day's periods."""

    period: Ints
    name: pa.Array
    region: Ints
    ram_mw: Floats
    ptdf: Floats  # by (row, zone)


@dataclass(frozen=True)
class Rights:
    """One row for each period and direction that has long-term capacity, in that order."""

    period: Ints
    ends: Ints  # by (row, from or to)
    capacity_mw: Floats


def read_domains(given: NetworkInput) -> tuple[Regions, Elements]:
    """Read `flow_limits` and `ptdfs`."""
    zone_map, limits, ptdfs = given.zone_map, given.tables["flow_limits"], given.tables["ptdfs"]
    order = np.lexsort((ranks(limits.text("element")), limits.periods()))
    period, name, labels = limits.periods()[order], limits.text("element").take(order), limits.labels("element")
    region_name = pc.fill_null(limits.text("region", required=False), UNNAMED_REGION).take(order)
    names = region_name.unique().sort()
    region = places(region_name, names)

    row_of = np.zeros((period.max() + 1, len(labels.names)), dtype=np.int64)
    row_of[period, labels.codes[order]] = np.arange(len(order))
    named = ptdfs.labels("element")
    row = row_of[ptdfs.periods(), places(named.names, labels.names)[named.codes]]
    zone = ptdfs.labels("zone").places(zone_map.zones)
    ptdf, of_zone = np.zeros((len(order), len(zone_map.zones))), np.full(len(zone_map.zones), -1)
    ptdf[row, zone], of_zone[zone] = ptdfs.numbers("ptdf"), region[row]
    regions = Regions(tuple(names.to_pylist()), of_zone)
    elements = Elements(
        zone_map.period_places(period), name, region, limits.volumes("ram_mw", least=-np.inf)[order], ptdf
    )

    if len(unloaded := name.filter(np.bincount(row, minlength=len(order)) == 0).unique().to_pylist()):
        given.warnings.append(
            f"These elements have a limit but no PTDF, so nothing loads them: {list_some(unloaded, _MOST_NAMED)}."
        )
    given.warnings.extend(
        f"Region '{region_name}' has no element in {describe_periods(zone_map.periods[~stated])}, so its zones "
        "exchange nothing over the meshed grid then, beyond any long-term rights."
        for region_name, stated in zip(
            regions.names, has_domain(elements, len(zone_map.periods), regions).T, strict=True
        )
        if not stated.all()
    )
    return regions, elements


def has_domain(elements: Elements, period_count: int, regions: Regions) -> Flags:
    """Flag each (period, region) that has an element."""
    stated = np.zeros((period_count, len(regions.names)), dtype=bool)
    stated[elements.period, elements.region] = True
    return stated


def read_rights(given: NetworkInput) -> Rights:
    """Read `long_term_capacities`."""
    zone_map, table = given.zone_map, given.tables["long_term_capacities"]
    period = zone_map.period_places(table.periods())
    start, end = (table.labels(column).places(zone_map.zones) for column in DIRECTION)
    order = np.lexsort((end, start, period))
    return Rights(period[order], np.stack([start, end], axis=1)[order], table.volumes("capacity_mw")[order])
