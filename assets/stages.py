"""The stages of a day: what each one reads, what it stores, and the `market_core` function that computes it.

A stage's version covers all that it and its upstream stages declare here, and `compute` may use nothing else.
Raise a stage's `code_version` whenever a change to the code can change what it stores.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import market_core as core
from schemas.rules.dam import AUCTION_SETTINGS, BOOK_SETTINGS
from schemas.rules.day import DayRules

if TYPE_CHECKING:
    import pandas as pd

Reads = dict[str, tuple[str, ...] | None]  # input table -> the columns read; None for all

_PERIODS = ("period_minutes", "period_count")


@dataclass(frozen=True)
class StageOutput:
    """The result tables of one stage, by name, and its warnings."""

    tables: dict[str, pd.DataFrame]
    warnings: tuple[str, ...] = ()


@dataclass
class Day:
    """What a stage computes from: the day's rules, its input tables and the result tables of upstream stages."""

    rules: DayRules
    inputs: Mapping[str, pd.DataFrame]
    results: dict[str, pd.DataFrame] = field(default_factory=dict)

    def given(self, *tables: str) -> dict[str, Any]:
        """Give input tables as the keyword arguments that `market_core` names alike."""
        return {name: self.inputs[name] for name in tables}

    @cached_property
    def book(self) -> core.Book:
        """The order book. It is cheap to rebuild, and `dam_orders` keeps what it holds, so it is not stored."""
        return core.build_book(
            self.inputs["orders"],
            self.inputs["capacities"],
            awards=self.results["capacity_awards"] if self.rules.capacity_auction.nominate else None,
            currency=self.rules.currency,
            period_minutes=self.rules.period_minutes,
            period_count=self.rules.period_count,
            **self.given("blocks", "contracts", "exchanges", "exchange_rates", "price_limits"),
            **self.given("reserves", "positions", "load"),
            **self.rules.dam.model_dump(include=set(BOOK_SETTINGS)),
        )

    @property
    def dam(self) -> core.DayAheadResult:
        """The cleared auction."""
        return core.DayAheadResult(*(self.results[name] for name in STAGES["dam"].tables))

    @property
    def mandatory(self) -> core.MandatoryResult:
        """The mandatory set."""
        return core.MandatoryResult(self.results["mandatory_units"])

    @property
    def constraints(self) -> core.ConstraintResult:
        """BM(D-1)."""
        return core.ConstraintResult(*(self.results[name] for name in STAGES["bm_d1"].tables))

    @property
    def imbalances(self) -> core.ImbalanceResult:
        """BM(D)."""
        return core.ImbalanceResult(*(self.results[name] for name in STAGES["bm_d"].tables))


@dataclass(frozen=True)
class Stage:
    """One step of the day."""

    name: str
    description: str
    code_version: int
    upstream: tuple[str, ...]  # stages whose result tables it may read; their own upstream stages come with them
    tables: tuple[str, ...]
    settings: tuple[str, ...]  # dotted paths into `DayRules`
    reads: Callable[[DayRules], Reads]
    compute: Callable[[Day], StageOutput]
    ignores: tuple[str, ...] = ()  # upstream settings that change nothing that it or a later stage reads


def _capacity_auction(day: Day) -> StageOutput:
    result = core.auction_capacity(
        day.inputs["capacity_bids"],
        day.inputs["capacities"],
        period_minutes=day.rules.period_minutes,
        **day.given("capacity_offers", "contracts"),
        **day.rules.capacity_auction.model_dump(exclude={"nominate"}),
    )
    return _output("capacity_auction", result.warnings, result.awards, result.prices)


def _book_reads(rules: DayRules) -> Reads:
    reads: Reads = dict.fromkeys(("orders", "blocks", "exchanges", "exchange_rates", "price_limits"))
    if rules.dam.withhold_reserves:
        reads["reserves"] = None
    if rules.dam.demand == "load_forecast":
        reads |= {"load": ("period", "zone", "forecast_mw"), "positions": ("period", "zone", "side", "volume_mw")}
    return reads


def _zonal_curves(day: Day) -> StageOutput:
    return _output("zonal_curves", day.book.warnings, core.zonal_curves(day.book))


def _dam(day: Day) -> StageOutput:
    dam = core.clear_book(day.book, **day.given("units"), **day.rules.dam.model_dump(include=set(AUCTION_SETTINGS)))
    return _output("dam", dam.warnings, dam.prices, dam.flows, dam.orders, dam.blocks, dam.summary)


