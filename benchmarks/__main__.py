"""Run the benchmarks, and print a Markdown table. Notes and the breakdown of each backfill go to standard error."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.measure import Row
from schemas.discovery import declared_in


def main() -> None:
    """Run the parts that the command line names, or all of them."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parts: dict[str, Callable[[Path], Iterator[Row]]] = {
        name: part for own in declared_in("benchmarks", "PARTS") for name, part in own.items()
    }
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder of real market files")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"there is no part called {', '.join(sorted(unknown))}")
    print("| Work | Rynok | Beside | Figure | Target | |\n| --- | --- | --- | --- | --- | --- |")
    for name in arguments.parts or parts:
        for row in parts[name](arguments.data):
            print(row, flush=True)


if __name__ == "__main__":
    main()
