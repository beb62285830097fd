"""Which rows hold on a day: blank periods are spelled out, and of the rows with one key the most specific wins.

Rows carry two columns of bookkeeping: `source_part`, the place of their share among the day's, and `rank`.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Ints, count_within
from market_io.readers.rows import with_column
from schemas.input_rules import Breach
from schemas.table import TableSpec

# A row's rank is the sum of what it has. So a scenario wins, then day and period, day, period, and neither.
IN_SCENARIO, HAS_DAY, HAS_PERIOD = 4, 2, 1


def spell_out_periods(rows: pa.Table, period_count: int) -> pa.Table:
    """Repeat rows with a blank period for every period, and drop standing rows that lie beyond a short day."""
    period = rows["period"].fill_null(0).to_numpy()
    repeats = np.where(period == 0, period_count, period <= period_count)
    places = np.repeat(np.arange(len(rows)), repeats)
    counted = count_within(repeats) + 1
    rank = rows["rank"].to_numpy() + HAS_PERIOD * (period > 0)
    rows = with_column(rows, "rank", pa.array(rank.astype(np.int8))).take(places)
    return with_column(rows, "period", pa.array(np.where(period[places] == 0, counted, period[places])))


def sort_by_key(rows: pa.Table, key: tuple[str, ...]) -> tuple[pa.Table, Flags]:
    """Sort by key, the highest rank first, and flag the rows whose key is that of the row before."""
    if len(key) == 2 and key[0] == "period" and (order := _order_by_prefix(rows[key[1]].combine_chunks())) is not None:
        # No id comes twice, and a stable sort of 16-bit numbers is a mere count.
        order = order[np.argsort(rows["period"].to_numpy().astype(np.int16)[order], kind="stable")]
        return take(rows, order), np.zeros(len(rows), dtype=bool)
    codes = np.zeros(len(rows), dtype=np.int64)
    size = 1
    for name in key:
        column, count = _ordinals(rows[name])
        if size * count >= 2**59:
            codes, size = np.unique(codes, return_inverse=True)[1], len(rows)
        codes, size = codes * count + column, size * count
    ranked = codes * 8 + (7 - rows["rank"].to_numpy())
    if (ranked[1:] < ranked[:-1]).any():
        order = np.argsort(ranked)
        if (np.diff(ranked[order]) == 0).any():  # only equal rows need the slower sort that keeps their order
            order = np.argsort(ranked, kind="stable")
        rows, codes = take(rows, order), codes[order]
    return rows, np.concatenate(([False], codes[1:] == codes[:-1]))[: len(rows)]


def take(rows: pa.Table, places: Ints) -> pa.Table:
    """Pick rows, spending nothing on blank columns."""
    picked = pa.array(places)
    columns = [
        pa.nulls(len(places), cells.type) if cells.null_count == len(cells) else cells.take(picked)
        for cells in rows.columns
    ]
    return pa.table(columns, names=rows.column_names)


def clashing(rows: pa.Table, repeated: Flags) -> Ints:
    """Find the sorted rows that neither win over the row before nor lose to it."""
    rank = rows["rank"].to_numpy()
    return np.flatnonzero(repeated & (rank == np.roll(rank, 1)))


def find_duplicates(rows: pa.Table, repeated: Flags, spec: TableSpec, labels: list[str]) -> Iterator[Breach]:
    """Describe the clashing rows, with remedies that suit where they are. `labels` names the day's shares."""
    ways = ["keep them apart with valid_from and valid_to"] if spec.has_validity else []
    if ids := [name for name in spec.key if name.endswith("_id") and spec.name != "blocks"]:
        ways = [f"give each its own {ids[0]}"]
    twins, share = clashing(rows, repeated), rows["source_part"].to_numpy()
    for name, (cause, remedy) in spec.clashes.items():
        own, other = (rows[name].take(places).to_pylist() for places in (twins, twins - 1))
        differ = np.array([first != second for first, second in zip(own, other, strict=True)], dtype=bool)
        yield Breach(spec.name, twins[differ], name, cause, remedy, twins[differ] - 1)
        twins = twins[~differ]
    swapped = np.diff(rows["source_row"].to_numpy(), prepend=0)[twins] < 0  # blame the later row
    cause = "duplicate of {other}: both have " + ", ".join(f"{name} {{{name}}}" for name in spec.key)
    parts, files = np.array(labels), np.array([label.partition("#")[0] for label in labels])
    same_part, same_file = (names[share[twins]] == names[share[twins - 1]] for names in (parts, files))
    latest = 'set overlap = "latest" under [input] in market.toml, so that the shorter or later one wins'
    for chosen, more in (
        (same_part, []),
        (same_file & ~same_part, ['choose among sheets with sheets = ["NAME"]', latest]),
        (~same_file, [latest]),
    ):
        remedy = ", or ".join(["Remove one", *ways, *more]) + "."
        blamed, others = (twins - swapped)[chosen], (twins - ~swapped)[chosen]
        yield Breach(spec.name, blamed, ids[0] if ids else spec.key[-1], cause, remedy, others)


