"""What a scenario's files do to the rows of `input/` that their author may not have meant."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags
from market_core.tables.ids import fill_ids
from market_io.inputs.findings import Findings
from market_io.inputs.frames import to_frame
from market_io.inputs.resolve import IN_SCENARIO
from market_io.readers.rows import flags_of
from schemas.input_rules import Breach
from schemas.table import TableSpec


def warn_of_twins(rows: pa.Table, spec: TableSpec, findings: Findings) -> None:
    """An edited copy of a file with no ids replaces nothing, and so doubles the book."""
    id_column, in_scenario = spec.key[-1], pc.greater_equal(rows["rank"], IN_SCENARIO)
    if not pc.any(in_scenario).as_py():
        return
    sides = [rows.filter(pc.and_(side, rows[id_column].is_null())) for side in (in_scenario, pc.invert(in_scenario))]
    own, base = (fill_ids(to_frame(side, spec.columns), id_column) for side in sides)
    if twins := pc.is_in(own, base).true_count:
        findings.warnings.append(
            f"The scenario repeats rows of {spec.name} that have no {id_column} ({twins:,}), so each counts twice. "
            f"To replace a row, give it the same {id_column} in both places."
        )


def warn_of_blanked(rows: pa.Table, repeated: Flags, spec: TableSpec, findings: Findings) -> None:
    """A scenario's row replaces the whole of another, so a value that it leaves out is lost. The rows are sorted."""
    in_scenario = rows["rank"].to_numpy() >= IN_SCENARIO
    replaced = np.flatnonzero(repeated & ~in_scenario & np.roll(in_scenario, 1))
    winners = np.flatnonzero(~repeated)[np.cumsum(~repeated) - 1][replaced]
    for column in (column for column in spec.columns if column.optional and len(replaced)):
        old, new = (rows[column.name].take(places) for places in (replaced, winners))
        if column.default is None:
            lost = flags_of(pc.and_(old.is_valid(), new.is_null()))
        else:
            left_out = np.array([column.name not in share.part.columns for share in findings.shares])
            lost = flags_of(pc.not_equal(old, new)) & left_out[rows["source_part"].to_numpy()[winners]]
        cause = f"it replaces {{other}}, and so blanks that row's {column.name}"
        remedy = f"To keep the value, give {column.name} here too, or make this a [[change]] of the scenario."
        findings.add(
            Breach(spec.name, winners[lost], column.name, cause, remedy, replaced[lost], is_warning=True), rows
        )
