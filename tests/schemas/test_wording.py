from datetime import date

from schemas.wording import describe_days


def test_days_are_named_as_ranges_and_the_rest_are_counted():
    days = [date(2025, 1, number) for number in (2, 1, 4, 6, 8, 10, 12, 14)]
    assert describe_days(days[:3]) == "2025-01-01 to 2025-01-02, 2025-01-04"
    assert describe_days(days[:-1]).endswith("2025-01-10, 2025-01-12")
    assert describe_days(days).endswith("2025-01-10, 2025-01-12 and 1 more range")
