"""What groups of units must give or run (rules, section 5)."""

from dataclasses import dataclass, field

import numpy as np

from market_core.arrays import TOLERANCE_MW, Floats, Ints, Numbers, first_by, sum_by, tidy_mw
from market_core.dam.cleared import Cleared
from market_core.mandatory.commitment import Commitment, Gap, commit_units
from market_core.mandatory.members import Fleet, Members
from market_core.tables.labels import Labels, encode, ranks
from market_core.tables.rows import InputRows
from market_core.wording import describe_periods, describe_shortfalls


@dataclass(frozen=True)
class GroupVolume:
    """For each row of the day: its mandatory volume beyond must-run, and the row of the needs that it serves."""

    volume_mw: Floats
    need: Ints
    warnings: list[str] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)


def meet_requirements(
    day: Cleared, must_run_mw: Floats, needs: InputRows, groups: InputRows, units: InputRows, work_limit: int
) -> GroupVolume:
    """Find the volume that groups need. `needs` is `requirements` by period, and `must_run_mw` is by row of the day."""
    extra_mw, serves = np.zeros(len(day)), np.zeros(len(day), dtype=np.int64)
    if not len(needs):
        return GroupVolume(extra_mw, serves)
    fleet = Fleet.of(day, Members.of(needs, groups), must_run_mw, units)
    lacking_mw, lacking_units, warnings = _find_lacking(fleet, needs)
    if not (lacking_mw > TOLERANCE_MW).any() and not lacking_units.any():
        return GroupVolume(extra_mw, serves, warnings)

    commitment = _state_commitment(fleet, lacking_mw, lacking_units)
    taken_mw, gaps = commit_units(commitment, work_limit)
    by_order_mw = tidy_mw(sum_by(commitment.pieces.row, taken_mw, len(fleet.row)), TOLERANCE_MW)
    extra_mw[fleet.row] = np.minimum(by_order_mw, fleet.curves.volume_mw - fleet.must_run_mw)
    serves[fleet.row] = _first_need_by_name(commitment, needs)[fleet.unit]
    return GroupVolume(tidy_mw(extra_mw), serves, warnings + _describe_gaps(gaps), gaps)


def _find_lacking(fleet: Fleet, needs: InputRows) -> tuple[Floats, Floats, list[str]]:
    """Give the volume and the running units that each need lacks after must-run, as far as the offers reach."""

    def in_group(by_unit: Numbers) -> Floats:
        return sum_by(fleet.members.need, by_unit[fleet.members.unit], len(needs))

    min_output_mw, min_units = needs.volumes("min_output_mw", 0.0), needs.numbers("min_units", 0.0, least=0)
    needs.refuse(min_units % 1 > 0, "min_units", "this is not a whole number", "Correct it.")
    offered_mw, able_units = in_group(fleet.offered_mw), in_group(fleet.can_run)
    group, period = encode(needs.text("group")), needs.periods()
    warnings = [
        *describe_shortfalls(group, period, min_output_mw - offered_mw, "Group {} cannot give its min_output_mw"),
        *_describe_missing_units(group, period, min_units - able_units),
    ]
    lacking_mw = tidy_mw(np.minimum(min_output_mw, offered_mw) - in_group(fleet.held_mw))
    lacking_units = np.minimum(min_units, able_units) - in_group(fleet.runs)
    return np.maximum(lacking_mw, 0), np.maximum(lacking_units, 0), warnings


def _state_commitment(fleet: Fleet, lacking_mw: Floats, lacking_units: Floats) -> Commitment:
    """Keep the needs that lack something, and the volume of their units."""
    members = fleet.members
    is_unmet = ((lacking_mw > TOLERANCE_MW) | (lacking_units > 0))[members.need]
    may_start = np.isin(np.arange(len(members.period)), members.unit[lacking_units[members.need] > 0])
    pieces, is_new, is_start = fleet.cut(may_start)
    piece_unit = fleet.unit[pieces.row]
    can_serve = np.isin(piece_unit, members.unit[is_unmet])
    return Commitment(
        pieces=pieces[can_serve],
        piece_unit=piece_unit[can_serve],
        is_new=is_new[can_serve],
        is_start=is_start[can_serve],
        member_need=members.need[is_unmet],
        member_unit=members.unit[is_unmet],
        unit_period=members.period,
        lacking_mw=lacking_mw,
        lacking_units=lacking_units,
    )


def _first_need_by_name(commitment: Commitment, needs: InputRows) -> Ints:
    """Give the need that each unit's volume is booked to: of those that it serves, the first by name."""
    first = first_by(commitment.member_unit, ranks(needs.text("group"))[commitment.member_need])
    need = np.zeros(len(commitment.unit_period), dtype=np.int64)
    need[commitment.member_unit[first]] = commitment.member_need[first]
    return need


def _describe_missing_units(group: Labels, period: Ints, missing: Floats) -> list[str]:
    return sorted(
        f"Group {group.names[code].as_py()} cannot run its min_units in {describe_periods(period[rows])}: "
        f"it falls short by up to {missing[rows].max():g}."
        for code in np.unique(group.codes[missing > 0])
        for rows in [(missing > 0) & (group.codes == code)]
    )


def _describe_gaps(gaps: list[Gap]) -> list[str]:
    """Write one warning for each aim at which a search ended."""
    return [
        f"The units chosen in {describe_periods(np.array([found.period for found in own]))} meet the requirements, "
        f"but may not be the cheapest. The search reached its limit of work with a gap of "
        f"{max(found.gap for found in own):.1e} in the {aim}; a higher mandatory.work_limit may narrow it."
        for aim in dict.fromkeys(found.aim for found in gaps)
        for own in [[found for found in gaps if found.aim == aim]]
    ]
