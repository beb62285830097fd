"""Run the benchmarks, and print a Markdown table. Notes and the breakdown of each backfill go to standard error."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import clearing, process, report
from benchmarks.measure import Row
from schemas.discovery import declared_in


def main() -> None:
    """Run the parts that the command line names, or all of them."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help="hourly, complex, blocks, backfill, new-day, scale, europe or report")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="a folder that holds complex/day-*")
    arguments = parser.parse_args()
    parts: dict[str, Callable[[], Iterator[Row]]] = {
        "hourly": clearing.hourly,
        "complex": partial(clearing.complex_days, arguments.data),
        "blocks": clearing.large_blocks,
        "backfill": process.backfill,
        "new-day": process.new_day,
        "scale": process.scale,
        "europe": process.europe,
        "report": report.report,
    }
    for own in declared_in("benchmarks", "PARTS"):  # a module's own parts, which take the data folder
        parts |= {name: partial(part, arguments.data) for name, part in own.items()}
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"there is no part called {', '.join(sorted(unknown))}")
    print("| Work | Rynok | Beside | Figure | Target | |\n| --- | --- | --- | --- | --- | --- |")
    for name in arguments.parts or parts:
        for row in parts[name]():
            print(row, flush=True)


if __name__ == "__main__":
    main()
