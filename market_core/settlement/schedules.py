"""Final schedules and each unit's money, with the parties' bills and the summaries (rules, section 9)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, sum_by, tidy_mw
from market_core.balancing.bm_d import ImbalanceResult
from market_core.balancing.bm_d1 import ConstraintResult
from market_core.balancing.offers import goes_up
from market_core.book.order_book import SIDES
from market_core.dam.cleared import Cleared
from market_core.dam.result import DayAheadResult
from market_core.settlement.parties import bill_parties
from market_core.settlement.summaries import regulation_zone_of, summarise_day, summarise_zones
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text, decode, encode, equals, places
from market_core.tables.rows import Rows


@dataclass(frozen=True)
class SettlementResult:
    """The frames are the views `final_schedule`, `settlement`, `daily_summary`, `party_settlement`, `zone_summary`."""

    schedule: pd.DataFrame
    units: pd.DataFrame
    summary: pd.DataFrame
    parties: pd.DataFrame = field(default_factory=pd.DataFrame)
    zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: tuple[str, ...] = ()


def settle(
    dam: DayAheadResult,
    constraints: ConstraintResult,
    imbalances: ImbalanceResult,
    load: pd.DataFrame | None = None,
    *,
    units: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    party_volumes: pd.DataFrame | None = None,
) -> SettlementResult:
    """Settle one day.

    Args:
        dam: The cleared day-ahead market.
        constraints: The result of BM(D-1).
        imbalances: The result of BM(D).
        load: The table `load`, whose `actual_mw` is the energy consumed.
        units: The table `units`, for `participant`.
        positions: The table `positions`, as the balancing stages were given it.
        party_volumes: The parties to bill for their imbalances.

    >>> from market_core import clear_day_ahead, find_mandatory_units, resolve_constraints, resolve_imbalances
    >>> orders = pd.DataFrame(
    ...     [(1, "coal", "A", "sell", 20, 100), (1, "gas", "A", "sell", 80, 50), (1, "city", "A", "buy", 100, 90)],
    ...     columns=["period", "order_id", "zone", "side", "price", "volume_mw"],
    ... )
    >>> dam = clear_day_ahead(orders)
    >>> mandatory = find_mandatory_units(dam, pd.DataFrame({"unit": ["gas"]}))
    >>> constraints = resolve_constraints(dam, mandatory)
    >>> settle(dam, constraints, resolve_imbalances(dam, mandatory, constraints)).units[["unit", "dam_receipt", "net"]]
       unit  dam_receipt     net
    0  coal       1800.0   900.0
    1   gas          0.0  4000.0
    2  city      -1800.0 -1800.0
    """
    zones = Rows("bm_d_zones", imbalances.zones if len(imbalances.zones) else constraints.zones)
    day = Cleared.of(dam, positions).widened([zones])
    ledger = _Ledger.of(day, constraints.activations, imbalances.activations)
    volumes, prices = day.table("party_volumes", party_volumes), Rows("bm_d_results", imbalances.results)
    volumes.refuse(
        day.cells_of(volumes) < 0, "zone", "BM(D) has no such zone and period", "Pass party_volumes to it too."
    )
    parties = bill_parties(volumes, prices, regulation_zone_of(zones) if len(volumes) else {}, dam.period_hours)
    by_zone = summarise_zones(
        day, zones, constraints.results, imbalances.results, parties.bills, day.table("load", load)
    )
    return SettlementResult(
        schedule=ledger.final_schedule(),
        units=ledger.accounts(day.table("units", units).unique("unit")),
        summary=summarise_day(day, by_zone),
        parties=parties.bills,
        zones=by_zone,
        warnings=parties.warnings,
    )


@dataclass(frozen=True)
class _Ledger:
    """An entry for every order and position, and then for every activation of BM(D-1) and of BM(D)."""

    period: Ints
    zone: pa.Array
    unit: pa.Array
    is_sell: Flags
    account: Ints  # numbers the units of each zone
    first_of_account: Ints
    volumes_mw: dict[str, Floats]  # by column of `final_schedule`
    money: dict[str, Floats]  # by column of `settlement`

    @staticmethod
    def of(day: Cleared, bm_d1: pd.DataFrame, bm_d: pd.DataFrame) -> "_Ledger":
        stages = (bm_d1, bm_d)

        def column(name: str, of_orders: np.ndarray) -> np.ndarray:
            return np.concatenate([of_orders, *(moves[name].to_numpy() for moves in stages)])

        zone, unit = (
            pa.concat_arrays([labels, *(as_text(moves[name]) for moves in stages)])
            for name, labels in (("zone", day.zone), ("unit", day.unit))
        )
        nothing, stage = np.zeros(len(day)), np.repeat([0, 1, 2], [len(day), len(bm_d1), len(bm_d)])
        # A buy-back cancels a sold position, so it stands on the sell side as a negative volume.
        is_sell = np.concatenate([day.is_sell | day.is_buy_back, *(equals(moves["side"], "sell") for moves in stages)])
        rises = np.concatenate([day.is_sell, *map(goes_up, stages)])
        change_mw = column("volume_mw", day.accepted_mw) * np.where(rises == is_sell, 1, -1)
        payment = column("payment", day.numbers("payment"))
        is_position = np.append(day.is_position, np.zeros(len(bm_d1) + len(bm_d), dtype=bool))
        zones, units = encode(zone), encode(unit)
        return _Ledger(
            column("period", day.period),
            zone,
            unit,
            is_sell,
            *_number(units.codes * len(zones.names) + zones.codes),
            volumes_mw={
                "position_mw": change_mw * is_position,
                "dam_mw": change_mw * ((stage == 0) & ~is_position),
                "bm_d1_mw": change_mw * (stage == 1),
                "bm_d_mw": change_mw * (stage == 2),
            },
            money={
                "dam_receipt": np.where(rises, payment, -payment) * (stage == 0),
                "up_payment": payment * ((stage > 0) & rises),
                "compensation": payment * ((stage > 0) & ~rises),
                "refund": column("refund", nothing),
            },
        )

    def final_schedule(self) -> pd.DataFrame:
        """Total the volumes by period, zone, unit and side."""
        row, first = _number((self.account * (self.period.max(initial=0) + 1) + self.period) * 2 + self.is_sell)
        parts_mw = {name: tidy_mw(sum_by(row, values, len(first))) for name, values in self.volumes_mw.items()}
        return build_frame(
            period=self.period[first],
            zone=_picked(self.zone, first),
            unit=_picked(self.unit, first),
            side=decode(SIDES, self.is_sell[first].astype(np.int64)),
            **parts_mw,
            final_mw=tidy_mw(np.sum(list(parts_mw.values()), axis=0), TOLERANCE_MW),
        )

    def accounts(self, units: Rows) -> pd.DataFrame:
        """Total the money by zone and unit."""
        first = self.first_of_account
        money = {name: sum_by(self.account, values, len(first)) + 0.0 for name, values in self.money.items()}
        unit = _picked(self.unit, first)
        return build_frame(
            zone=_picked(self.zone, first),
            unit=unit,
            participant=decode(units.text("participant", required=False), places(unit, units.text("unit"))),
            **money,
            net=money["dam_receipt"] + money["up_payment"] + money["compensation"] - money["refund"],
        )


def _number(keys: Ints) -> tuple[Ints, Ints]:
    """Number distinct keys as they appear. Gives each row's number, and each number's first row."""
    if (keys[1:] > keys[:-1]).all() or len(keys) == 0:
        return np.arange(len(keys)), np.arange(len(keys))
    number = pd.factorize(keys)[0].astype(np.int64)
    return number, np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))


def _picked(labels: pa.Array, first_rows: Ints) -> pa.Array:
    return labels if len(first_rows) == len(labels) else labels.take(first_rows)