def keep_least(rows: pa.Table, repeated: Flags, limited: Flags, columns: tuple[str, ...]) -> pa.Table:
    """Join the sorted rows of each key into one, which has the least value in each of the columns.

    A scenario's row replaces those of `input/` that are just as specific. `limited` flags rows that do not hold on
    all days.
    """
    rank, group = rows["rank"].to_numpy(), np.cumsum(~repeated) - 1
    peers = (group * IN_SCENARIO + rank % IN_SCENARIO) * 2 + limited
    kept = (rank >= IN_SCENARIO) | ~np.isin(peers, peers[rank >= IN_SCENARIO])
    rows, group = rows.filter(kept), group[kept]
    values = [rows[name].to_numpy() for name in columns]
    order = np.lexsort((*reversed(values), group))  # blanks come last, so each key's first row is the one to cite
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    joined = rows.take(order[starts])
    for name, column in zip(columns, values, strict=True):
        joined = with_column(joined, name, pa.array(np.fmin.reduceat(column, starts), from_pandas=True))
    return joined


def join_rows(rows: pa.Table, repeated: Flags, downloaded: Flags, spec: TableSpec) -> tuple[pa.Table, Flags]:
    """Join sorted rows of one key that give different columns, or that agree and of which at most one is the user's.

    The forecast and the actual load often come in separate files, and downloads overlap at their edges.
    """
    rank = rows["rank"].to_numpy()
    starts = np.flatnonzero(~repeated | (rank != np.roll(rank, 1)))
    group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(rows)))
    values = {name: rows[name].to_numpy() for name in spec.column_names if name not in spec.key}
    own_values = [np.add.reduceat((~downloaded & ~np.isnan(column)).astype(int), starts) for column in values.values()]
    joinable = np.max(own_values, axis=0) <= 1
    highest = {name: np.fmax.reduceat(column, starts) for name, column in values.items()}
    for name, column in values.items():
        joinable &= ~(highest[name] > np.fmin.reduceat(column, starts))
    for name, column in values.items():
        rows = with_column(
            rows, name, pa.array(np.where(joinable[group], highest[name][group], column), from_pandas=True)
        )
    kept = ~joinable[group]
    kept[starts] = True
    return rows.filter(kept), repeated[kept]


def _ordinals(values: pa.ChunkedArray) -> tuple[Ints, int]:
    """Number values in their order, with blanks last, and say how many numbers that may take."""
    if pa.types.is_integer(values.type):
        numbers = values.to_numpy()
        return numbers, int(numbers.max(initial=0)) + 1
    coded = values.combine_chunks().dictionary_encode(null_encoding="encode")
    return _inverse(pc.sort_indices(coded.dictionary).to_numpy())[coded.indices.to_numpy()], len(coded.dictionary)


def _order_by_prefix(values: pa.Array) -> Ints | None:
    """Sort ids that differ in their first eight bytes, as derived ones do, as numbers. That is many times faster."""
    if not pa.types.is_large_string(values.type) or values.null_count or not len(values):
        return None
    bounds = np.frombuffer(values.buffers()[1], np.int64)[values.offset : values.offset + len(values) + 1]
    if np.diff(bounds).min() < 8:
        return None
    words = np.ndarray(bounds[-1] - 7, ">u8", values.buffers()[2], strides=(1,))
    prefixes = words[bounds[:-1]].astype(np.uint64)
    order = np.argsort(prefixes)
    return order if np.diff(prefixes[order]).all() else None


def _inverse(order: Ints) -> Ints:
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.arange(len(order))
    return places
