import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmopt import InputError, read_table
from pmopt._records.columns import as_date, as_days
from pmopt._records.glossary import in_english
from pmopt._records.interpret import Kind, Layout, interpret
from pmopt._records.kinds import OtherKindError, likeliest_kind
from pmopt._records.roles import TIME, UNIT, Role

EXAMPLES = Path(__file__).parents[2] / "examples"
DEPTH = Role("depth", "depth", doubt=lambda column: column.says("mm"))
KIND = Kind("degradation", [UNIT, TIME, DEPTH], [Layout("long", "unit time", "depth")])
TABLE = {
    "Rohr": np.repeat(list("ABC"), 4),
    "Tage": np.tile([1, 5, 9, 12], 3),
    "depth": np.arange(12) / 7,
}


@given(st.permutations(list(TABLE)))
def test_headers_and_values_give_the_same_roles_in_any_order(order):
    found = interpret(KIND, pd.DataFrame(TABLE)[order])
    assert found.headers == {"unit": "Rohr", "time": "Tage", "depth": "depth"}


def test_a_tie_or_a_doubt_stops_until_an_option_settles_it():
    table = pd.DataFrame(TABLE).rename(columns={"depth": "pit (mm)"}).assign(weeks=np.arange(12))
    with pytest.raises(InputError, match="'Tage', 'weeks'; name it with --time"):
        interpret(KIND, table, {"depth": "none"})
    with pytest.raises(InputError, match="--depth none"):
        interpret(KIND, table, {"time": "weeks"})
    assert "depth" not in interpret(KIND, table, {"time": "weeks", "depth": "none"})


def test_a_table_of_another_kind_is_pointed_to_its_command():
    with pytest.raises(OtherKindError, match="pmopt fit life") as caught:
        interpret(KIND, {"hours": [5, 7, 9], "status": ["F", "S", "F"]})
    assert pickle.loads(pickle.dumps(caught.value)).kind == "life"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("pump_lives", "life"),
        ("compressor_log", "events"),
        ("seal_wear", "degradation"),
        ("transformer_states", "states"),
    ],
)
def test_the_kind_of_each_example_shows_in_any_order_of_rows(name, kind):
    table = read_table(EXAMPLES / f"{name}.csv")
    assert (
        likeliest_kind(table).kind
        == likeliest_kind(table.sample(frac=1, random_state=0)).kind
        == kind
    )


def test_foreign_compounds_are_translated_and_english_is_left_alone():
    assert in_english("Betriebsstunden") == ["operating", "hours"]
    assert in_english("Data di guasto") == ["date", "failure"]
    for english in ("raw data", "Std dev", "Art work", "due date", "Fine"):
        assert in_english(english) == english.lower().split()


@pytest.mark.parametrize("day", ["1890-05-01", "2024-02-29", "2200-01-01"])
def test_far_dates_keep_their_place(day):
    for cells in (pd.Series([day]), pd.to_datetime(pd.Series([day]))):
        assert as_date(as_days(cells)[0]) == day
