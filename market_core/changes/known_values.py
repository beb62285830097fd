"""A name in a change that the market never has is a typo, and must not pass as a change that does nothing."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from market_core.changes.rows import Tables, refusal
from schemas.change_targets import selectable_columns
from schemas.input_rules import suggest
from schemas.inputs import INPUT_TABLES
from schemas.rules.changes import Change, show_value
from schemas.rules.day import DayRules

# Given a table and a column, it yields that column's values over the market's days, some at a time.
Values = Callable[[str, str], Iterable[set[str]]]

MOST_CANDIDATES = 20_000
MOST_LISTED = 12


def values_in(tables: Tables) -> Values:
    """Give the values that one day's tables have."""
    return lambda table, column: [set(tables[table][column].dropna().unique())] if len(tables[table]) else []


def require_known(change: Change, rules: DayRules, *sources: Values) -> None:
    """Refuse a name in `where` or `outage` that no source has. Each is read only until the name is found."""
    columns = selectable_columns(change)
    for column, values in ({"unit": change.outage} if change.outage else change.where).items():
        if columns[column].sql_type != "VARCHAR" or columns[column].choices:
            continue
        missing, seen = set(map(show_value, values)), set[str]()
        homes = list(_homes(change, column, rules))
        built = column == "order_id" and change in rules.changes_to_built_orders
        for names in chain.from_iterable(source(*home) for source in sources for home in homes):
            missing -= names | {name for name in missing if built and name.rpartition("/")[0] in names}
            if not missing:
                break
            seen |= names if len(seen) < MOST_CANDIDATES else set()
        else:
            known = sorted(seen)
            remedy = f"It has {', '.join(known)}." if 0 < len(known) <= MOST_LISTED else "Correct it."
            cause = f"names the {column} '{min(missing)}', which the market never has"
            raise refusal(change, cause, suggest(min(missing), known, remedy))


def _homes(change: Change, column: str, rules: DayRules) -> Iterator[tuple[str, str]]:
    """List the tables and columns in which a name may stand."""
    anywhere = ("positions", "load", "orders", "balancing_offers") if column in ("unit", "zone") else ()
    for table in dict.fromkeys(("units", change.table, *anywhere)):
        if table and column in INPUT_TABLES[table].column_names:
            yield table, column
    if column == "unit":
        yield from (("orders", "order_id"), ("balancing_offers", "offer_id"))
    if column == "order_id" and rules.dam.supply == "units":
        yield "units", "unit"
