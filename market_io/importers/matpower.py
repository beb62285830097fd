"""A MATPOWER case as one hour of a market, whose redispatch ends at the case's DC optimal power flow."""

from collections.abc import Iterator
from datetime import date
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from market_io.importers.folder import DEFAULT_DAY, ZONE, ImportedMarket
from market_io.importers.matpower_file import read_case, refuse
from market_io.importers.tables import limit_links, offer_ranges, take_prices
from schemas.errors import Fault, InputError
from schemas.wording import counted, listed

_ISOLATED, _PIECEWISE = 4, 1  # a type of bus, and a model of cost
_SHORT_CIRCUIT = 1e-6  # the reactance, per unit, of a branch that has no impedance
_PIECES = 20  # for a polynomial above the second degree
_HARMLESS_FIELDS = {"version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline", "areas", "bus_name", "genfuel"}


def import_matpower(source: Path, day: date = DEFAULT_DAY, *, tap_ratios: bool = False) -> ImportedMarket:
    """Convert a MATPOWER case. Generator 3 becomes the unit G3, branch 3 the line L3, and bus 3 the node 3.

    Args:
        source: A .m or .mat file of version 2.
        day: The day whose first hour the case becomes.
        tap_ratios: Take a branch's reactance as x times its tap ratio, as MATPOWER's DC model does. Otherwise it is
            (r^2 + x^2) / x, as in PowerModels and the published costs of the Power Grid Library.
    """
    base_mva, case, fields = read_case(source)
    _check(source, case)
    buses = case["bus"][case["bus"]["type"] != _ISOLATED]
    generators = _connected(case["gen"], buses, "G", "bus").query("status > 0")
    branches = _connected(case["branch"], buses, "L", "fbus", "tbus").query("fbus != tbus")
    dc_lines = _connected(case["dcline"], buses, "DC", "fbus", "tbus").query("status > 0")

    when, node, load_mw = {"day": day, "period": 1}, _names(buses["bus"]), buses["pd"] + buses["gs"]
    loads = pd.DataFrame({"unit": "load " + node, "node": node, "load_mw": load_mw})[load_mw != 0]
    plants = pd.DataFrame({"unit": generators["name"], "node": _names(generators["bus"])})
    forced = plants.assign(unit=plants["unit"] + " fixed", load_mw=-generators["pmax"])[generators["pmax"] < 0]
    fixed = pd.concat([loads, forced])
    ranges, constant_cost = _cost_ranges(generators, case["gencost"], np.abs(load_mw).sum())
    links = _lines(dc_lines).assign(min_mw=dc_lines["pmin"], max_mw=dc_lines["pmax"])
    link_limit_mw, sections = limit_links(links)
    lines = pd.concat([_ac_lines(branches, base_mva, tap_ratios), _lines(dc_lines).assign(limit_mw=link_limit_mw)])
    tables = {
        "nodes": pd.DataFrame({"node": node, "zone": ZONE, "load_share": load_mw.clip(lower=0)}),
        "lines": lines.replace(np.inf, np.nan),
        **sections,
        "units": pd.concat([plants.assign(balancing=True), fixed[["unit", "node"]].assign(balancing=False)]),
        "orders": pd.concat([offer_ranges(ranges.assign(**when)), take_prices(fixed.assign(**when))]),
        "must_run": plants[["unit"]].assign(volume_mw=generators["pmin"])[generators["pmin"] > 0],
    }
    lost = _describe_losses(case, generators, branches.query("status > 0"), constant_cost, tap_ratios)
    if others := sorted(set(fields) - _HARMLESS_FIELDS):
        lost = chain(lost, [f"The fields {listed(others)}."])
    return ImportedMarket(source.stem, tables, list(lost))


def _check(source: Path, case: dict[str, pd.DataFrame]) -> None:
    buses, costs = case["bus"]["bus"], case["gencost"]
    refuse(source, buses.index[buses.duplicated()], "this bus is listed twice", "Keep one row.")
    for name, ends in (("gen", ["bus"]), ("branch", ["fbus", "tbus"]), ("dcline", ["fbus", "tbus"])):
        unknown = ~case[name][ends].isin(set(buses)).all(axis=1)
        refuse(source, case[name].index[unknown], f"this row of mpc.{name} names an unknown bus", "Correct it.")
    crossed = case["gen"].query("pmin > pmax and status > 0")
    refuse(source, crossed.index, "this generator's Pmin is above its Pmax", "Correct one of them.")
    if 0 < len(costs) < len(case["gen"]):
        raise InputError([Fault("mpc.gencost has fewer rows than mpc.gen", "Give each generator a cost.", str(source))])
    piecewise = costs["model"] == _PIECEWISE
    wrong = (costs.notna().sum(axis=1) < 4 + costs["n"] * (1 + piecewise)) | (costs["n"] < 1 + piecewise)
    refuse(source, costs.index[wrong], "this cost lacks some of its n terms or points", "Complete it.")


def _connected(rows: pd.DataFrame, buses: pd.DataFrame, prefix: str, *ends: str) -> pd.DataFrame:
    """Name rows by their place in their matrix, and leave out those at an isolated bus."""
    rows = rows.reset_index(drop=True)
    rows = rows.assign(name=prefix + (rows.index + 1).astype(str))
    return rows[rows[list(ends)].isin(set(buses["bus"])).all(axis=1)]


def _names(buses: pd.Series) -> pd.Series:
    return buses.astype(int).astype(str)


