"""The page in headless Chromium."""

import csv
import io
from contextlib import contextmanager
from datetime import date

import pytest

from market_report import write_report
from pipelines.demo.folder import write_demo
from tests.markets import publish, query, unpack_case, write_market
from tests.week import write_week

pytestmark = pytest.mark.slow

ZONE = '<a href="x">%{y}&amp;</a>'
OTHER_ZONE = "__proto__"
UNIT = "</script><script>window.ran=1</script>"
TECHNOLOGY = "<b>coal</b><br>"
OWNER = "=1+1<img src=x onerror=window.ran=1>"


class Reader:
    """Uses a report as its reader would. Every step fails on a console message, an error or a request."""

    def __init__(self, page, path):
        self.page, self.complaints = page, []
        page.on("console", lambda message: self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(error.stack))
        page.on(
            "request",
            lambda sent: sent.url.startswith((path.as_uri(), "data:", "blob:")) or self.complaints.append(sent.url),
        )
        page.goto(path.as_uri())
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body[data-ready=true], #status:not(:empty)", timeout=120_000)
        assert self.complaints == []

    def choose(self, **choices):
        for name, value in choices.items():
            if name == "period":
                self.page.fill("#period", str(value))
            elif name in ("day", "zone"):
                self.page.select_option(f"#{name}", value=value)
            elif name in ("scenario", "border", "direction"):
                self.page.select_option(f"#{name}", label=value)
            else:
                self.page.click(f"button[data-key={name}][value={value}]")
        self.settle()

    def traces(self, figure):
        drawn = self.page.eval_on_selector(f"#{figure} .body", "body => body.data")
        return {trace.get("name"): trace for trace in reversed(drawn)}

    def text(self, selector):
        return self.page.text_content(selector)

    def shown(self, selector="figure"):
        return self.page.eval_on_selector_all(f"{selector}:not([hidden])", "all => all.map(one => one.id)")

    def hover(self, figure):
        """Give what the hover box says in the middle of a chart."""
        self.page.hover(f"#{figure} .nsewdrag >> nth=0", force=True)
        return self.page.wait_for_selector(f"#{figure} .hoverlayer > g").text_content()


@contextmanager
def reading(browser, path, width=1300):
    with browser.new_context(viewport={"width": width, "height": 900}, timezone_id="America/Lima") as context:
        reader = Reader(context.new_page(), path)
        yield reader
        assert reader.complaints == []


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder, 2)
    publish(folder, ["base", "isolated"])
    return folder


@pytest.fixture(scope="module")
def reader(browser, demo):
    with reading(browser, write_report(demo)) as opened:
        yield opened


def column(folder, sql):
    return [value for (value,) in query(folder, sql)]


def test_the_demo_has_every_chart_and_says_on_each_that_it_is_synthetic(reader):
    expected = "price-lines curves cover flows network net-export merit-1 merit-2 headroom auction-day auction-bids"
    assert {*expected.split(), "mandatory", "blocks", "settlement", "checks", "lineage", "files"} <= {*reader.shown()}
    assert all("synthetic" in reader.text(f"#{figure} h3") for figure in reader.shown())
    assert "Price, UAH/MWh" in reader.text("#curves")
    assert "Before reserves" in reader.traces("curves")


@pytest.mark.parametrize(
    ("key", "sql"),
    [
        ("mean_price", "sum(price * bought_mw) / sum(bought_mw) FROM dam_prices"),
        ("welfare", "sum(welfare) FROM dam_summary"),
        ("congestion_rent", "sum(congestion_rent) FROM dam_flows"),
        ("constraint_cost", "sum(payment) FROM bm_d1_activations"),
        ("imbalance_cost", "sum(payment) FROM bm_d_activations"),
    ],
)
def test_leading_figures_equal_other_sql(reader, demo, key, sql):
    (expected,) = column(demo, f"SELECT {sql} WHERE scenario = 'base'")
    digits, *word = reader.text(f"#figure-{key} b").replace(",", "").split()
    size = {"m": 1e6, "bn": 1e9}[word[0]] if word else 1
    assert float(digits) == pytest.approx(expected / size, abs=0.00501)
    assert float(reader.page.get_attribute(f"#figure-{key}", "data-value")) == pytest.approx(expected)


