"""Hours, spans and timestamps, on plain days and across both clock changes in Kyiv."""

from datetime import UTC, date, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from market_io.readers import decoding
from schemas.calendar import day_start, period_count
from tests.input_files import DAY, ORDERS, cells, faults, scan, warned

KYIV = ZoneInfo("Europe/Kyiv")
SPRING, AUTUMN = date(2025, 3, 30), date(2025, 10, 26)


def _ending(start, end):
    minutes = start.hour * 60 + start.minute + (end.astimezone(UTC) - start.astimezone(UTC)).seconds // 60
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _elapsed(start, end):
    minutes = int((end.astimezone(UTC) - day_start(start.date(), KYIV.key)).total_seconds()) // 60
    return f"{minutes // 60:02}:{minutes % 60:02}"


FORMS = {
    "offset": ("timestamp", lambda start, _: start.isoformat()),
    "utc": ("timestamp", lambda start, _: f"{start.astimezone(UTC):%Y-%m-%dT%H:%MZ}"),
    "india": ("timestamp", lambda start, _: str(start.astimezone(timezone(timedelta(minutes=330))))),
    "america": (
        "timestamp",
        lambda start, _: start.astimezone(timezone(timedelta(hours=-5))).isoformat(" ", "minutes"),
    ),
    "utc in the header": ("Timestamp (UTC)", lambda start, _: f"{start.astimezone(UTC):%Y-%m-%d %H:%M}"),
    "local": ("timestamp", lambda start, _: f"{start:%d.%m.%Y %H:%M}"),
    "local as the date": ("Дата", lambda start, _: f"{start:%m/%d/%Y %I:%M:%S %p}"),
    "start": ("day;Година", lambda start, _: f"{start:%Y-%m-%d;%H:%M}"),
    "end": ("day;Година", lambda start, end: f"{start:%Y-%m-%d};{_ending(start, end)}"),
    "elapsed": ("day;period", lambda start, end: f"{start:%Y-%m-%d};{_elapsed(start, end)}"),
    "span": ("day;period", lambda start, end: f"{start:%Y-%m-%d;%H:%M} - {_ending(start, end)}"),
    "span by the clock": ("day;period", lambda start, end: f"{start:%Y-%m-%d;%H:%M}-{end:%H:%M}"),
    "span after a date": ("timestamp", lambda start, end: f"{start:%Y-%m-%d %H:%M}-{end:%H:%M}"),
    "span of timestamps": ("MTU", lambda start, end: f"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}"),
}


def rows_of(form, minutes, rest, days=(DAY, SPRING, AUTUMN)):
    """Write a row for each period, whose last cell is the period's number."""
    step, lines = timedelta(minutes=minutes), []
    for day in days:
        for number in range(period_count(day, KYIV.key, minutes)):
            start = day_start(day, KYIV.key) + number * step
            lines.append(
                f"{FORMS[form][1](start.astimezone(KYIV), (start + step).astimezone(KYIV))};{rest};{number + 1}"
            )
    return lines


