"""Opening a PyPSA network, and reading it as plain tables over the periods of a market."""

import logging
import warnings
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from schemas.errors import Fault, InputError, SettingsError

_ELECTRIC = {"", "ac", "dc", "electricity", "low voltage"}


@dataclass(frozen=True)
class Model:
    """A network with its snapshots as days and periods, in UTC. Only what is active on electric buses is shown."""

    network: Any
    when: pd.DataFrame  # `day` and `period`, by snapshot
    period_minutes: int
    buses: pd.DataFrame

    @staticmethod
    def of(network: Any, first_day: date) -> "Model":
        """Place the snapshots. If they are not times, they become the hours from `first_day` on."""
        if isinstance(network.snapshots, pd.MultiIndex) or getattr(network, "has_scenarios", False):
            raise SettingsError("The network has investment periods or scenarios. Export one of them, and import that.")
        times = network.snapshots
        if not isinstance(times, pd.DatetimeIndex):
            times = pd.date_range(first_day, periods=len(times), freq="h")
        times = times if times.tz is None else times.tz_convert(None)
        minutes = (times - times.normalize()) / pd.Timedelta(minutes=1)
        length = next((length for length in (60, 30, 15) if (minutes % length == 0).all()), None)
        if length is None or times.has_duplicates:
            raise SettingsError("Snapshots must be distinct, and start on a quarter of an hour. Resample the network.")
        when = pd.DataFrame({"day": times.date, "period": (minutes // length).astype(int) + 1})
        network.calculate_dependent_values()
        buses, branches = network.buses, pd.concat([network.lines, network.transformers])
        electric = buses["carrier"].str.lower().isin(_ELECTRIC) | buses.index.isin(
            [*branches["bus0"], *branches["bus1"]]
        )
        return Model(network, when, length, buses[electric] if electric.any() else buses)

    def static(self, kind: str) -> pd.DataFrame:
        """Give the components of a kind, such as `generators`."""
        rows = getattr(self.network, kind)
        ends = [column for column in rows if column.startswith("bus") and column[3:] in ("", *"0123456789")]
        on_grid = (rows[ends[:2]].isin(set(self.buses.index))).all(axis=1) & (rows[ends[2:]].fillna("") == "").all(
            axis=1
        )
        return rows[on_grid & rows.get("active", True)]

    def series(self, kind: str, attribute: str) -> np.ndarray:
        """Give an attribute by snapshot and component, whether it varies or not."""
        rows, varying = self.static(kind), getattr(self.network, f"{kind}_t").get(attribute, pd.DataFrame())
        values = np.tile(rows[attribute].to_numpy(float), (len(self.when), 1))
        given = rows.index.isin(varying.columns)
        series = varying.reindex(index=self.network.snapshots, columns=rows.index[given]).to_numpy(float)
        values[:, given] = np.where(np.isnan(series), values[:, given], series)
        return values

    def rating(self, kind: str, attribute: str) -> np.ndarray:
        """Give `p_nom` or `s_nom`: as it was optimised where it is extendable and the network is solved."""
        rows = self.static(kind)
        solved = getattr(self.network, "is_solved", False) or (rows[f"{attribute}_opt"] > 0).any()
        return np.where(rows[f"{attribute}_extendable"] & solved, rows[f"{attribute}_opt"], rows[attribute])

    def by_period(self, key: str, names: pd.Index, chosen: np.ndarray, **figures: np.ndarray) -> pd.DataFrame:
        """Make a table with a row for each snapshot and chosen name, of figures by snapshot and name."""
        when = self.when.loc[self.when.index.repeat(chosen.sum())].reset_index(drop=True)
        columns = {name: values[:, chosen].ravel() for name, values in figures.items()}
        return when.assign(**{key: np.tile(names[chosen], len(self.when))}, **columns)

    def standing(self, key: str, names: pd.Index, **figures: np.ndarray) -> pd.DataFrame:
        """As `by_period`, but a name whose figures never change gets one row, with no day or period."""
        varies = np.any([(values != values[0]).any(axis=0) for values in figures.values()], axis=0)
        steady = pd.DataFrame({key: names, **{name: values[0] for name, values in figures.items()}})[~varies]
        return pd.concat([self.by_period(key, names, varies, **figures), steady], ignore_index=True).astype(
            {"period": "Int64"}
        )


def open_network(source: Path) -> Any:
    """Read a netCDF or HDF5 file, or a folder of CSV files, with PyPSA."""
    if not source.exists():
        raise InputError([Fault("there is no such file or folder", "Name a .nc file or a CSV folder.", str(source))])
    try:
        import pypsa
    except ImportError:
        raise SettingsError("Reading a PyPSA network needs PyPSA. Install Rynok with its extra `pypsa`.") from None
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        # PyPSA would otherwise ask the internet for its latest version.
        with pypsa.option_context("general.allow_network_requests", False), warnings.catch_warnings(action="ignore"):
            network = pypsa.Network(source)
    except Exception as error:  # noqa: BLE001 - PyPSA and its readers raise many kinds
        remedy = "Name what export_to_netcdf or export_to_csv_folder wrote."
        raise InputError([Fault(f"PyPSA cannot read it ({error})", remedy, str(source))]) from None
    finally:
        logger.setLevel(level)
    if network.buses.empty:
        raise InputError([Fault("the network has no buses", "Name a folder that has buses.csv.", str(source))])
    return network