@pytest.mark.parametrize(("day", "period", "zone"), [("2021-01-02", 4, "BEI"), ("2021-01-01", 19, "HU")])
def test_controls_bring_the_stored_figures_to_the_charts(reader, demo, day, period, zone):
    reader.choose(day=day, period=period, zone=zone, border="BEI – HU", priceSpan="day", flowSpan="day")
    on_day = f"scenario = 'base' AND day = '{day}'"
    here = f"{on_day} AND zone = '{zone}'"
    prices = column(demo, f"SELECT price FROM dam_prices WHERE {here} ORDER BY period")
    assert reader.traces("price-lines")[zone]["y"] == pytest.approx(prices, abs=0.00501)
    assert f"{prices[period - 1] + 1e-9:,.2f}" in reader.text("#network svg")

    (volumes,) = query(demo, f"SELECT sold_mw, bought_mw FROM dam_prices WHERE {here} AND period = {period}")
    curves = reader.traces("curves")
    assert [curves[f"{side} accepted"]["x"][-1] for side in ("Supply", "Demand")] == pytest.approx(volumes, abs=0.01)
    assert curves["Clearing point"]["y"] == pytest.approx([prices[period - 1]] * 2, abs=0.001)

    net = "sum(if(to_zone = 'HU', flow_mw, -flow_mw))"
    border = f"{on_day} AND from_zone || to_zone IN ('BEIHU', 'HUBEI')"
    flows = column(demo, f"SELECT {net} FROM dam_flows WHERE {border} GROUP BY period ORDER BY period")
    assert reader.traces("flows")["Day-ahead flow"]["y"] == pytest.approx(flows, abs=0.001)
    assert reader.traces("net-export")["Flow and prices"]["x"][0] == pytest.approx(abs(flows[period - 1]), abs=0.001)

    bars = [trace["y"] for trace in reader.traces("cover").values() if trace["type"] == "bar"]
    taken = f"""SELECT sum(if(side = 'buy', final_mw - bm_d_mw, 0) + if(side = 'buy', 0, bm_d_mw))
        FROM final_schedule WHERE {here} GROUP BY period ORDER BY period"""
    assert [sum(filter(None, stack)) for stack in zip(*bars, strict=True)] == pytest.approx(
        column(demo, taken), abs=0.02
    )


def test_a_click_on_the_network_chooses_the_zone(reader):
    reader.page.click("#network svg g:has(rect):has-text('RO')")
    reader.settle()
    assert "Supply and demand in RO" in reader.text("#curves h3")


def test_a_chart_can_be_saved_as_a_picture(reader):
    reader.hover("flows")
    with reader.page.expect_download() as saving:
        reader.page.click("#flows .modebar-btn >> nth=0")
    assert saving.value.path().read_bytes().startswith(b"\x89PNG")
    reader.settle()


def test_tables_filter_and_sort(reader, demo):
    reader.page.fill("#settlement input", "hu-nuclear")
    reader.page.click("#settlement th:last-child button")
    nets = "SELECT sum(net) FROM settlement WHERE scenario = 'base' AND unit LIKE 'HU-nuclear%' GROUP BY unit"
    expected = [f"{net:,.0f}" for net in sorted(column(demo, nets), reverse=True)]
    assert reader.page.locator("#settlement td:last-child").all_text_contents() == expected != []


def test_a_comparison_shows_both_scenarios_and_their_difference_on_a_phone(browser, demo):
    series = "SELECT price FROM dam_prices WHERE scenario = '{}' AND zone = 'BEI' ORDER BY day, period"
    before, after = (column(demo, series.format(name)) for name in ("base", "isolated"))
    with reading(browser, write_report(demo, compare="isolated"), width=390) as reader:
        reader.choose(zone="BEI", scenario="isolated")
        changes = [b - a for a, b in zip(before, after, strict=True)]
        assert reader.traces("compare-prices")["Change"]["y"] == pytest.approx(changes, abs=0.011)
        assert reader.traces("price-lines")["BEI"]["y"] == pytest.approx(after, abs=0.00501)
        *parts, welfare = reader.traces("compare-welfare")[None]["y"]
        assert sum(parts) == pytest.approx(welfare)
        assert reader.text("#figure-welfare b").startswith("−")
        assert reader.page.evaluate("document.documentElement.scrollWidth") == 390


def as_csv(header, rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(), *rows])
    return text.getvalue()


