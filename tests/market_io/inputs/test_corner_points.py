"""Curves given as corner points become step and linear orders."""

from tests.input_files import NEXT_DAY, cells, faults, scan, warned

HEADER = "day,period,zone,side,price,cumulative_mw"
SELLS = ["sell,10,0", "sell,10,100", "sell,30,100", "sell,50,300"]
BUYS = ["buy,-500,170", "buy,20,170", "buy,60,150", "buy,4000,150"]


def curves(*points):
    return {"curves.csv": "\n2025-01-13,1,A,".join([HEADER, *points])}


def orders(market, **day):
    return sorted(cells(market, "orders", "side price price_end volume_mw", **day), key=lambda order: order[:2])


def test_two_rows_at_one_price_show_that_a_whole_file_is_points(tmp_path):
    files = curves(*SELLS, *BUYS)
    files["curves.csv"] += "\n2025-01-14,1,A,sell,10,5\n2025-01-14,1,A,sell,20,8"
    market = scan(tmp_path, files)
    buys, sells = [("buy", 60, 20, 20), ("buy", 4000, None, 150)], [("sell", 10, None, 100), ("sell", 30, 50, 200)]
    assert orders(market) == buys + sells
    assert set(orders(market, day=NEXT_DAY)) == {("sell", 10, None, 5), ("sell", 10, 20, 3)}
    assert warned(market, "read as corner points")


def test_the_setting_decides_either_way(tmp_path):
    as_steps = scan(tmp_path, curves(*SELLS[1:]))
    assert orders(as_steps) == [("sell", 10, None, 100), ("sell", 50, None, 200)]
    as_points = scan(tmp_path, settings="input.curves = 'points'")
    assert (orders(as_points)[1], as_points.warnings) == (("sell", 30, 50, 200), ())
    assert as_points.fingerprint(as_points.days()[0]) != as_steps.fingerprint(as_points.days()[0])
    assert "duplicate" in faults(scan(tmp_path, curves(*SELLS), "input.curves = 'steps'"))[0].cause


def test_steps_appended_twice_are_duplicates_and_no_points(tmp_path):
    steps = SELLS[1:]
    assert "duplicate" in faults(scan(tmp_path, curves(*steps, *steps[:2], "sell,50,310")))[0].cause


def test_points_clash_with_another_files(tmp_path):
    files = curves(*SELLS) | {"curves_again.csv": curves(*SELLS[:3], "sell,50,310")["curves.csv"]}
    assert "duplicate" in faults(scan(tmp_path, files))[0].cause
