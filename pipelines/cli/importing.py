"""The commands that make a market folder from another tool's model."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli import output
from pipelines.cli.options import parse_day
from schemas.wording import counted, listed

if TYPE_CHECKING:
    from market_io.importers.folder import ImportedMarket

Source = Annotated[Path, typer.Argument(metavar="SOURCE", help="The model to read.", show_default=False)]
NewFolder = Annotated[Path, typer.Argument(metavar="FOLDER", help="The market folder to make.", show_default=False)]
FirstDay = Annotated[
    date | None,
    typer.Option("--day", parser=parse_day, metavar="YYYY-MM-DD", help="The day, if the model names none: 2025-01-01."),
]


def pypsa(source: Source, folder: NewFolder, day: FirstDay = None) -> None:
    """Make a market of a PyPSA network: a netCDF file or a folder of CSV files.

    \b
    Example:
      rynok import pypsa scigrid_de.nc germany
    """
    from market_io.importers.folder import DEFAULT_DAY, require_unused
    from market_io.importers.pypsa import import_pypsa

    require_unused(folder)
    _write(import_pypsa(source, day or DEFAULT_DAY), folder)


def matpower(
    source: Source,
    folder: NewFolder,
    day: FirstDay = None,
    tap_ratios: Annotated[
        bool,
        typer.Option(
            "--tap-ratios",
            help="Take reactances as x times the tap ratio, as MATPOWER does. "
            "By default they are (r^2 + x^2) / x, as in the Power Grid Library's published costs.",
        ),
    ] = False,
) -> None:
    """Make a market of one hour from a MATPOWER case: a .m or .mat file.

    \b
    Example:
      rynok import matpower pglib_opf_case118_ieee.m ieee118
    """
    from market_io.importers.folder import DEFAULT_DAY, require_unused
    from market_io.importers.matpower import import_matpower

    require_unused(folder)
    _write(import_matpower(source, day or DEFAULT_DAY, tap_ratios=tap_ratios), folder)


def _write(market: ImportedMarket, folder: Path) -> None:
    market.write(folder)
    for sentence in market.not_carried:
        output.warn(f"Not carried over: {sentence[0].lower()}{sentence[1:]}")
    sizes = listed(counted(market.tables[f"{noun}s"][noun].nunique(), noun) for noun in ("node", "line", "unit"))
    output.note(f"{folder} has {sizes}. Run `rynok run {folder}`.")


GROUPS: dict[str, tuple[str, list[Callable[..., None]]]] = {
    "import": ("Make a market folder from another tool's model of a grid.", [pypsa, matpower])
}