def test_hostile_names_stay_text_on_a_day_of_100_quarter_hours(browser, tmp_path):
    day, periods = "2025-10-26", range(1, 101)
    book = ((ZONE, "sell", -1, 100, UNIT), (ZONE, "buy", None, 10, ""), (OTHER_ZONE, "buy", 900, 50, ""))
    orders = [(day, at, zone, side, price and price * at, *rest) for at in periods for zone, side, price, *rest in book]
    files = {
        "market.toml": f"name = '{UNIT}'\ncurrency = '<i>'\nperiod_minutes = 15\n",
        "input/orders.csv": as_csv(
            "day period zone side price volume_mw unit", [*orders, ("2025-10-25", *orders[0][1:])]
        ),
        "input/units.csv": as_csv("unit technology participant", [(UNIT, TECHNOLOGY, OWNER)]),
        "input/must_run.csv": as_csv("unit volume_mw", [(UNIT, 5)]),
        "input/capacities.csv": as_csv("from_zone to_zone capacity_mw", [(ZONE, OTHER_ZONE, 20)]),
        "input/published_prices.csv": as_csv("day period zone price", [(day, 17, ZONE, -18)]),
    }
    publish(write_market(tmp_path, files))
    with reading(browser, write_report(tmp_path)) as reader:
        reader.choose(day=day, zone=ZONE, period=17)
        assert reader.text("h1") == UNIT
        assert reader.text("#clock") == "17 · 03:00 again"
        moments = reader.traces("price-lines")[OTHER_ZONE]["x"]
        assert len(moments) == 96 + 100
        assert moments == sorted(set(moments))
        assert TECHNOLOGY in reader.text("#cover .legend")
        assert f"{TECHNOLOGY}: 30 MW" in reader.hover("cover")
        assert UNIT in reader.hover("merit-1")
        reader.page.fill("#settlement input", "=1+1")
        assert OWNER in reader.text("#settlement")
        reader.choose(priceSpan="day")
        assert f"{ZONE}: " in reader.hover("price-lines")
        assert "Price, <i>/MWh" in reader.text("#price-lines")
        published = next(trace for name, trace in reader.traces("price-lines").items() if name.startswith("Published"))
        assert published["y"] == [None] * 16 + [-18] + [None] * 83
        assert reader.page.locator("main :is(a, img, i, script), header :is(a, img, i, script)").count() == 0
        assert reader.page.evaluate("window.ran") is None


@pytest.mark.parametrize(
    ("case", "sections"),
    [
        ("chain-1-one-zone", ["prices", "clearing", "ledgers", "audit"]),
        ("study-1-capacity-auction", ["auction", "audit"]),
    ],
)
def test_sections_with_no_data_are_left_out(browser, tmp_path, case, sections):
    publish(write_market(tmp_path, unpack_case(case)), ["base"])
    with reading(browser, write_report(tmp_path)) as reader:
        assert reader.shown("section") == sections
        reader.choose(period=24)
        assert "There are no" in reader.text("main") or "has no orders" in reader.text("main")
        reader.choose(period=1)
        assert reader.page.locator("#curves .main-svg, #auction-bids .main-svg").count() > 0


def test_days_far_apart_stand_side_by_side_and_a_click_names_the_missing_detail(browser, tmp_path):
    days = [date(2024, month, 1) for month in range(1, 9)]
    publish(write_week(tmp_path, days))
    with reading(browser, write_report(tmp_path, detail=days[:1])) as reader:
        assert len(reader.traces("price-lines")["B"]["x"]) == 8 * 25
        assert reader.traces("price-heat")[None]["z"][0] == [40 + place / 4 for place in range(8)]
        chart = reader.page.locator("#price-heat .nsewdrag")
        chart.click(position={"x": chart.bounding_box()["width"] - 20, "y": 4}, force=True)
        assert "--detail 2024-08-01" in reader.page.wait_for_selector("#status:not(:empty)").text_content()


def test_a_comparison_over_several_months_shows_each_months_change(browser, tmp_path):
    write_week(tmp_path, [date(2024, month, 1) for month in (1, 2, 3)])
    publish(write_market(tmp_path, {"market.toml": "scenarios.dear.dam.sell_markup = 0.5"}))
    changes = """SELECT sum(price * if(scenario = 'dear', 1, -1)) / count(DISTINCT period) FROM dam_prices
                 WHERE zone = 'B' GROUP BY day ORDER BY day"""
    with reading(browser, write_report(tmp_path, compare="dear")) as reader:
        assert reader.traces("compare-months")["B"]["y"] == pytest.approx(column(tmp_path, changes), abs=0.011)
