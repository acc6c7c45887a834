"""Which columns of a table are the pairs."""

import numpy as np
import pandas as pd
import pytest

from pmopt import InputError
from pmopt._records.pairs import read_pairs

ROWS = np.arange(40)
PAIRS = pd.DataFrame(np.random.default_rng(0).gamma(3, size=(40, 2)), columns=["wear", "drift"])


@pytest.mark.parametrize(
    "beside",
    [
        {},
        {"Nr.": ROWS + 1},
        {"Serial number": ROWS * 37 % 101},
        {"rig": ROWS % 2, "load": 5.0},
        {"remark": "none"},
    ],
)
def test_labels_and_codes_are_passed_over_by_name(beside):
    pairs = read_pairs(pd.DataFrame(beside, index=ROWS).join(PAIRS))
    assert pairs.values.equals(PAIRS) and pairs.times is None
    assert all(f"'{name}'" in pairs.understood.partition("not used")[2] for name in beside)


def test_dates_under_any_header_order_the_rows():
    pairs = read_pairs(PAIRS.assign(measured=pd.date_range("2020-01-01", periods=40)[::-1]))
    assert pairs.times.tolist() == ROWS[::-1].tolist()
    assert pairs.understood == "40 joint values of 'wear', 'drift', in order of 'measured'."


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (PAIRS.assign(drift=ROWS + 1), "found 1"),
        (PAIRS.assign(drift=ROWS % 2), "found 1"),
        (PAIRS.assign(censored=ROWS % 2), "'censored' seems to mark values that were cut short"),
        (PAIRS.assign(status=["F", "S"] * 20), "'status' seems to mark"),
        (PAIRS.assign(qty=ROWS % 2 + 1), "'qty' seems to count"),
        (PAIRS.cumsum().assign(unit=ROWS // 8, time=ROWS % 8), "use 'pmopt fit degradation'"),
    ],
)
def test_a_doubt_stops_with_the_option_that_settles_it(table, message):
    with pytest.raises(InputError, match=f"{message}.*--column"):
        read_pairs(table)
    assert read_pairs(table, ["wear", "drift"]).values.shape == (40, 2)