def _mandatory_units(day: Day) -> StageOutput:
    result = core.find_mandatory_units(day.dam, **day.given("must_run", "requirements", "groups", "units", "positions"))
    return _output("mandatory_units", result.warnings, result.units)


def _bm_d1(day: Day) -> StageOutput:
    rules = day.rules.balancing.model_dump(include={"compensation", "merge_zones"})
    result = core.resolve_constraints(day.dam, day.mandatory, **day.given("units", "positions"), **rules)
    return _output("bm_d1", result.warnings, result.activations, result.results, result.zones, result.flows)


def _bm_d(day: Day) -> StageOutput:
    tables = day.given("load", "units", "positions")
    rules = day.rules.balancing.model_dump()
    result = core.resolve_imbalances(day.dam, day.mandatory, day.constraints, **tables, **rules)
    return _output("bm_d", result.warnings, result.activations, result.results)


def _settlement(day: Day) -> StageOutput:
    result = core.settle(day.dam, day.constraints, day.imbalances, **day.given("load", "units", "positions"))
    return _output("settlement", (), result.schedule, result.units, result.summary)


def _output(stage: str, warnings: tuple[str, ...], *frames: pd.DataFrame) -> StageOutput:
    return StageOutput(dict(zip(STAGES[stage].tables, frames, strict=True)), warnings)


STAGES = {
    stage.name: stage
    for stage in (
        Stage(
            name="capacity_auction",
            description="The explicit two-way auction of border capacity.",
            code_version=1,
            upstream=(),
            tables=("capacity_awards", "capacity_prices"),
            settings=(*_PERIODS, "capacity_auction.pricing", "capacity_auction.reserve_price"),
            reads=lambda _: dict.fromkeys(("capacity_bids", "capacity_offers", "capacities", "contracts")),
            compute=_capacity_auction,
        ),
        Stage(
            name="zonal_curves",
            description="The order book after limits, reserves and contracts, as supply, demand and net export curves.",
            code_version=1,
            upstream=("capacity_auction",),
            tables=("zonal_curves",),
            settings=("currency", "capacity_auction.nominate", *(f"dam.{name}" for name in BOOK_SETTINGS)),
            reads=_book_reads,
            compute=_zonal_curves,
            ignores=("capacity_auction.pricing",),
        ),
        Stage(
            name="dam",
            description="The day-ahead auction: accepted volumes, flows and prices.",
            code_version=1,
            upstream=("zonal_curves",),
            tables=("dam_prices", "dam_flows", "dam_orders", "dam_blocks", "dam_summary"),
            settings=tuple(f"dam.{name}" for name in AUCTION_SETTINGS),
            reads=lambda _: {"units": ("unit", "regulated")},
            compute=_dam,
        ),
        Stage(
            name="mandatory_units",
            description="The sell volume that operational security needs.",
            code_version=1,
            upstream=("dam",),
            tables=("mandatory_units",),
            settings=(),
            reads=lambda _: {
                **dict.fromkeys(("must_run", "requirements", "groups", "positions")),
                "units": ("unit", "min_mw"),
            },
            compute=_mandatory_units,
        ),
        Stage(
            name="bm_d1",
            description="BM(D-1): loading mandatory volume and relieving borders, the day before delivery.",
            code_version=1,
            upstream=("mandatory_units",),
            tables=("bm_d1_activations", "bm_d1_results", "bm_d1_zones", "bm_d1_flows"),
            settings=("balancing.compensation", "balancing.merge_zones"),
            reads=lambda _: {"units": ("unit", "regulated", "balancing")},
            compute=_bm_d1,
        ),
        Stage(
            name="bm_d",
            description="BM(D): covering the imbalances of the day.",
            code_version=1,
            upstream=("bm_d1",),
            tables=("bm_d_activations", "bm_d_results"),
            settings=("balancing.pricing", "balancing.imbalance_coefficient"),
            reads=lambda _: {"load": None},
            compute=_bm_d,
        ),
        Stage(
            name="settlement",
            description="Each unit's final schedule and money, and the day's summary.",
            code_version=1,
            upstream=("bm_d",),
            tables=("final_schedule", "settlement", "daily_summary"),
            settings=(),
            reads=lambda _: {"units": ("unit", "participant")},
            compute=_settlement,
        ),
    )
}
