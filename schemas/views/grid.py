"""The grid's flows, with both balancing stages side by side."""

from schemas.results.grid import ConstraintLines, ConstraintSections, ImbalanceLines, ImbalanceSections


class LineFlows(ImbalanceLines, ConstraintLines, name="line_flows", key=("period", "line")):
    """The flow of each line in service, after every stage."""


class SectionFlows(ImbalanceSections, ConstraintSections, name="section_flows", key=("period", "section")):
    """The flow of each controlled section, after every stage."""


QUERIES = {
    f"{kind}_flows": f"""
    SELECT first.*, bm_d_flow_mw, bm_d_overload_mw
    FROM {{bm_d1_{kind}s}} first JOIN {{bm_d_{kind}s}} USING ({{day}}, period, {kind})
    """
    for kind in ("line", "section")
}
