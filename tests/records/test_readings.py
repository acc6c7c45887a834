"""Tables of readings are read as they were meant, or stop with the option that settles them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmopt
from pmopt import InputError, PmoptWarning, fit_degradation
from pmopt._records.readings import read_records

LEVELS = np.array([9, 11, 13, 17, 20, 26])
PACES = {f"S{n}": pace for n, pace in enumerate([1000, 1130, 870, 1250, 940, 1060], 1)}
AGES = pd.DataFrame({name: pace * (LEVELS - 9) for name, pace in PACES.items()})
LONG = AGES.assign(length=LEVELS).melt("length", var_name="specimen", value_name="cycles")


def by_level(first, pattern):
    table = AGES.rename(columns=lambda name: pattern.format(name[1:]))
    return pd.concat([pd.Series(LEVELS, name=first), table], axis=1)


def by_unit(pattern):
    return AGES.T.set_axis([pattern.format(level) for level in LEVELS], axis=1).reset_index(
        names="id"
    )


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (by_level("CrackLength", "CycleCount{}"), {}),
        (by_level("a", "Cycles {}"), {}),
        (by_level("a (mm)", "Specimen {}"), {}),
        (by_level("distance (mm)", "unit_{}").iloc[::-1, ::-1], {}),
        (by_level("depth", "S{}").assign(Mean=AGES.mean(axis=1)), {}),
        (by_level("x", "S{}"), {"measures": "x"}),
        (by_unit("{} mm"), {}),
        (by_unit("cycles to {}"), {}),
        (LONG, {}),
        (LONG.sample(frac=1, random_state=0).rename(columns={"specimen": "coupon"}), {}),
        (LONG.set_axis(["sample wear", "coupon", "cycles"], axis=1), {}),
        (LONG.set_axis(["a", "coupon", "cycles"], axis=1), {}),
        (
            LONG.assign(inspection=np.tile(np.arange(6), 6), row_id=np.arange(36)),
            {"unit": "specimen"},
        ),
        (LONG.assign(cycles=LONG["cycles"] + 50_000, installed=50_000), {}),
    ],
)
def test_ages_at_fixed_levels_in_any_layout(table, options):
    records = read_records(table, **options)
    (readings,) = records.measures.values()
    assert readings.value.tolist() == LEVELS.tolist() * 6
    assert readings.age.tolist() == LONG["cycles"].tolist()
    assert records.understood.startswith("6 units with 36 readings")


@settings(max_examples=15)
@given(st.permutations(range(7)), st.floats(-3, 3), st.sampled_from([1, -1]))
def test_the_order_and_scale_of_columns_do_not_matter(order, power, sign):
    table = by_level("wall (mm)", "P{}").iloc[:, order] * 10**power
    table["wall (mm)"] = 40 + sign * LEVELS
    (readings,) = read_records(table).measures.values()
    assert readings.value.tolist() == (40 + sign * LEVELS).tolist() * 6


def test_the_cracks_of_virkler_hillberry_and_goel(public_data):
    records = read_records(pmopt.read_table(public_data / "virkler.csv"))
    lives = records.last_ages
    assert (lives.size, records.time_unit) == (68, "cycle")
    assert (lives.mean(), lives.std(ddof=1)) == pytest.approx((257_164.5, 18_446.8), abs=0.05)


def twice(**second):
    return pd.concat([LONG.assign(side="left"), LONG.assign(side="right", **second)])


def renewed():
    again = LONG.assign(cycles=LONG["cycles"] + 30_000, job=np.tile(["new seal", *[None] * 5], 6))
    return pd.concat([LONG, again], ignore_index=True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (by_level("x", "S{}"), "--time in the first case, and --measure in the second"),
        (LONG.rename(columns={"cycles": "N"}), "name it with --time"),
        (LONG.drop(columns="specimen"), "name it with --unit"),
        (by_level("N", "S{}").assign(S1=5, S2=[3, 1] * 3, S3=[1, 3] * 3), "name it with --time"),
        (by_level("length", "Cycles {}").replace(9, "ca. 9"), "'ca. 9' is not a number"),
        (twice(), r"--unit 'specimen\+side'"),
        (renewed(), "row 36, column 'job': 'new seal' marks where 'length' goes back"),
        (LONG.assign(uom=["mm"] * 30 + ["in"] * 6), "is in 'mm', 'in'; put it in one unit"),
        (by_unit("{}"), "give levels in a header their unit"),
        (LONG.assign(failed=(LONG["length"] == 26) * 1).drop(columns="length"), "pmopt fit life"),
    ],
)
def test_a_doubt_stops_with_what_settles_it(table, message):
    with pytest.raises(InputError, match=message):
        fit_degradation(table, 26)


def test_two_columns_can_name_a_unit_together():
    assert len(read_records(twice(), "specimen+side").units) == 12
    assert len(read_records(twice(), "specimen").units) == 6


def two_alloys():
    rates = np.repeat(np.linspace(1, 1.2, 20) * np.tile([1, 2], 10), 4)
    table = pd.DataFrame({"unit": np.repeat(np.arange(20), 4), "time": np.tile(np.arange(4), 20)})
    return table.assign(wear=rates * table["time"])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (lambda t: {"alloy": np.where(t["unit"] % 2, "A", "B")}, "'alloy' is not used, but 'wear'"),
        (lambda t: {"load": 50 + 20 * (t["unit"] % 2) + t["unit"] / 9}, "'load' is not used"),
        (lambda t: {"failed": (t["time"] == 3) * 1}, "10 of 20 failures came well short"),
    ],
)
def test_an_unused_column_that_matters_is_named(more, message):
    table = two_alloys()
    with pytest.warns(PmoptWarning, match=message):
        fit_degradation(table.assign(**more(table)), 6)


def test_an_irrelevant_column_is_only_listed():
    table = two_alloys()
    fit = fit_degradation(table.assign(site=np.where(table["unit"] % 4 < 2, "north", "south")))
    assert not fit.list_warnings() and "not used: 'site'" in str(fit)
