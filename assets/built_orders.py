"""Sell orders built from plant data."""

from __future__ import annotations

from assets import ALL, Day, Reads, Stage, StageOutput
from schemas.rules.day import DayRules

_PLANT_COLUMNS = ("unit", "zone", "technology", "capacity_mw", "fuel", "efficiency", "variable_cost")


def _inputs(rules: DayRules) -> Reads:
    if rules.dam.supply != "units":
        return {}
    chosen_by = any(change.where.keys() - {*_PLANT_COLUMNS, "side"} for change in rules.changes_to_built_orders)
    return {
        "units": ALL if chosen_by else _PLANT_COLUMNS,
        **dict.fromkeys(("unit_steps", "fuel_prices", "availability", "exchange_rates"), ALL),
        "orders": ("period", "order_id", "zone", "unit", "side"),
        "positions": ("period", "unit", "side", "volume_mw"),
        **({"load": ("period", "zone", "forecast_mw")} if rules.dam.demand == "load_forecast" else {}),
    }


def _build(day: Day) -> StageOutput:
    from market_core.plants.orders import build_orders, no_orders

    if day.settings["dam.supply"] != "units":
        return StageOutput({"built_orders": no_orders()})
    built = build_orders(
        **day.inputs,
        currency=day.settings["currency"],
        demand=day.settings["dam.demand"],
        changes=day.settings["changes_to_built_orders"],
    )
    return StageOutput({"built_orders": built.orders}, built.warnings)


STAGE = Stage(
    name="built_orders",
    description='Sell orders built from plants, fuel prices and availability, under dam.supply = "units".',
    code_version=2,
    inputs=_inputs,
    settings=("currency", "dam.supply", "dam.demand", "changes_to_built_orders"),
    tables=("built_orders",),
    figures={"built_orders": "count(DISTINCT unit) AS plants, max(price) AS dearest_price"},
    compute=_build,
)
