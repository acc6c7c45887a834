"""Generated tables, laid out as people keep them, whose Weibull fits were found independently."""

from pathlib import Path

import pytest

import pmopt

TABLES = Path(__file__).parent / "life_tables"
pytestmark = pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")


def fitted(name, **options):
    return pmopt.fit_life(pmopt.read_table(TABLES / f"{name}.csv"), "weibull", **options)


def weibull(shape, scale):
    return pytest.approx({"shape": shape, "scale": scale}, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "options", "shape", "scale"),
    [
        ("repeated_units", {"renewed": True}, 1.49505, 446.181),
        ("snapshots", {}, 1.89693, 1752.66),
        ("life_beside_duration", {}, 3.35579, 1407.46),
        ("year_beside_age", {}, 4.27320, 12.2028),
        ("mode_words", {}, 2.46868, 1705.57),
        ("left_and_right", {"failed": "Left"}, 2.72304, 2434.59),
        ("pass_or_fail", {}, 3.77799, 1293.08),
        ("minus_one_code", {"event": "2", "failed": "0"}, 1.44659, 977.680),
        ("category", {}, 1.48525, 590.159),
        ("number_in_group", {}, 1.30167, 10756.6),
        ("row_number", {}, 3.07445, 812.919),
        ("life_table", {}, 3.10036, 5.25514),
        ("inspected_and_failed", {}, 1.92324, 47272.8),
        ("stars", {}, 3.37075, 573.618),
        ("placeholder_date", {"as_of": "2024-10-05"}, 2.74710, 1371.97),
        ("inspection_dates", {}, 2.62620, 1185.89),
        ("distance", {}, 3.40938, 35146.9),
    ],
)
def test_each_table_gives_its_fit(name, options, shape, scale):
    assert fitted(name, **options).best.parameters == weibull(shape, scale)


def test_modes_and_kinds_of_part_are_fitted_apart():
    modes = {name: found.parameters for name, found in fitted("two_modes").modes.items()}
    assert modes == {"Surge": weibull(0.627128, 2411.56), "Wear": weibull(4.56532, 1385.48)}
    groups = fitted("mixed_assets", by="Part type")
    assert groups["belt"].best.parameters == weibull(2.90778, 600.495)
    assert groups["motor"].best.parameters == weibull(2.67247, 10653.1)


@pytest.mark.parametrize("name", ["repeated_units", "work_orders"])
def test_logs_are_pointed_to_their_command(cli, name):
    run = cli("fit", "life", TABLES / f"{name}.csv")
    assert run.code == 2 and "pmopt fit events" in run.err