def load_file(form, minutes, days=(DAY, SPRING, AUTUMN)):
    return "\n".join([f"{FORMS[form][0]};zone;actual_mw", *rows_of(form, minutes, "A", days)])


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_every_period_its_own_row(tmp_path, monkeypatch, form, minutes):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 2000 * 60 // minutes)
    orders = "\n".join([f"{FORMS[form][0]};order_id;zone;side;price;volume_mw", *rows_of(form, minutes, "a;A;buy;1")])
    market = scan(tmp_path, {"orders.csv": orders, "load.csv": load_file(form, minutes)}, f"period_minutes = {minutes}")
    assert market.days() == [DAY, SPRING, AUTUMN]
    for day, hours in zip(market.days(), (24, 23, 25), strict=True):
        expected = [(period, period) for period in range(1, hours * 60 // minutes + 1)]
        assert cells(market, "orders", "period volume_mw", day) == expected
        assert cells(market, "load", "period actual_mw", day) == expected


@pytest.mark.parametrize("form", ["utc", "local", "end", "span"])
def test_a_finer_series_is_averaged_and_a_coarser_repeated(tmp_path, form):
    market = scan(tmp_path, {"orders.csv": ORDERS, "load.csv": load_file(form, 15, [AUTUMN])})
    assert cells(market, "load", "actual_mw", AUTUMN) == [(4 * hour + 2.5,) for hour in range(25)]
    assert warned(market, "15-minute values are averaged", AUTUMN)
    market = scan(tmp_path, {"load.csv": load_file(form, 60, [SPRING])}, "period_minutes = 15")
    assert cells(market, "load", "actual_mw", SPRING) == [(quarter // 4 + 1,) for quarter in range(92)]
    assert warned(market, "60-minute values are repeated", SPRING)


def test_hours_are_not_taken_for_quarter_hours(tmp_path):
    files = {"orders.csv": ORDERS, "load.csv": "Дата;Година;Зона;Факт\n13.01.2025;2;A;7"}
    assert cells(scan(tmp_path, files, "period_minutes = 15"), "load", "period") == [(5,), (6,), (7,), (8,)]
    market = scan(tmp_path, {"orders.csv": ORDERS.replace("period", "hour")})
    assert "the row is for 60 minutes" in faults(market)[0].cause


def test_a_few_timestamps_stay_exceptions(tmp_path):
    capacities = "timestamp,from_zone,to_zone,capacity_mw\n,A,B,9\n2025-01-13 01:00,A,B,1"
    market = scan(tmp_path, {"orders.csv": ORDERS, "capacities.csv": capacities}, "period_minutes = 15")
    assert cells(market, "capacities", "capacity_mw")[3:6] == [(9,), (1,), (9,)]


@pytest.mark.parametrize("day", ["2025-01-13 00:00:00", "2025-01-12T22:00:00Z", "2025-01-13T00:00:00Z"])
def test_a_day_written_as_its_first_moment_is_the_whole_day(tmp_path, day):
    market = scan(tmp_path, {"orders.csv": ORDERS, "exchanges.csv": f"day,zone,export_mw\n{day},A,1"})
    assert len(cells(market, "exchanges", "period")) == 24


@pytest.mark.parametrize(("setting", "periods"), [("first", [4, 4]), ("second", [5, 5]), ("in_order", [4, 5])])
def test_the_repeated_hour_of_orders_with_no_ids_needs_a_setting(tmp_path, setting, periods):
    orders = "timestamp,zone,side,price,volume_mw\n2025-10-26 03:00,A,buy,1,1\n2025-10-26 03:00,A,buy,2,1"
    assert "input.repeated_hour" in faults(scan(tmp_path, {"orders.csv": orders}), AUTUMN)[0].remedy
    market = scan(tmp_path, settings=f'[input]\nrepeated_hour = "{setting}"')
    assert sorted(cells(market, "orders", "price period", AUTUMN)) == list(enumerate(periods, 1))


@pytest.mark.parametrize("hours", [(4, 3, 3, 2), (2, 3, 4), (3, 3)])
def test_the_repeated_hour_is_not_guessed_from_rows_that_do_not_show_it(tmp_path, hours):
    load = "\n".join(["timestamp,zone,actual_mw", *(f"2025-10-26 0{hour}:00,A,1" for hour in hours)])
    assert "comes twice" in faults(scan(tmp_path, {"orders.csv": ORDERS, "load.csv": load}), AUTUMN)[0].cause


@pytest.mark.parametrize(
    ("times", "day", "words"),
    [
        (["03:00 - 04:00"], SPRING, "does not exist"),
        (["03:00", "04:00", "24:00"], SPRING, "does not exist"),
        (["01:00", "23:00", "00:00"], DAY, "input.time_labels"),
        (["00:00", "24:00"], DAY, "input.time_labels"),
        (["00:00", "00:20"], DAY, "no period of 60 minutes starts"),
        (["00:00 - 00:30"], DAY, "is for 30 minutes"),
        (["05:00 - 05:00"], DAY, "does not end after"),
        (["2025-01-20 05:00"], date(2025, 1, 20), "not in the row's day"),
        (["25:00"], DAY, "beyond the day's end"),
        (["25:00"], SPRING, "beyond the day's end"),
        (["noon"], DAY, "not a period"),
    ],
)
def test_times_that_fit_no_period_are_refused(tmp_path, times, day, words):
    rows = [f"{min(day, DAY) if words.startswith('not in') else day},{time},A,buy,1,1" for time in times]
    market = scan(tmp_path, {"orders.csv": "\n".join(["day,period,zone,side,price,volume_mw", *rows])})
    assert words in str(faults(market, day)[0])


def test_a_series_that_covers_part_of_a_period_is_refused(tmp_path):
    load = "timestamp,zone,actual_mw\n2025-01-13 00:00,A,1\n2025-01-13 00:15,A,1"
    assert "only part" in faults(scan(tmp_path, {"orders.csv": ORDERS, "load.csv": load}))[0].cause


@pytest.mark.parametrize(
    ("setting", "times", "periods"),
    [
        ('time_labels = "end"', ["23:00", "00:00"], [23, 24]),
        ('time_labels = "start"', ["05:00"], [6]),
        ('time_labels = "start"', ["0", "23"], [1, 24]),
        ('time_labels = "start"', ["1", "23"], [1, 23]),
        ('timezone = "UTC"', ["00:00 - 01:00"], [3]),
    ],
)
def test_settings_say_what_times_mean(tmp_path, setting, times, periods):
    orders = "\n".join(["day,hour,zone,side,price,volume_mw", *(f"{DAY},{time},A,buy,1,1" for time in times)])
    assert cells(scan(tmp_path, {"orders.csv": orders}, f"[input]\n{setting}"), "orders", "period") == [
        (period,) for period in periods
    ]


def test_a_timestamp_beside_a_period_gives_the_markets_day(tmp_path):
    orders = "timestamp_utc,period,zone,side,price,volume_mw\n2025-01-12 23:00,2,A,buy,1,1"
    assert cells(scan(tmp_path, {"orders.csv": orders}), "orders", "period") == [(2,)]


def test_timestamps_that_run_to_24_00_mark_ends(tmp_path):
    load = "timestamp,zone,actual_mw\n13.01.2025 01:00,A,1\n13.01.2025 24:00,A,2"
    market = scan(tmp_path, {"orders.csv": ORDERS, "load.csv": load})
    assert cells(market, "load", "period") == [(1,), (24,)]
    assert warned(market, "read as a period's end")


def test_an_unknown_header_for_the_day_is_warned_of(tmp_path):
    market = scan(tmp_path, {"orders.csv": ORDERS, "must_run.csv": "Datum,unit\n2025-01-13,Coal"})
    assert warned(market, "'Datum'. With no column for the day, its rows hold on every day")


def test_times_with_no_day_hold_on_every_day(tmp_path):
    market = scan(tmp_path, {"orders.csv": ORDERS, "must_run.csv": "hour,unit\n02:00,Coal\n24:00,Coal"})
    assert cells(market, "must_run", "period") == [(2,), (24,)]
