"""What groups of units must give or run, set up as a covering problem (rules, section 5)."""

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, first_by, sum_by, tidy_mw
from market_core.dam.cleared import Cleared
from market_core.kernel.clearing import take_cheapest
from market_core.mandatory.commitment import Cover, solve_cover
from market_core.order_curves import Lines, Pieces
from market_core.tables.labels import Labels, encode, places, ranks
from market_core.tables.rows import Rows
from market_core.wording import describe_periods, describe_shortfalls


def meet_requirements(
    day: Cleared, must_run_mw: Floats, needs: Rows, groups: Rows, units: Rows
) -> tuple[Floats, Ints, list[str]]:
    """Give each row's mandatory volume beyond must-run, the row of `needs` that it serves, and warnings."""
    extra_mw, serves = np.zeros(len(day)), np.zeros(len(day), dtype=np.int64)
    if not len(needs):
        return extra_mw, serves, []
    # A plant is a unit in one period. They are numbered by period and then by name.
    names = groups.unique("group", "unit").text("unit").unique().sort()
    group, period = encode(needs.text("group")), needs.periods()
    need, member = np.nonzero(group.codes[:, None] == places(groups.text("group"), group.names))
    keys, plant = np.unique(period[need] * len(names) + places(groups.text("unit"), names)[member], return_inverse=True)
    unit = places(day.unit, names)
    key = np.where(
        (unit >= 0) & day.is_sell & day.available & (day.lines.volume_mw > 0), day.period * len(names) + unit, -1
    )
    rows = np.flatnonzero(np.isin(key, keys))
    owner, lines, start_mw = np.searchsorted(keys, key[rows]), day.lines[rows], must_run_mw[rows]

    offered_mw, running_mw = (sum_by(owner, values, len(keys)) for values in (lines.volume_mw, start_mw))
    least_mw = np.append(units.unique("unit").volumes("min_mw", np.nan), np.nan)[places(names, units.text("unit"))]
    least_mw = least_mw[keys % max(len(names), 1)]
    cheapest = first_by(owner, day.is_position[rows], lines.price, ranks(day.order_id.take(rows)))
    least_mw[owner[cheapest]] = np.where(
        np.isnan(least_mw[owner[cheapest]]), lines.volume_mw[cheapest], least_mw[owner[cheapest]]
    )
    able = (offered_mw > 0) & (offered_mw >= least_mw - TOLERANCE_MW)
    runs = able & (running_mw >= least_mw - TOLERANCE_MW)

    def by_need(values: Floats | Flags) -> Floats:
        return sum_by(need, values[plant].astype(np.float64), len(needs))

    output_mw, count = needs.volumes("min_output_mw", 0.0), needs.numbers("min_units", 0.0, least=0)
    needs.refuse(count % 1 > 0, "min_units", "this is not a whole number", "Correct it.")
    warnings = describe_shortfalls(
        group, period, output_mw - by_need(offered_mw), "Group {} cannot give its min_output_mw"
    )
    warnings += _describe_missing_units(group, period, count - by_need(able))
    output_mw = np.maximum(tidy_mw(np.minimum(output_mw, by_need(offered_mw)) - by_need(running_mw)), 0)
    count = np.maximum(np.minimum(count, by_need(able)) - by_need(runs), 0)
    unmet = ((output_mw > TOLERANCE_MW) | (count > 0))[need]
    if not unmet.any():
        return extra_mw, serves, warnings
    need, plant = need[unmet], plant[unmet]

    to_start_mw = np.where(
        able & ~runs & np.isin(np.arange(len(keys)), plant[count[need] > 0]), least_mw - running_mw, 0.0
    )
    pieces, is_new, starts = _cut(lines, start_mw, day.accepted_mw[rows], owner, to_start_mw)
    used = np.isin(owner[pieces.row], plant)
    cover = Cover(
        pieces[used],
        is_new[used],
        starts[used],
        owner[pieces.row[used]],
        keys // len(names),
        need,
        plant,
        output_mw,
        count,
    )
    taken_mw, unproven = solve_cover(cover)
    extra_mw[rows] = np.minimum(
        tidy_mw(sum_by(cover.pieces.row, taken_mw, len(rows)), TOLERANCE_MW), lines.volume_mw - start_mw
    )
    first = first_by(plant, ranks(needs.text("group"))[need])
    served = np.zeros(len(keys), dtype=np.int64)
    served[plant[first]] = need[first]
    serves[rows] = served[owner]
    if len(unproven):
        warnings.append(
            f"The units chosen in {describe_periods(unproven)} meet the requirements, but may not be the cheapest."
        )
    return tidy_mw(extra_mw), serves, warnings


def _cut(
    lines: Lines, start_mw: Floats, accepted_mw: Floats, owner: Ints, to_start_mw: Floats
) -> tuple[Pieces, Flags, Flags]:
    """Cut the volume beyond must-run where acceptance ends, where its unit runs, and where its price passes 0."""
    accepted_mw = np.maximum(accepted_mw, start_mw)
    started_mw, left_mw = start_mw, to_start_mw
    for pieces in (lines.pieces(start_mw, accepted_mw), lines.pieces(accepted_mw)):
        taken_mw = take_cheapest(pieces, owner[pieces.row], left_mw)
        started_mw = started_mw + sum_by(pieces.row, taken_mw, len(owner))
        left_mw = left_mw - sum_by(owner[pieces.row], taken_mw, len(left_mw))
    marks = np.stack([start_mw, accepted_mw, started_mw, lines.volume_at(0.0), lines.volume_mw])
    marks = np.sort(np.clip(marks, start_mw, lines.volume_mw), axis=0)
    parts = [lines.pieces(marks[place], marks[place + 1]) for place in range(len(marks) - 1)]
    middle_mw = np.concatenate([(marks[place] + marks[place + 1])[part.row] / 2 for place, part in enumerate(parts)])
    pieces = Pieces.joined(*parts)
    real = pieces.volume_mw > TOLERANCE_MW / 100
    pieces, middle_mw = pieces[real], middle_mw[real]
    return pieces, middle_mw > accepted_mw[pieces.row], middle_mw < started_mw[pieces.row]


def _describe_missing_units(group: Labels, period: Ints, missing: Floats) -> list[str]:
    return sorted(
        f"Group {group.names[code].as_py()} cannot run its min_units in {describe_periods(period[rows])}: "
        f"it falls short by up to {missing[rows].max():g}."
        for code in np.unique(group.codes[missing > 0])
        for rows in [(missing > 0) & (group.codes == code)]
    )
