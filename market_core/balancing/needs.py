"""What BM(D) has to cover in each zone, and how far its schedule is from its load (rules, section 8)."""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, sum_by, tidy_mw
from market_core.dam.cleared import Cleared
from market_core.tables.rows import InputRows
from market_core.wording import describe_mw, describe_periods

NEED_SOURCES = ("balancing_needs", "load", "party_volumes", "none")  # the first that a zone and period has counts
SUM_TOLERANCE_MW = 1e-6  # a sum of input volumes is whole kilowatts, but for noise far below this
_ALARMING_SHARE_OF_LOAD = 0.25
_ROUNDING_MW = 0.05  # what many positions, each rounded to a kilowatt, may be off by


@dataclass(frozen=True)
class Needs:
    """The needs of a day, by cell."""

    source: Ints  # a place in `NEED_SOURCES`
    imbalance_mw: Floats  # what the source gives, positive when short
    up_mw: Floats
    down_mw: Floats
    beyond_supply_mw: Floats  # actual load less supply; NaN where either is unknown
    warnings: list[str]

    @property
    def is_given(self) -> Flags:
        """The cells whose needs come from `balancing_needs`."""
        return self.source == NEED_SOURCES.index("balancing_needs")


def party_imbalance_mw(party_volumes: InputRows) -> Floats:
    """Give each row's imbalance, positive when long: metered less contracted and instructed volume."""
    metered_mw, contracted_mw = (party_volumes.volumes(name, least=-np.inf) for name in ("metered_mw", "contracted_mw"))
    return metered_mw - contracted_mw - party_volumes.volumes("balancing_mw", 0.0, least=-np.inf)


def find_needs(
    day: Cleared,
    given: InputRows,
    load: InputRows,
    party_volumes: InputRows,
    contracts: InputRows,
    carried_mw: Floats,
    against: str,
) -> Needs:
    """Find each cell's need.

    Args:
        day: The cleared day.
        given: The table `balancing_needs`.
        load: The table `load`.
        party_volumes: The table `party_volumes`.
        contracts: The table `contracts`.
        carried_mw: By cell, what BM(D-1) left unresolved.
        against: The setting `balancing.imbalance`.
    """
    given_up_mw, given_down_mw = (day.arrange(given, given.volumes(name, np.nan)) for name in ("up_mw", "down_mw"))
    is_given = ~(np.isnan(given_up_mw) & np.isnan(given_down_mw))
    given_up_mw, given_down_mw = np.nan_to_num(given_up_mw), np.nan_to_num(given_down_mw)

    forecast_mw, actual_mw = (day.arrange(load, load.volumes(name, np.nan)) for name in ("forecast_mw", "actual_mw"))
    bought_mw, supply_mw, unmatched_mw = _schedule(day, contracts)
    if against == "schedule":
        expected_mw, added_mw = supply_mw, carried_mw
    else:
        expected_mw = np.where(np.isnan(forecast_mw), bought_mw, forecast_mw)
        added_mw = carried_mw + day.by_cell(day.dam.prices, "unserved_mw") * ~np.isnan(forecast_mw)
    by_load_mw = actual_mw - expected_mw

    party_cell = day.cells_of(party_volumes)
    by_parties_mw = tidy_mw(-sum_by(party_cell, party_imbalance_mw(party_volumes), len(carried_mw)), SUM_TOLERANCE_MW)
    has_parties = np.bincount(party_cell, minlength=len(carried_mw)) > 0

    source = np.select([is_given, ~np.isnan(by_load_mw), has_parties], [0, 1, 2], 3)
    imbalance_mw = tidy_mw(np.choose(source, [given_up_mw - given_down_mw, by_load_mw, by_parties_mw, 0.0]))
    net_mw = tidy_mw(imbalance_mw + added_mw, TOLERANCE_MW)
    hidden_mw = np.where(is_given, 0.0, actual_mw - supply_mw + carried_mw - net_mw)
    return Needs(
        source,
        imbalance_mw,
        up_mw=np.where(is_given, given_up_mw, np.maximum(net_mw, 0)) + 0.0,
        down_mw=np.where(is_given, given_down_mw, np.maximum(-net_mw, 0)) + 0.0,
        beyond_supply_mw=actual_mw - supply_mw,
        warnings=[
            *_describe(day, unmatched_mw, _UNMATCHED),
            *_describe(day, hidden_mw * (np.abs(hidden_mw) > _ALARMING_SHARE_OF_LOAD * actual_mw), _HIDDEN),
            *_describe(day, actual_mw * (np.isnan(by_load_mw) & ~is_given), _UNMEASURED),
        ],
    )


def _schedule(day: Cleared, contracts: InputRows) -> tuple[Floats, Floats, Floats]:
    """Give what each cell bought, its supply, and its sold positions that no purchase or contract matches.

    With neither a DAM nor positions, the first two are unknown.
    """
    bought_mw, sold_mw = day.bought_mw(), day.position_mw("sell")
    has_positions = day.total_of(day.is_position, day.is_position) > 0
    contract_export_mw = _net_export_mw(day, contracts) * has_positions if has_positions.any() else 0.0
    # A unit on outage delivers nothing, however much it could buy back; and what a buyer resells was counted as sold.
    lapsed_mw = day.total_of(day.is_buy_back, day.order_curves.volume_mw) + day.total_of(day.is_resale, day.accepted_mw)
    supply_mw = day.by_cell(day.dam.prices, "bought_mw") + sold_mw - lapsed_mw - contract_export_mw
    known = np.where(day.in_dam | has_positions, 1.0, np.nan)
    return bought_mw * known, supply_mw * known, sold_mw - day.position_mw("buy") - contract_export_mw


def _net_export_mw(day: Cleared, contracts: InputRows) -> Floats:
    zone_map = day.zone_map
    contracts = contracts.standing(zone_map.periods, "from_zone", "to_zone", "contract_id")
    period, volume_mw = contracts.periods(), contracts.volumes("volume_mw")
    sent_mw, received_mw = (
        sum_by(zone_map.cells(period, contracts.labels(end)) + 1, volume_mw, zone_map.cell_count + 1)[1:]
        for end in ("from_zone", "to_zone")
    )
    return sent_mw - received_mw


_UNMATCHED = (
    "The positions and contracts of zone {zone} do not add up in {periods}: what it sold, less what it bought and its "
    "net export by contracts, is up to {volume} from 0. `schedule_gap_mw` shows the effect."
)
_HIDDEN = (
    "The load of zone {zone} is up to {volume} from its supply and its need together, in {periods}, and BM(D) does not "
    'see that. Add its positions, or set balancing.imbalance = "schedule".'
)
_UNMEASURED = (
    "Zone {zone} has an actual load of up to {volume} in {periods}, but no orders or positions to measure it against, "
    "so that load gives no need."
)


def _describe(day: Cleared, amount_mw: Floats, template: str) -> list[str]:
    zone_map = day.zone_map
    by_zone_mw = np.abs(np.nan_to_num(amount_mw)).reshape(zone_map.shape).T
    return [
        template.format(zone=zone, periods=describe_periods(zone_map.periods[told]), volume=describe_mw(size_mw.max()))
        for zone, size_mw in zip(zone_map.zones, by_zone_mw, strict=True)
        if (told := size_mw > _ROUNDING_MW).any()
    ]
