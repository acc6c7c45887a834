import matplotlib.pyplot as plt
import numpy as np
import pytest

import pmopt
from pmopt._plots.style import save_plot

MODEL = pmopt.example("quasi_renewal_pm")
POLICY = {"periods": 3, "interval": 5.0}


@pytest.fixture(scope="module")
def front():
    return pmopt.solve(MODEL, "exact")


def test_a_front_is_drawn_on_the_axes_given(front):
    _, ax = plt.subplots()
    assert front.plot(ax) is ax
    costs = ax.lines[0].get_xdata()
    assert costs[~np.isnan(costs)].tolist() == [point.cost_rate for point in front]
    labels = [text.get_text().partition(":")[0] for text in ax.get_legend().texts]
    assert labels == ["Cheapest", "Knee", "Most available"]


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_overlaid_fronts_save_with_any_names(front, tmp_path, kind, start):
    ax = pmopt.plot_fronts({r"$\oops$": front, "_hidden": front})
    assert len(ax.get_legend().texts) == 2
    assert save_plot(ax, tmp_path / f"fronts.{kind}").read_bytes().startswith(start)


def test_convergence_rises_to_the_final_hypervolume(front):
    shares = pmopt.plot_convergence(front).lines[0].get_ydata()
    assert (np.diff(shares) >= 0).all()
    assert shares[0] < shares[-1] == 1


def test_a_landscape_marks_its_lowest_point():
    over = {"periods": range(1, 8), "interval": np.linspace(2, 12, 101)}
    (star,) = pmopt.plot_landscape(MODEL, over=over).lines[0].get_xydata()
    assert star == pytest.approx([3, 7.5])
    assert pmopt.plot_landscape(MODEL, "unavailability", kind="surface").name == "3d"
    with pytest.raises(pmopt.InputError, match="two decisions"):
        pmopt.plot_landscape(MODEL, fixed={"periods": 3})


def test_a_heat_map_and_a_tornado_show_the_sweeps_values():
    vary = {"costs.pm": [20, 40, 60], "costs.downtime": [100, 300]}
    swept = pmopt.sweep(MODEL, vary, policy=POLICY)
    costs = swept.to_frame().cost_rate.to_numpy().reshape(3, 2)
    assert swept.plot().images[0].get_array().tolist() == costs.tolist()
    swings = sorted(bar.get_width() for bar in swept.plot(kind="tornado").patches)
    assert swings == pytest.approx(sorted(np.array([*costs[::2, 1], costs[1, 0]]) - costs[1, 1]))


def test_a_family_has_a_front_for_each_run():
    swept = pmopt.sweep(MODEL, {"costs.pm": [20, 40]}, algorithm="exact")
    assert [text.get_text() for text in swept.plot().get_legend().texts] == ["20", "40"]