def _lines(rows: pd.DataFrame) -> pd.DataFrame:
    ends = {"from_node": _names(rows["fbus"]), "to_node": _names(rows["tbus"])}
    return pd.DataFrame({"line": rows["name"], **ends, "in_service": rows["status"] > 0})


def _ac_lines(branches: pd.DataFrame, base_mva: float, tap_ratios: bool) -> pd.DataFrame:
    r, x = branches["r"], branches["x"]
    reactance = x * branches["ratio"].replace(0, 1) if tap_ratios else (r**2 + x**2) / x
    blocked = np.isinf(reactance)  # a pure resistance, which has no susceptance
    reactance = reactance.where(x != 0, _SHORT_CIRCUIT)
    # A limit on the angle across a line is one on its flow.
    degrees = branches["angmax"].where((branches["angmax"] == -branches["angmin"]) & (branches["angmax"] < 360), 0)
    by_angle_mw = (np.radians(degrees) * base_mva / reactance.abs()).replace(0, np.inf)
    limit_mw = np.minimum(branches["rate_a"].replace(0, np.inf), by_angle_mw)
    return _lines(branches).assign(
        reactance=reactance,
        limit_mw=limit_mw,
        emergency_limit_mw=branches["rate_c"].where(branches["rate_c"] > limit_mw),
        in_service=(branches["status"] > 0) & ~blocked,
    )


def _cost_ranges(generators: pd.DataFrame, costs: pd.DataFrame, total_load_mw: float) -> tuple[pd.DataFrame, float]:
    """Cut each generator's range into stretches of straight marginal cost. Also give the costs' sum at no output."""
    ranges, constant_cost, rows = [], 0.0, costs.to_numpy()
    for place, unit, least_mw, most_mw in generators[["name", "pmin", "pmax"]].itertuples():
        low_mw, high_mw = np.nan_to_num([min(least_mw, 0), most_mw], posinf=total_load_mw, neginf=-total_load_mw)
        model, _, _, count, *values = rows[place] if len(rows) else (2, 0, 0, 1, 0.0)
        if model == _PIECEWISE:
            points_mw, cost = np.reshape(values[: 2 * int(count)], (-1, 2)).T
        else:
            polynomial = np.poly1d(values[: int(count)])
            if polynomial.order <= 2 and polynomial[2] >= 0:
                ranges.append((unit, low_mw, high_mw, polynomial[1], 2 * polynomial[2]))
                constant_cost += polynomial[0]
                continue
            points_mw = np.linspace(low_mw, max(high_mw, low_mw + 1), _PIECES + 1)
            cost = polynomial(points_mw)
        rising = np.append(True, np.diff(points_mw) > 0)
        points_mw, cost = points_mw[rising], cost[rising]
        prices = np.diff(cost) / np.diff(points_mw) if len(cost) > 1 else np.zeros(1)
        corners_mw = np.clip([-np.inf, *points_mw[1:-1], np.inf], low_mw, high_mw)
        ranges += [(unit, *ends_mw, price, 0.0) for ends_mw, price in zip(pairwise(corners_mw), prices, strict=True)]
        at_zero = np.searchsorted(points_mw[1:-1], 0.0)
        constant_cost += cost[at_zero] - prices[at_zero] * points_mw[at_zero]
    return pd.DataFrame(ranges, columns=["unit", "low_mw", "high_mw", "cost", "slope"]), constant_cost


def _describe_losses(
    case: dict[str, pd.DataFrame], generators: pd.DataFrame, branches: pd.DataFrame, constant: float, tap_ratios: bool
) -> Iterator[str]:
    yield "Reactive power, voltages and losses, which a DC power flow does not have."
    if constant:
        yield f"The generators' costs at no output, {constant:,.2f} an hour. The case's objective adds them."
    if not len(case["gencost"]):
        yield "Costs, since the case has no mpc.gencost: every generator offers at 0."
    costs = case["gencost"].reset_index(drop=True).reindex(generators.index)
    odd_polynomial = (costs["model"] != _PIECEWISE) & ((costs["n"] > 3) | ((costs["n"] == 3) & (costs.get(4, 0) < 0)))
    uneven = (branches["angmax"] != -branches["angmin"]) & (branches[["angmin", "angmax"]].abs().min(axis=1) < 360)
    no_reactance = f"it gets {_SHORT_CIRCUIT}{'' if tap_ratios else ', and is out of service if it has a resistance'}"
    for flags, noun, sentence in (
        (case["bus"]["type"] == _ISOLATED, "isolated node", "{}, and all that is joined to them."),
        (case["gen"]["status"] <= 0, "generator", "{} out of service."),
        ((costs["startup"] > 0) | (costs["shutdown"] > 0), "generator", "Start-up and shut-down costs of {}."),
        (odd_polynomial, "generator", f"The exact cost of {{}}, concave or of high degree: {_PIECES} steps stand in."),
        (
            np.isinf(generators[["pmin", "pmax"]]).any(axis=1),
            "generator",
            "The endless range of {}: it ends at the load.",
        ),
        (~branches["ratio"].isin([0, 1]) & (not tap_ratios), "transformer", "Tap ratios of {}; see --tap-ratios."),
        (branches["shift"] != 0, "transformer", "Phase shifts of {}."),
        (uneven, "line", "Angle limits of {}, which differ by direction."),
        (branches["x"] == 0, "line", f"The reactance of 0 of {{}}: {no_reactance}."),
        ((case["dcline"][["loss0", "loss1"]].fillna(0) != 0).any(axis=1), "DC line", "Losses of {}."),
    ):
        if flags.any():
            yield sentence.format(counted(int(flags.sum()), noun))
