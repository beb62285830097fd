"""Redispatch on SciGRID's model of Germany: beside PyPSA, with every trip studied, and on copies of it joined up."""

import logging
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Row, faster, race, run_rynok, seconds, silenced
from market_core import clear_day_ahead, find_mandatory_units, resolve_constraints
from market_core.grid.model import forget_topologies
from market_core.plants.orders import build_orders, with_built_orders

Tables = dict[str, pd.DataFrame]

_NAMES = {"units": ["unit", "node"], "orders": ["unit"], "availability": ["unit"], "nodes": ["node"]}
_NAMES["lines"] = ["line", "from_node", "to_node"]
_TIES, _COPIES = 6, (3, 10)


def read_germany(folder: Path) -> Tables:
    """Read the market's tables."""
    paths = {name: next((folder / "input").glob(f"{name}.csv*")) for name in _NAMES}
    return {name: pd.read_csv(path, dtype=dict.fromkeys(_NAMES[name], str)) for name, path in paths.items()}


def joined_copies(tables: Tables, count: int) -> Tables:
    """Make one zone of several copies in a chain. Costs differ by up to 10%, so that no two copies tie."""
    random = np.random.default_rng(0)
    copies = {
        name: pd.concat(
            [rows.assign(**{key: rows[key] + f"/{copy}" for key in _NAMES[name]}) for copy in range(count)],
            ignore_index=True,
        )
        for name, rows in tables.items()
    }
    copies["units"]["variable_cost"] *= random.uniform(0.9, 1.1, len(copies["units"])).round(3)
    east, west = (tables["nodes"].nlargest(_TIES, "longitude"), tables["nodes"].nsmallest(_TIES, "longitude"))
    ties = pd.DataFrame(
        {"line": f"tie {start}/{copy}", "from_node": f"{start}/{copy}", "to_node": f"{end}/{copy + 1}"}
        for copy in range(count - 1)
        for start, end in zip(east["node"], west["node"], strict=True)
    )
    return copies | {"lines": pd.concat([copies["lines"], ties.assign(reactance=0.03, limit_mw=1200.0)])}


def our_day(tables: Tables, contingencies: str = "listed") -> float:
    """Build orders, clear the DAM and run BM(D-1), factoring the grid afresh. Gives the final sells' order value."""
    forget_topologies()
    built = build_orders(tables["units"], tables["orders"], availability=tables["availability"]).orders
    dam = clear_day_ahead(with_built_orders(tables["orders"], built), price_floor=-500, price_cap=3000)
    grid = {name: tables[name] for name in ("units", "nodes", "lines")}
    moves = resolve_constraints(dam, find_mandatory_units(dam), contingencies=contingencies, **grid).activations
    sells, moves = dam.orders[dam.orders["side"] == "sell"], moves[moves["side"] == "sell"]
    rise_mw = moves["volume_mw"].where(moves["direction"] == "up", -moves["volume_mw"])
    return float(sells["price"] @ sells["accepted_mw"] + moves["price"] @ rise_mw)


def pypsa_network(tables: Tables) -> Any:
    """Give the same day as a PyPSA network. A pump is a generator that can only take power, at no cost."""
    import pypsa

    nodes, lines, units = (tables[f"{key}s"].set_index(key) for key in ("node", "line", "unit"))
    orders, plants = tables["orders"], units.dropna(subset="capacity_mw")
    load_mw = orders[orders["unit"].isna()].set_index("period")["volume_mw"]
    pumps_mw = orders.dropna(subset="unit").pivot(index="period", columns="unit", values="volume_mw")
    share = tables["availability"].pivot(index="period", columns="unit", values="share")
    network = pypsa.Network()
    network.set_snapshots(load_mw.index)
    network.add("Bus", nodes.index)
    ends = {"bus0": lines["from_node"], "bus1": lines["to_node"]}
    network.add("Line", lines.index, **ends, x=lines["reactance"], r=1e-6, s_nom=lines["limit_mw"])
    by_node_mw = np.outer(load_mw, nodes["load_share"] / nodes["load_share"].sum())
    network.add("Load", nodes.index, bus=nodes.index, p_set=pd.DataFrame(by_node_mw, load_mw.index, nodes.index))
    terms = {"bus": plants["node"], "p_nom": plants["capacity_mw"], "marginal_cost": plants["variable_cost"]}
    network.add("Generator", plants.index, **terms, p_max_pu=share.reindex(columns=plants.index).fillna(1.0))
    pumps = units.loc[pumps_mw.columns, "node"]
    network.add("Generator", pumps.index, bus=pumps, p_nom=1.0, p_max_pu=0.0, p_min_pu=-pumps_mw)
    return network


def pypsa_day(network: Any) -> float:
    """Give the cost of PyPSA's nodal optimum. Building the network is not timed."""
    quiet = {"log_to_console": False, "output_flag": False}
    with silenced():
        network.optimize(include_objective_constant=False, solver_name="highs", io_api="direct", **quiet)
    return float(network.objective)


def grid(data: Path) -> Iterator[Row]:
    """Time Germany's day."""
    if not (data / "germany").is_dir():
        print(f"The grid is left out: {data / 'germany'} is missing.", file=sys.stderr)
        return
    tables = read_germany(data / "germany")
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        network = pypsa_network(tables)
        ours, theirs = race(lambda: our_day(tables), lambda: pypsa_day(network), rounds=3)
    yield faster(f"Germany's day, DAM to BM(D-1): {len(tables['nodes']):,} nodes", ours, "PyPSA", theirs, target=5)

    with TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(data / "germany", Path(scratch) / "germany", copy_function=shutil.copyfile))
        folder.chmod(0o755)
        with (folder / "market.toml").open("a") as settings:
            settings.write('\n[grid]\ncontingencies = "all"\n')
        run = run_rynok("run", folder)
    met = run.seconds < 60 and run.peak_gib < 2
    work = "`rynok run` on that day, with every trip studied"
    yield Row(work, seconds(run.seconds), "", f"{run.peak_gib:.2f} GiB", "< 60 s, < 2 GiB", met)

    for count in _COPIES:
        larger, start = joined_copies(tables, count), time.perf_counter()
        our_day(larger)
        elapsed, work = time.perf_counter() - start, f"{count} joined copies: {len(larger['nodes']):,} nodes"
        yield Row(work, seconds(elapsed), f"one copy, {seconds(ours)}", f"{elapsed / ours:.1f}× as long", "", None)


PARTS = {"grid": grid}
