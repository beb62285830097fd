"""Applying a day's changes in order, and keeping the tables consistent with each other."""

from dataclasses import dataclass

import pandas as pd

from market_core.changes.demand import grow_demand
from market_core.changes.known_values import Values, require_known, values_in
from market_core.changes.outages import take_out, unavailable
from market_core.changes.rows import Tables, refusal, unit_of
from market_core.changes.tables import change_table
from schemas.inputs import INPUT_TABLES
from schemas.rules.changes import GROWTH, Change
from schemas.rules.day import DayRules

_WHOSE = ["unit", "side", "block_id"]


@dataclass(frozen=True)
class ChangedTables:
    """A day's input tables after its changes. A table that they leave alone is the same object as before."""

    tables: dict[str, pd.DataFrame]
    warnings: tuple[str, ...]


def apply_changes(tables: Tables, rules: DayRules, elsewhere: Values | None = None) -> ChangedTables:
    """Apply `rules.changes` in order. Outages go last, so that no other change can undo a buy-back.

    Args:
        tables: Every input table of one day, with all its columns and every period spelled out.
        rules: The day's rules.
        elsewhere: The values of a column on the market's other days. Without it, names are not checked.
    """
    now, warnings = dict(tables), []
    for number, change in sorted(enumerate(rules.changes, start=1), key=lambda entry: bool(entry[1].outage)):
        if elsewhere:
            require_known(change, rules, values_in(now), elsewhere)
        make = take_out if change.outage else change_table if change.table else grow_demand
        altered, notes = make(now, change, number, rules)
        if "orders" in altered:
            altered = {**altered, **_after_removals(now, now | dict(altered), number, rules)}
        if "balancing_offers" in altered:
            altered = {**altered, "balancing_offers": _still_submitted(now, altered["balancing_offers"])}
        now |= {name: _in_key_order(name, now[name], rows, change) for name, rows in altered.items()}
        warnings += notes
    return ChangedTables(now, tuple(warnings))


def _after_removals(before: Tables, after: Tables, number: int, rules: DayRules) -> Tables:
    """A multi-period order that is gone takes its terms and descendants along. No orders are built in place of any."""
    if after["orders"][_WHOSE].equals(before["orders"][_WHOSE]):
        return {}
    orders, blocks, mended = after["orders"], after["blocks"], {}
    gone = set(before["orders"]["block_id"].dropna().unique()) - set(orders["block_id"].dropna().unique())
    while orphans := set(blocks["block_id"][blocks["parent_id"].isin(gone)]) - gone:
        gone |= orphans
    if gone:
        orders = mended["orders"] = orders[~orders["block_id"].isin(gone)]
        mended["blocks"] = blocks[~blocks["block_id"].isin(gone)]
    if rules.dam.supply == "units":
        plants = after["units"]["unit"][after["units"]["capacity_mw"].notna()]
        silenced = plants[plants.isin(_sellers(before["orders"])) & ~plants.isin(_sellers(orders))]
        all_day = list(range(1, rules.period_count + 1))
        mended["availability"] = unavailable(after["availability"], silenced.tolist(), all_day, number)
    return mended


def _still_submitted(before: Tables, offers: pd.DataFrame) -> pd.DataFrame:
    """A zone that loses all its offers keeps them with no volume. With none, it would use the DAM's leftovers."""
    earlier = before["balancing_offers"]
    if len(offers) == len(earlier):
        return offers
    return pd.concat([offers, earlier[~earlier["zone"].isin(offers["zone"])].assign(volume_mw=0.0)], ignore_index=True)


def _sellers(orders: pd.DataFrame) -> list[str]:
    return list(unit_of(orders)[(orders["side"] == "sell") & ~orders["order_id"].str.startswith(GROWTH)].unique())


def _in_key_order(table: str, before: pd.DataFrame, rows: pd.DataFrame, change: Change) -> pd.DataFrame:
    """The order of rows is part of a stored version, so it must depend on their content alone."""
    key = list(INPUT_TABLES[table].key)
    if rows is before or rows[key].equals(before[key]):
        return before if rows.equals(before) else rows
    if rows.duplicated(key).any():
        raise refusal(change, f"gives two rows of {table} the same {', '.join(key)}", "Narrow it with `where`.")
    return rows.sort_values(key, ignore_index=True)
