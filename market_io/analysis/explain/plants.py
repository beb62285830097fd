"""Sentences on a built order: from the plant, its efficiency and its fuel's price to what it offers."""

from market_io.analysis.explain.evidence import MW, Evidence, Row, mw, number
from schemas.wording import listed


def plant_rows(evidence: Evidence, built: Row) -> list[Row]:
    """Give the row of `units` behind a built order, then its row of `unit_steps` if it has one."""
    steps = evidence.of_day("input_unit_steps", unit=built.unit, step=built.step)
    return [*evidence.of_day("input_units", unit=built.unit), *steps]


def describe_cost(evidence: Evidence, built: Row) -> str:
    """Work a built order's cost out from the rows that gave its terms."""
    rows = plant_rows(evidence, built)
    plant = rows[0]
    # A step's blanks are its unit's.
    efficiency, variable = (
        next((row for row in reversed(rows) if getattr(row, column) is not None), None)
        for column in ("efficiency", "variable_cost")
    )
    opening = f"It is built from plant data, at a cost of {evidence.price(built.cost)}"
    if plant.fuel is None or efficiency is None:
        return f"{opening}: its variable cost{evidence.cite(filter(None, [variable]))}."
    (fuel,) = evidence.of_day("input_fuel_prices", fuel=plant.fuel)
    currency = fuel.currency or evidence.facts.currency
    text = f"{opening}. Its fuel, {fuel.fuel}, costs {evidence.price(fuel.price, currency)} of heat"
    if fuel.co2_t_per_mwh and fuel.co2_price:
        text += (
            f", and emits {number(fuel.co2_t_per_mwh, 0, 6)} t of CO2 at {number(fuel.co2_price, 2, 4)} {currency}/t"
        )
    text += f"{evidence.cite([fuel])}. "
    if currency != evidence.facts.currency:
        (rate,) = evidence.of_day("input_exchange_rates", currency=currency)
        text += f"One {currency} is {number(rate.rate, 0, 6)} {evidence.facts.currency}{evidence.cite([rate])}. "
    for_fuel = evidence.price(built.cost - (variable.variable_cost if variable else 0))
    text += f"At an efficiency of {number(efficiency.efficiency, 0, 6)}{evidence.cite([efficiency])} that is {for_fuel}"
    if variable and variable.variable_cost:
        text += f", and its variable cost adds {evidence.price(variable.variable_cost)}{evidence.cite([variable])}"
    return f"{text}."


def describe_free_volume(evidence: Evidence, built: Row) -> str:
    """Say how a step's volume follows from its plant's capacity, availability and contracts."""
    plant, *steps = plant_rows(evidence, built)
    share = steps[0].share if steps else 1
    text = f"The plant has {mw(plant.capacity_mw)}" + (
        f", and this step {number(100 * share)}% of it." if steps else "."
    )
    if built.free_mw >= share * plant.capacity_mw - 4 * MW:
        return text
    return f"{text} {describe_limits(evidence, plant)} That leaves {mw(built.free_mw)} for this order."


def describe_limits(evidence: Evidence, plant: Row) -> str:
    """Cite what lowers a plant's offer in the period: rows of `availability`, and what it has sold ahead."""
    rows = evidence.rows("input_availability", unit=plant.unit)
    if plant.technology is not None:
        by_technology = evidence.rows("input_availability", "unit IS NULL", technology=plant.technology)
        rows += [row for row in by_technology if None in (row.zone, plant.zone) or row.zone == plant.zone]
    limits = [f"{listed(_bounds(row))}{evidence.cite([row])}" for row in rows]
    sentences = [f"Its availability is at most {listed(limits)}, which takes off the dearest steps."] if rows else []
    if sold := evidence.rows("input_positions", unit=plant.unit, side="sell"):
        volume = mw(sum(row.volume_mw for row in sold))
        sentences.append(f"It has sold {volume} ahead{evidence.cite(sold)}, which comes off the cheapest steps.")
    return " ".join(sentences)


def describe_idle_plant(evidence: Evidence, unit: str) -> list[str]:
    """Say why a plant has no order in the period, if the plant data is the reason."""
    plants = evidence.of_day("input_units", "capacity_mw IS NOT NULL", unit=unit)
    if not plants or evidence.rows("dam_orders", unit=unit, side="sell"):
        return []
    if own := evidence.of_day("input_orders", unit=unit, side="sell"):
        return [f"No orders are built for it, since it has sell orders of its own on this day{evidence.cite(own)}."]
    return [f"It offers none of its {mw(plants[0].capacity_mw)}. {describe_limits(evidence, plants[0])}".strip()]


def _bounds(row: Row) -> list[str]:
    pool = "" if row.unit else f" for all {row.technology}{f' in {row.zone}' if row.zone else ''}, shared by capacity"
    share = [] if row.share is None else [f"{number(100 * row.share)}% of capacity"]
    return share + ([] if row.available_mw is None else [mw(row.available_mw) + pool])
