import pytest
from scipy import stats

from pmopt._numerics.distributions import as_distribution


def weibull(shape, scale):
    return {"dist": "weibull", "shape": shape, "scale": scale}


LAWS = {
    "falling hazard": lambda scale: weibull(0.5, scale),
    "narrow": lambda scale: weibull(9, scale),
    "heavy tail": lambda scale: stats.lognorm(1.2, scale=scale),
    "uniform": lambda scale: stats.uniform(0.3 * scale, scale),
    "normal": lambda scale: stats.norm(scale, scale / 5.5),
    "constant": lambda scale: scale,
    "scipy's": lambda scale: stats.lomax(5, scale=4 * scale),
    "competing": lambda scale: {
        "dist": "competing",
        "of": [weibull(0.7, 6 * scale), weibull(5, scale)],
    },
}


@pytest.fixture(params=LAWS, scope="session")
def law(request):
    """Each kind of lifetime, as a function of its scale."""
    return lambda scale: as_distribution(LAWS[request.param](scale))


@pytest.fixture(scope="session")
def assert_agrees():
    """Hold a policy's figures and details to its simulation."""

    def check(model, cycles=20_000, **policy):
        expected, played = model.evaluate(**policy), model.simulate(cycles=cycles, **policy)
        for figure in ("cost_rate", "unavailability"):
            error = 4.5 * getattr(played, f"{figure}_se")
            # A failure that is rarer than 1 in `cycles` shows in no standard error.
            assert getattr(expected, figure) == pytest.approx(
                getattr(played, figure), abs=error, rel=20 / cycles
            )
        return expected, played

    return check
