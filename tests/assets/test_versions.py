"""A version must cover all that a stage's results depend on, or a rerun would keep a stale number."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from assets.engine.plan import Market
from assets.engine.versions import ancestors, stage_versions
from assets.stages import STAGES, Day
from market_io.store.tables import to_arrow, to_frame
from schemas.inputs import INPUT_TABLES
from schemas.rules.day import DayRules
from tests.markets import CASES, unpack_case, write_market

OTHER_RULES = {
    "timezone": "Asia/Tokyo",
    "currency": "JPY",
    "capacity_auction.pricing": "single",
    "capacity_auction.nominate": False,
    "dam.method": "pairwise",
    "dam.pricing": "single",
    "dam.indeterminacy": "high",
    "dam.sell_markup": 0.33,
    "balancing.compensation": 0.77,
    "balancing.pricing": "as_bid",
    "balancing.imbalance_coefficient": 0.44,
    "balancing.merge_zones": {},
}


def only_declared(stage, day, rules, tables):
    """Give a day in which everything that the stage's version leaves out is blank or different."""
    values, covered = rules.model_dump(), json.loads(stage_versions(day, rules, {})[stage].settings)
    for path, other in OTHER_RULES.items():
        section, _, key = path.rpartition(".")
        if path not in covered:
            (values[section] if section else values)[key] = other
    reads = [STAGES[name].reads(rules) for name in (stage, *ancestors(stage))]
    kept = {}
    for table, spec in INPUT_TABLES.items():
        declared = [one[table] for one in reads if table in one]
        frame = tables[table] if declared else tables[table].iloc[:0]
        for column in spec.columns:
            if column.optional and not any(names is None or column.name in names for names in declared):
                frame = frame.assign(**{column.name: pd.Series(column.default, frame.index, frame[column.name].dtype)})
        kept[table] = frame.assign(source_file="elsewhere.csv", source_row=0)
    return Day(DayRules.model_validate(values), kept)


@pytest.mark.parametrize("case", sorted(one.stem for one in CASES.glob("*.txt")))
def test_each_stage_uses_only_what_it_declares_and_only_stored_results(case, tmp_path):
    market = Market.open(write_market(tmp_path, unpack_case(case)))
    for scenario in market.settings.scenario_names:
        day = market.inputs.days(scenario)[0]
        whole = Day(market.settings.rules(day, scenario), market.inputs.load(day, scenario).tables)
        stored = {}
        for name, stage in STAGES.items():
            upstream = {
                table: to_frame(table, stored[table]) for one in ancestors(name) for table in STAGES[one].tables
            }
            bare = stage.compute(replace(only_declared(name, day, whole.rules, whole.inputs), results=upstream))
            full = stage.compute(whole)
            whole.results |= full.tables
            stored |= {table: to_arrow(table, frame) for table, frame in full.tables.items()}
            assert bare.warnings == full.warnings, (scenario, name)
            for table, frame in bare.tables.items():
                assert to_arrow(table, frame).to_pylist() == stored[table].to_pylist(), (scenario, table)
