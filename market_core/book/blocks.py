"""The terms of multi-period orders: kind, minimum, fixed cost, family and group (rules, section 4)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints, constant, sum_by
from market_core.tables.labels import places
from market_core.tables.rows import InputRows

KINDS = ("block", "flexible", "complex")
BLOCK, FLEXIBLE, COMPLEX = range(3)


@dataclass(frozen=True)
class Blocks:
    """Multi-period orders, in the order of their ids. `parent` and `group` are -1 where there is none."""

    ids: pa.Array
    zone: Ints
    is_sell: Flags
    kind: Ints
    min_ratio: Floats
    fixed_cost: Floats
    parent: Ints
    group: Ints
    group_names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.kind)

    @cached_property
    def families(self) -> tuple[Ints, Ints]:
        """All pairs (head, member) in which the member is the head itself or one of its descendants."""
        heads, members = [np.arange(len(self))], [np.arange(len(self))]
        while (self.parent[heads[-1]] >= 0).any():
            above = self.parent[heads[-1]]
            members.append(members[-1][above >= 0])
            heads.append(above[above >= 0])
        return np.concatenate(heads), np.concatenate(members)

    def with_descendants(self, values: Floats) -> Floats:
        """Add to each order's value those of its descendants."""
        head, member = self.families
        return sum_by(head, values[member], len(self))


def read_blocks(orders: InputRows, zones: tuple[str, ...], is_sell: Flags, table: InputRows) -> tuple[Blocks, Ints]:
    """Give the terms of the multi-period orders, and each row's place among them (-1 for an hourly order)."""
    block_id = orders.text("block_id", required=False)
    if block_id.null_count == len(block_id):
        none, no_figures = np.zeros(0, dtype=np.int64), np.zeros(0)
        return Blocks(block_id[:0], none, none > 0, none, no_figures, no_figures, none, none, ()), constant(
            len(orders), -1
        )
    ids, zone = block_id.drop_null().unique().sort(), orders.labels("zone").places(zones)
    block = places(block_id, ids)
    rows = np.flatnonzero(block >= 0)
    first_row = rows[np.unique(block[rows], return_index=True)[1]]
    table.unique("block_id")
    entry = places(ids, table.text("block_id"))  # -1 picks the default that is appended below
    kind = table.choice("kind", KINDS, required=False)
    min_ratio, fixed_cost = table.numbers("min_ratio", 1.0), table.numbers("fixed_cost", 0.0)
    parent = places(table.text("parent_id", required=False), ids)
    group_id = table.text("exclusive_group", required=False)
    group_names = tuple(sorted(group_id.drop_null().unique().to_pylist()))
    blocks = Blocks(
        ids=ids,
        zone=zone[first_row],
        is_sell=is_sell[first_row],
        kind=np.append(kind, BLOCK)[entry],
        min_ratio=np.append(np.where(kind == BLOCK, min_ratio, 1.0), 1.0)[entry],
        fixed_cost=np.append(fixed_cost, 0.0)[entry],
        parent=np.append(parent, -1)[entry],
        group=np.append(places(group_id, group_names), -1)[entry],
        group_names=group_names,
    )
    return blocks, block
