"""The keys under [input] act, or are said not to."""

import io
import zipfile
from datetime import UTC, date, timedelta
from zoneinfo import ZoneInfo

import pytest

from schemas.calendar import day_start, period_count
from tests.input_files import DAY, ORDERS, cells, faults, scan, warned
from tests.saved_tables import xlsx

KYIV = ZoneInfo("Europe/Kyiv")
LOAD = [["day", "period", "zone", "actual"], [DAY, 1, "A", 5]]


def load_with(folder, content, settings, name="load.csv"):
    return scan(folder, {"orders.csv": ORDERS, name: content}, f'[input.files."{name}"]\n{settings}')


@pytest.mark.parametrize(
    ("name", "content", "settings"),
    [
        ("export.dat", "day,period,zone,actual\n2025-01-13,1,A,5", 'table = "load"'),
        ("orders_no.xlsx", xlsx({"units": LOAD}), 'table = "load"'),
        ("load.xlsx", xlsx({"new": LOAD, "old": [], "Факт": LOAD}), 'sheets = ["факт"]'),
        ("load.csv", "actual\n5", 'fill = { day = 2025-01-13, period = 1, zone = "A" }'),
        (
            "load.csv",
            "2025-01-13;1;A;5",
            'columns = { "#1" = "day", "#2" = "period", "#3" = "zone", "#4" = "actual_mw" }',
        ),
        (
            "load.csv",
            "Last\nTag;h;Z;Ist\n13.01.2025;1;A;5",
            'columns = { "#1" = "day", h = "period", Z = "zone", "#4" = "actual_mw" }',
        ),
        ("load.csv", "day,period,zone,actual,actual\n2025-01-13,1,A,4,5", 'columns = { "#4" = "" }'),
        ("load.csv", "day,period,zone,actual,v\n2025-01-13,1,A,x,1\n2025-01-13,1,A,5,2", "keep = { V = [2, 3] }"),
        ("load.csv", "day,period,zone,actual\n2025-01-13,1,A,5\n2025-01-13,1,X,5", 'keep = { zone = "A" }'),
        ("load.csv", "day,period,zone,actual\n2025-01-13,1,X,5\n,1,A,5", 'fill_down = ["day"]\nkeep = { "#3" = "a" }'),
        ("load.csv", "timestamp,zone,actual\n2025-01-13T00:00Z,A,5", "ignore_offsets = true"),
        ("load.csv", "day,period,zone,actual\n2025-01-13,0,A,5", 'time_labels = "start"'),
    ],
)
def test_each_key_makes_a_file_readable(tmp_path, name, content, settings):
    market = load_with(tmp_path, content, settings, name)
    assert cells(market, "load", "period zone actual_mw") == [(1, "A", 5)]
    assert not warned(market, "has no effect")


def test_a_pattern_reaches_the_members_of_an_archive_and_single_sheets(tmp_path):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("book.xlsx", xlsx({"Ist": LOAD, "Notes": [["none"]]}))
    settings = '[input.files."book.xlsx#Ist"]\ntable = "load"\n[input.files."all.zip"]\nfill = { forecast_mw = 1.125 }'
    market = scan(tmp_path, {"orders.csv": ORDERS, "all.zip": saved.getvalue()}, settings)
    assert (cells(market, "load", "forecast_mw actual_mw"), warned(market, "has no effect")) == ([(1.125, 5)], False)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('[input.files."laod*"]\ntimezone = "UTC"', "no file has such a name"),
        ('[input]\ntimezone = "UTC"', "not to numbered periods"),
        ('[input]\ntime_labels = "end"', "time_labels under [input] in market.toml has no effect"),
        ('[input]\ntimestamp_labels = "end"', "no file has timestamps"),
        ("[input]\nignore_offsets = true", "no timestamp has an offset"),
        ('[input]\nkeep = { MATCHD = "O" }', "keep.MATCHD"),
        ('[input]\nfill = { zone = "A" }', "no file lacks that column"),
        ('[input]\nfill = { zoen = "A" }', "did you mean 'zone'?"),
        ('[input]\nsheets = ["May"]', "sheets.May"),
        ('[columns]\nPreis = "price"', "'Preis' under [columns]"),
        ('[columns]\nPreis = "prise"', "did you mean 'price'?"),
        ('[input]\nkeep = { side = "V" }', "leaves out all its 4 rows"),
    ],
)
def test_a_setting_that_has_no_effect_is_named(tmp_path, settings, words):
    assert any(words in warning for warning in scan(tmp_path, {"orders.csv": ORDERS}, settings).warnings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('sheets = ["May"]', "but 'a'"),
        ('keep = { kind = "x" }', "Name one of its headers: day"),
        ('table = "laod"', "'load'"),
    ],
)
def test_a_setting_for_one_file_that_cannot_apply_is_a_fault(tmp_path, settings, words):
    assert words in str(load_with(tmp_path, xlsx({"a": LOAD}), settings, "load.xlsx").faults()[0])


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("form", ["%Y/%m/%d %H:%M:%S", "%Y-%m-%dT%H:%M%z", "%d.%m.%Y %H:%M (%Z)"])
def test_timestamps_may_mark_ends_across_both_clock_changes(tmp_path, form, minutes):
    days = {day: period_count(day, KYIV.key, minutes) for day in (DAY, date(2025, 3, 30), date(2025, 10, 26))}
    ends = [
        (day_start(day, KYIV.key) + timedelta(minutes=n * minutes), n) for day in days for n in range(1, days[day] + 1)
    ]
    load = "\n".join(["timestamp;zone;actual", *(f"{end.astimezone(KYIV):{form}};A;{n}" for end, n in ends)])
    settings = f'period_minutes = {minutes}\n[input]\ntimestamp_labels = "end"'
    market = scan(tmp_path, {"orders.csv": ORDERS, "load.csv": load}, settings)
    for day, count in days.items():
        assert cells(market, "load", "period actual_mw", day) == [(n, n) for n in range(1, count + 1)]


