"""The physical grid. Its tables are read only where both `nodes` and `lines` exist."""

from collections.abc import Iterator

import pyarrow.compute as pc

from schemas.conditions import DottedSettings
from schemas.input_rules import Breach, Tables, rule, where
from schemas.inputs.kinds import WITH_GRID, Register, Standing
from schemas.table import column


class Nodes(Register, name="nodes", key=("node",), read_when=WITH_GRID):
    """The nodes of the grid. A zone with none is outside it."""

    node: str = column("The node.", defines="node")
    zone: str = column("Its bidding zone.")
    load_share: float = column(
        "Its weight in spreading what has no node, such as the zone's load; equal if a zone gives none.",
        optional=True,
        ge=0,
    )
    longitude: float = column("Where the report draws it, from west to east.", "degrees", optional=True)
    latitude: float = column("Where the report draws it, from south to north.", "degrees", optional=True)


class Lines(Standing, name="lines", key=("period", "line"), read_when=WITH_GRID, gaps="complete"):
    """Lines, transformers and controllable links."""

    line: str = column("The line.", defines="line")
    from_node: str = column("The end from which its flow counts as positive.", refers="node")
    to_node: str = column("Its other end.", refers="node")
    reactance: float = column(
        "On any one base, and perhaps negative; blank for a controllable link.",
        optional=True,
        ne=0,
        remedy="Give a small reactance, or leave it blank for a controllable link.",
    )
    limit_mw: float = column("Most flow in either direction; if blank, no limit.", "MW", optional=True, ge=0)
    emergency_limit_mw: float = column(
        "Most flow after another line trips; if blank, `limit_mw`.", "MW", optional=True, ge=0
    )
    contingency: bool = column("If true, the grid must withstand its trip.", optional=True, default=False)
    in_service: bool = column("If false, it carries nothing.", optional=True, default=True)


class Sections(Register, name="sections", key=("section", "line"), read_when=WITH_GRID):
    """Controlled cross-sections. The flow of each is the signed sum of its lines' flows."""

    section: str = column("The section.", defines="section")
    line: str = column("One of its lines.", refers="line")
    sign: float = column("1, or -1 for a line that is drawn against the section.", optional=True, default=1.0)


class SectionLimits(
    Standing, name="section_limits", key=("period", "section"), read_when=WITH_GRID, needs_one_of=("max_mw", "min_mw")
):
    """The limits of controlled sections, which hold while no line has tripped."""

    section: str = column("The section.", refers="section")
    max_mw: float = column("Greatest flow; if blank, no limit.", "MW", optional=True)
    min_mw: float = column("Least flow, negative for one the other way; if blank, no limit.", "MW", optional=True)


@rule(Lines)
def _lines_join_two_nodes(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    looped = where(pc.equal(tables["lines"]["from_node"], tables["lines"]["to_node"]))
    yield Breach("lines", looped, "to_node", "'{to_node}' is at both ends of line {line}", "Name two nodes.")


@rule(Sections)
def _signs_are_one(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    odd = where(pc.not_equal(pc.abs(tables["sections"]["sign"]), 1))
    yield Breach("sections", odd, "sign", "{sign} is not a sign", "Write 1 or -1.")


@rule(SectionLimits)
def _section_limits_leave_room(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    crossed = where(pc.greater(tables["section_limits"]["min_mw"], tables["section_limits"]["max_mw"]))
    yield Breach("section_limits", crossed, "min_mw", "{min_mw} is above max_mw, {max_mw}", "Correct one of them.")
