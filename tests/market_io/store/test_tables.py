import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from market_io.store.tables import column_digests, to_arrow, to_frame


def digest(values, kind):
    return column_digests(pa.table({"x": pa.array(values, kind)}))


@pytest.mark.parametrize(
    ("first", "other", "kind"),
    [
        (["ab", "c"], ["a", "bc"], pa.large_string()),
        (["a", None], ["a", ""], pa.large_string()),
        (["a", None], [None, "a"], pa.large_string()),
        ([1.0, None], [1.0, 0.0], pa.float64()),
        ([1.0], [np.nextafter(1, 2)], pa.float64()),
        ([True, None], [True, False], pa.bool_()),
    ],
)
def test_digests_tell_near_columns_apart(first, other, kind):
    assert digest(first, kind) != digest(other, kind)


def test_digests_ignore_layout_blank_columns_and_the_sign_of_zero():
    plain = pa.table({"id": pa.array(["b", None, "c"], pa.large_string()), "mw": [0.0, 1.0, None]})
    ids = pa.array(["a", "b", None, "c"], pa.large_string())[1:]
    odd = pa.table({"id": ids, "mw": pa.chunked_array([[-0.0], [1.0, None]]), "later": pa.nulls(3, pa.float64())})
    assert column_digests(odd) == column_digests(plain)


def test_a_frame_survives_the_round_trip_whatever_its_column_order():
    frame = pd.DataFrame(
        {
            "period": [1, 2],
            "group": pd.array(["g", "h"], "str"),
            "min_output_mw": [np.nan, 5.0],
            "min_units": pd.array([2, None], "Int64"),
            "source_file": pd.array(["a.csv", "a.csv"], "str"),
            "source_row": [2, 3],
        }
    )
    rows = to_arrow("input_requirements", frame[frame.columns[::-1]])
    assert rows["min_output_mw"].to_pylist() == [None, 5.0]
    pd.testing.assert_frame_equal(to_frame("input_requirements", rows), frame)