@pytest.mark.parametrize("settings", ["", 'time_labels = "end"'])
def test_timestamps_that_may_be_ends_name_the_setting(tmp_path, settings):
    load = "timestamp,zone,actual\n2025-01-13 01:00,A,1\n2025-01-14 00:00,A,2"
    assert warned(load_with(tmp_path, load, settings), 'set input.timestamp_labels = "end"')


@pytest.mark.parametrize(("setting", "first"), [("true", 0), ("false", 22)])
def test_a_date_that_contradicts_an_offset_needs_the_setting(tmp_path, setting, first):
    midnight = day_start(DAY - timedelta(1), UTC.tzname(None))
    stamps = [midnight + timedelta(hours=hour) for hour in range(48)]
    load = "\n".join(["date,hour,zone,actual", *(f"{at:%Y-%m-%d,%Y-%m-%dT%H:%MZ},A,{at.hour}" for at in stamps)])
    assert "input.ignore_offsets" in faults(load_with(tmp_path, load, ""))[0].remedy
    assert cells(load_with(tmp_path, load, f"ignore_offsets = {setting}"), "load", "actual_mw")[0] == (first,)


def test_a_timestamp_that_contradicts_its_period_is_named(tmp_path):
    load = "day,period,timestamp,zone,actual\n2025-01-13,1,2025-01-13 00:00,A,1\n2025-01-13,2,2025-01-13 07:00,A,1"
    assert warned(load_with(tmp_path, load, ""), "outside their rows' periods, as in row 3")


@pytest.mark.parametrize(
    ("header", "minutes", "ramp"),
    [
        ("Ramp (MW/h)", 15, 3),
        ("ramp, МВт/год", 30, 6),
        ("ramp_mw_per_min", 60, 720),
        ("Ramp [MW/15 min]", 60, 48),
        ("Ramp (MWh)", 15, 3),
        ("ramp", 15, 12),
    ],
)
def test_a_ramp_that_is_a_rate_is_fitted_to_the_period(tmp_path, header, minutes, ramp):
    files = {"orders.csv": ORDERS, "capacities.csv": f"from;to;ntc;{header}\nA;B;100;12"}
    assert cells(scan(tmp_path, files, f"period_minutes = {minutes}"), "capacities", "ramp_mw")[0] == (ramp,)


@pytest.mark.parametrize("rows", [[["Споживання, кВт"], *LOAD], [LOAD[0], [None, None, None, "(kW)"], LOAD[1]]])
def test_a_unit_in_the_title_or_below_the_header_counts(tmp_path, rows):
    assert cells(load_with(tmp_path, xlsx({"a": rows}), "", "load.xlsx"), "load", "actual_mw") == [(0.005,)]


@pytest.mark.parametrize("header", ["Факт\nмлн МВт", "Фактичне споживання, Гкал", "Actual load (TW)"])
def test_a_unit_that_is_not_known_is_never_passed_over(tmp_path, header):
    assert load_with(tmp_path, xlsx({"a": [[*LOAD[0][:3], header], LOAD[1]]}), "", "load.xlsx").faults()
