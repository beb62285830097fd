"""A PyPSA network as a market of one zone, whose redispatch ends at the network's linear optimal power flow."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from market_io.importers.folder import DEFAULT_DAY, ZONE, ImportedMarket
from market_io.importers.pypsa_network import Model, open_network
from market_io.importers.tables import limit_links, offer_ranges, take_prices
from schemas.wording import counted

_SHORT_CIRCUIT = 1e-6  # the reactance of a line that has none, as a share of the usual line's
_BRANCHES = ("lines", "transformers", "links")


def import_pypsa(source: Path | Any, day: date = DEFAULT_DAY) -> ImportedMarket:
    """Convert a PyPSA network. Components keep their names; one that clashes gets its kind in front.

    Args:
        source: A netCDF file, a folder of CSV files, or a `pypsa.Network`.
        day: The first day, if the snapshots are not times.
    """
    network = open_network(Path(source)) if isinstance(source, str | Path) else source
    model = Model.of(network, day)
    loads, load_mw = model.static("loads"), -model.series("loads", "p_set") * model.static("loads")["sign"].to_numpy()
    load_mw, names = np.nan_to_num(load_mw), _unique_names(model, "generators", "loads")
    fixed = pd.DataFrame({"unit": names["loads"], "node": loads["bus"].to_numpy(), "balancing": False})
    demand = take_prices(model.by_period("unit", names["loads"], np.ones(len(loads), bool), load_mw=load_mw))
    tables = _supply(model, names["generators"], 10 * np.abs(load_mw).sum(axis=1).max())
    tables["units"], tables["orders"] = pd.concat([tables["units"], fixed]), pd.concat([demand, tables["orders"]])

    buses = model.buses
    mean_load_mw = pd.Series(load_mw.mean(axis=0), loads["bus"]).groupby(level=0).sum().clip(lower=0)
    nodes = pd.DataFrame(
        {"node": buses.index, "zone": ZONE, "load_share": mean_load_mw.reindex(buses.index, fill_value=0)}
    )
    if buses[["x", "y"]].any(axis=None):
        nodes = nodes.assign(longitude=buses["x"], latitude=buses["y"])
    tables |= {"nodes": nodes, **_branches(model)}
    name = network.name if network.name and network.name != "Unnamed Network" else "PyPSA network"
    return ImportedMarket(name, tables, list(_describe_losses(model)), model.period_minutes)


def _unique_names(model: Model, *kinds: str) -> dict[str, pd.Index]:
    names: dict[str, pd.Index] = {}
    for kind in kinds:
        own = model.static(kind).index.astype(str)
        names[kind] = own.where(
            ~own.isin([name for taken in names.values() for name in taken]), f"{kind.removesuffix('s')} " + own
        )
    return names


def _supply(model: Model, names: pd.Index, ample_mw: float) -> dict[str, pd.DataFrame]:
    """Make a plant of each generator that sells at one price, and orders for the others."""
    generators = model.static("generators")
    sign, rating_mw = generators["sign"].to_numpy(), model.rating("generators", "p_nom")
    rating_mw = np.where(np.isinf(rating_mw), ample_mw / np.abs(sign), rating_mw)
    least = model.series("generators", "p_min_pu")
    least = np.where(generators["committable"], np.minimum(least, 0), least)
    ends_mw = sign * rating_mw * np.stack([least, model.series("generators", "p_max_pu")])
    set_mw = sign * model.series("generators", "p_set")
    low_mw, high_mw = np.where(np.isnan(set_mw), np.sort(ends_mw, axis=0), set_mw)
    cost = model.series("generators", "marginal_cost") / sign
    slope = 2 * model.series("generators", "marginal_cost_quadratic") / sign**2

    is_plant = ((cost == cost[0]) & (slope == 0) & (low_mw >= 0)).all(axis=0)
    capacity_mw = np.maximum(np.abs(sign) * rating_mw, high_mw.max(axis=0))
    share = np.divide(high_mw, capacity_mw, out=np.ones(high_mw.shape), where=capacity_mw > 0)
    units = pd.DataFrame({"unit": names, "zone": ZONE, "node": generators["bus"].to_numpy()}).assign(
        technology=generators["carrier"].replace("", None).to_numpy(),
        capacity_mw=np.where(is_plant, capacity_mw, np.nan),
        variable_cost=np.where(is_plant, cost[0], np.nan),
        balancing=True,
    )
    forced = (high_mw < 0).any(axis=0)  # these must take power, which needs a unit that makes no offers
    fixed = units.loc[forced, ["unit", "node"]].assign(unit=names[forced] + " fixed", balancing=False)
    figures = {"low_mw": np.minimum(low_mw, 0), "high_mw": high_mw, "cost": cost, "slope": slope}
    orders = [
        offer_ranges(model.by_period("unit", names, ~is_plant, **figures)),
        take_prices(model.by_period("unit", names + " fixed", forced, load_mw=np.maximum(-high_mw, 0))),
    ]
    offers = (high_mw > 0).any(axis=0) | is_plant
    return {
        "units": pd.concat([units, fixed]),
        "orders": pd.concat(orders),
        "availability": model.standing("unit", names[is_plant], share=share[:, is_plant]).query("share < 1"),
        "must_run": model.standing("unit", names[offers], volume_mw=low_mw[:, offers].clip(0)).pipe(_ever_needed),
    }


def _ever_needed(must_run: pd.DataFrame) -> pd.DataFrame:
    return must_run[must_run.groupby("unit")["volume_mw"].transform("max") > 0]


def _branches(model: Model) -> dict[str, pd.DataFrame]:
    names, parts, reactances = _unique_names(model, *_BRANCHES), [], _reactances(model)
    usual = np.abs(np.concatenate(list(reactances.values())))
    least = _SHORT_CIRCUIT * (np.median(usual[usual > 0]) if usual.any() else 1.0)
    for kind in _BRANCHES:
        rows = model.static(kind)
        fixed = pd.DataFrame({"line": names[kind], "from_node": rows["bus0"].array, "to_node": rows["bus1"].array})
        if kind == "links":
            low_mw, high_mw = (_scaled(model, kind, "p_nom", end) for end in ("p_min_pu", "p_max_pu"))
            set_mw = model.series(kind, "p_set")
            low_mw, high_mw = np.where(np.isnan(set_mw), [low_mw, high_mw], set_mw)
            limits = model.standing("line", names[kind], min_mw=low_mw, max_mw=high_mw)
            limits["limit_mw"], sections = limit_links(
                limits[limits["line"].isin(fixed.query("from_node != to_node")["line"])]
            )
        else:
            fixed["reactance"] = np.where(reactances[kind] == 0, least, reactances[kind])
            limits = model.standing("line", names[kind], limit_mw=_scaled(model, kind, "s_nom", "s_max_pu"))
        parts.append(limits[["day", "period", "line", "limit_mw"]].merge(fixed, on="line"))
    lines = pd.concat(parts).query("from_node != to_node").replace(np.inf, np.nan)
    return {"lines": lines[["day", "period", "line", "from_node", "to_node", "reactance", "limit_mw"]], **sections}


def _reactances(model: Model) -> dict[str, np.ndarray]:
    """Between DC buses, resistance plays the part of reactance."""
    lines = model.static("lines")
    is_dc = model.buses["carrier"].reindex(lines["bus0"]).to_numpy() == "DC"
    return {
        "lines": np.where(is_dc, lines["r_pu_eff"], lines["x_pu_eff"]),
        "transformers": model.static("transformers")["x_pu_eff"].to_numpy(),
    }


def _scaled(model: Model, kind: str, rating: str, per_unit: str) -> np.ndarray:
    share = model.series(kind, per_unit)
    return np.where(share == 0, 0.0, model.rating(kind, rating)) * share


def _describe_losses(model: Model) -> Iterator[str]:
    network, generators, links = model.network, model.static("generators"), model.static("links")

    def ever(kind: str, attribute: str, usual: float) -> np.ndarray:
        values = model.series(kind, attribute)
        return (~np.isnan(values) & (values != usual)).any(axis=0)

    kinds = ("generators", "loads", *_BRANCHES)
    extendable = [model.static(kind).filter(like="_nom_extendable").to_numpy().sum() for kind in kinds]
    ramped = [
        ever(kind, "ramp_limit_up", np.inf) | ever(kind, "ramp_limit_down", np.inf) for kind in ("generators", "links")
    ]
    bounded = np.isfinite(generators.filter(like="e_sum_").to_numpy(float)).any(axis=1)
    curves = sum(
        frame.size > 0 for kind in kinds for frame in getattr(network.components[kind], "piecewise", {}).values()
    )
    for count, noun, sentence in (
        (len(network.storage_units), "storage unit", "Storage: {}."),
        (len(network.stores), "store", "Storage: {}."),
        (
            generators["committable"].sum(),
            "generator",
            "Unit commitment of {}: minimum output, start-ups and up times.",
        ),
        (links["committable"].sum(), "link", "Unit commitment of {}."),
        (ramped[0].sum(), "generator", "Ramp limits of {}."),
        (ramped[1].sum(), "link", "Ramp limits of {}."),
        (bounded.sum(), "generator", "Limits on the total energy of {}."),
        (
            sum(extendable),
            "component",
            "Expansion of {}: each has its optimised rating if solved, else its present one.",
        ),
        (curves, "attribute", "Piecewise curves of {}."),
        (len(network.global_constraints), "global constraint", "{}, such as a limit on CO2."),
        (len(getattr(network, "processes", ())), "process component", "{}."),
        (len(network.buses) - len(model.buses), "node", "{} of other carriers than electricity."),
        (
            sum(len(getattr(network, kind)) - len(model.static(kind)) for kind in kinds),
            "component",
            "{}: inactive, joined to another carrier, or with more than two ends.",
        ),
        (ever("links", "efficiency", 1).sum(), "link", "Losses of {}."),
        (ever("links", "marginal_cost", 0).sum(), "link", "Marginal costs of {}."),
        (ever("transformers", "phase_shift", 0).sum(), "transformer", "Phase shifts of {}."),
        (
            sum((values == 0).sum() for values in _reactances(model).values()),
            "line",
            "The reactance of 0 of {}: it is tiny.",
        ),
        (len(network.shunt_impedances), "shunt impedance", "{}."),
        (
            (network.snapshot_weightings["objective"] != model.period_minutes / 60).sum(),
            "snapshot",
            f"The weights of {{}}: each is one period of {model.period_minutes} minutes.",
        ),
    ):
        if count:
            yield sentence.format(counted(int(count), noun))
