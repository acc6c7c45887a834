import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from pmopt import InputError, Parameters
from pmopt._copulas import AnyCopula, copula, fit_copula
from pmopt._files.problems import problem_text


class Holder(Parameters):
    copula: AnyCopula


@pytest.fixture(scope="module")
def patton_fit(public_data):
    returns = np.loadtxt(public_data / "ibm_ccola_rets.txt")
    return fit_copula((stats.rankdata(returns, "ordinal", axis=0) / 2529)[-2500:])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "log_likelihood", "parameters"),
    [
        ("gaussian", 43.8661, [0.1857]),
        ("rotated_gumbel", 55.6489, [1.1358]),
        ("sjc", 56.5927, [0.0347, 0.0799]),
        ("student_t", 63.9544, [0.1925, 7.255]),
        ("time_varying_gaussian", 58.6740, None),
        ("time_varying_rotated_gumbel", 66.5178, None),
        ("time_varying_sjc", 71.12, None),
    ],
)
def test_pattons_ibm_and_coca_cola_returns(patton_fit, family, log_likelihood, parameters):
    fitted = patton_fit[family]
    assert fitted.log_likelihood == pytest.approx(log_likelihood, abs=0.05)
    size = len(fitted.parameters)
    assert fitted.aic == pytest.approx(2 * size - 2 * fitted.log_likelihood)
    assert fitted.bic == pytest.approx(size * np.log(2500) - 2 * fitted.log_likelihood)
    if parameters:
        assert list(fitted.parameters.values()) == pytest.approx(parameters, abs=1e-3)


@pytest.mark.parametrize(
    ("truth", "dimension", "tolerance"),
    [
        (copula("gaussian", rho=-0.7), 2, 0.03),
        (copula("student_t", rho=0.6, df=4), 2, 0.2),
        (copula("clayton", theta=2.3), 2, 0.06),
        (copula("gumbel", theta=1.8), 2, 0.04),
        (copula("rotated_clayton", theta=25), 2, 0.05),
        (copula("rotated_gumbel", theta=2.3), 2, 0.04),
        (copula("frank", theta=-8), 2, 0.05),
        (copula("plackett", theta=15), 2, 0.1),
        (copula("sjc", upper_tail=0.4, lower_tail=0.7), 2, 0.12),
        (copula("gaussian", rho=-0.3), 3, 0.05),
        (copula("gumbel", theta=2), 4, 0.03),
        (copula("frank", theta=4), 3, 0.06),
    ],
    ids=str,
)
def test_recovers_its_family_and_parameters(truth, dimension, tolerance):
    rivals = {truth.family, "gaussian", "clayton", "gumbel", "frank"}
    fit = fit_copula(truth.sample(6000, seed=1, dimension=dimension), sorted(rivals))
    expected = truth.to_dict()
    assert fit.best.family == expected.pop("family")
    assert dict(fit.best.parameters) == pytest.approx(expected, rel=tolerance)


def play(family, coefficients, first, count=None, pairs=None):
    """Patton's recursion, one pair at a time: its parameter path, and pairs drawn along it."""
    rng = np.random.default_rng(2)
    link = {
        "gaussian": lambda z: 1.998 * special.expit(z) - 0.999,
        "rotated_gumbel": lambda z: 1.0001 + z**2,
        "sjc": lambda z: 0.001 + 0.998 * special.expit(z),
    }[family]
    now, path, seen, terms = dict(first), [], [], []
    for step in range(count or len(pairs)):
        path.append(copula(family, **now))
        u, v = path[-1].sample(1, rng)[0] if pairs is None else pairs[step]
        seen.append((u, v))
        terms.append(special.ndtri(u) * special.ndtri(v) if family == "gaussian" else abs(u - v))
        for name, (omega, beta, alpha) in zip(first, coefficients, strict=True):
            now[name] = link(omega + beta * now[name] + alpha * np.mean(terms[-10:]))
    return path, np.array(seen)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "coefficients", "first"),
    [
        ("gaussian", [(0.0, 0.8, 1.0)], {"rho": 0.3}),
        ("rotated_gumbel", [(1.3, 0.1, -3.5)], {"theta": 2.0}),
        ("sjc", [(1.5, 0.5, -10), (2.0, 0.0, -9)], {"upper_tail": 0.4, "lower_tail": 0.5}),
    ],
)
def test_a_time_varying_fit_recovers_its_path(family, coefficients, first):
    truth, pairs = play(family, coefficients, first, count=2000)
    fit = fit_copula(pairs, [family, f"time_varying_{family}"], margins="uniform")
    assert fit.copula.varies_with_time
    for name in first:
        actual = np.array([getattr(step, name) for step in truth])
        assert np.mean((getattr(fit.copula, name) - actual) ** 2) < actual.var() / 4
    at_truth = sum(step.log_pdf(pair) for step, pair in zip(truth, pairs, strict=True))
    assert at_truth < fit.best.log_likelihood < at_truth + 12
    found = np.reshape(list(fit.best.parameters.values()), (-1, 3))
    replayed, _ = play(family, found, fit[family].parameters, pairs=pairs)
    total = sum(step.log_pdf(pair) for step, pair in zip(replayed, pairs, strict=True))
    assert fit.best.log_likelihood == pytest.approx(total, abs=1e-6)


@pytest.mark.parametrize(
    "table",
    [
        {"family": "gaussian", "rho": [-0.5, 0.1, 0.9]},
        {"family": "rotated_gumbel", "theta": [1.0, 2.0, 4.0]},
        {"family": "sjc", "upper_tail": [0.1, 0.3, 0.5], "lower_tail": [0.9, 0.7, 0.2]},
    ],
)
def test_a_path_interpolates_and_survives_a_problem_file(table):
    path = Holder(copula=table | {"times": [10, 20, 40]}).copula
    lists = {name: values for name, values in table.items() if name != "family"}
    for time, weights in ((0, [1, 0, 0]), (15, [0.5, 0.5, 0]), (np.inf, [0, 0, 1])):
        then = copula(table["family"], **{k: np.dot(v, weights) for k, v in lists.items()})
        assert path.cdf_at([0.3, 0.6], [[time], [30]])[0] == pytest.approx(then.cdf(0.3, 0.6))
    assert Holder(**tomllib.loads(problem_text({"copula": path.to_dict()}))).copula == path
    with pytest.raises(InputError, match="changes with time"):
        path.sample(3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [2, 1]}, "copula.times: must be a list of times"),
        ({"rho": [0.1]}, "copula.rho: must list a value for each of the 2 times"),
        ({"rho": [0.1, 1.5]}, "copula.rho: must be less than 1"),
        ({"theta": [1, 2]}, "copula.theta: is not a parameter"),
    ],
)
def test_a_bad_path_is_named(change, message):
    with pytest.raises(InputError, match=message):
        Holder(copula={"family": "gaussian", "times": [1, 2], "rho": [0.1, 0.2]} | change)


def test_a_candidate_that_fails_does_not_stop_the_ranking():
    fit = fit_copula(copula("clayton", theta=3).sample(20, seed=1), criterion="log_likelihood")
    assert len(fit.failures) == 3 and "time_varying_sjc was not fitted: it takes 30" in str(fit)
    scores = fit.to_frame()["log_likelihood"]
    assert len(scores) == 10 and scores.is_monotonic_decreasing


def test_perfect_and_opposite_dependence_are_flagged():
    rising = np.arange(40.0)
    assert "end of the range" in fit_copula(np.column_stack([rising, rising**3])).best.note
    opposed = fit_copula(copula("frank", theta=-6).sample(200, seed=1), "gumbel").best
    assert opposed.parameters == {"theta": 1} and "end of the range" in opposed.note


def test_only_ranks_matter_and_ties_invent_no_dependence():
    raw = special.ndtri(copula("gumbel", theta=2).sample(200, seed=3))
    plain, squeezed = fit_copula(raw, "gumbel"), fit_copula(0.5 + raw / 100, "gumbel")
    assert plain.to_dict() == squeezed.to_dict()
    coarse = np.random.default_rng(1).integers(0, 3, (3000, 2))
    assert abs(fit_copula(coarse, "gaussian").copula.rho) < 0.08


@pytest.mark.parametrize(
    ("pairs", "options", "message"),
    [
        ([[1, 2], [3, np.nan], [4, 5]], {}, "row 1, column '2': must be a number"),
        ([[1, 2], [3, 2], [4, 2]], {}, "column '2': every value is the same"),
        ([[1, 2], [3, 4]], {}, "takes 3 to"),
        ([1, 2, 3], {}, "from 2 to 20 columns"),
        ([[0.1, 0.2], [0.3, 1], [0.4, 0.5]], {"margins": "uniform"}, "strictly between"),
        (np.eye(3), {"families": "sjc"}, "joins two processes"),
        (np.eye(3), {"families": "gauss"}, "did you mean 'gaussian'"),
        (np.eye(3), {"times": [1, 2]}, "times: must be"),
    ],
)
def test_bad_pairs_are_named(pairs, options, message):
    with pytest.raises(InputError, match=message):
        fit_copula(pairs, **options)


def test_command_reads_a_file_with_no_header(cli, public_data):
    run = cli("fit", "copula", public_data / "ibm_ccola_rets.txt", "--family", "constant", "--json")
    assert (run.json["observations"], run.json["margins"]) == (2528, "ranks")
    assert run.json["best"]["family"] == "student_t"


def test_command_dates_a_path_and_writes_its_files(cli, tmp_path):
    table = pd.DataFrame(copula("clayton", theta=2).sample(60, seed=1) * 9, columns=["a", "$b$"])
    table.insert(0, "Date", pd.date_range("2020-01-01", periods=60, freq="2D")[::-1])
    table.to_csv(tmp_path / "pairs.csv", index=False)
    family = ("--family", "time_varying_gaussian")
    run = cli("fit", "copula", tmp_path / "pairs.csv", *family, "--out", tmp_path)
    assert run.code == 0
    path = Holder(**tomllib.loads((tmp_path / "copula.toml").read_text())).copula
    assert path.times == tuple(range(0, 120, 2))
    assert json.loads((tmp_path / "fit.json").read_text())["best"]["copula"] == path.to_dict()
    assert (tmp_path / "density.png").exists() and (tmp_path / "path.png").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n2,oops\n3,1\n4,7\n", "row 3, column 'b': 'oops' is not a number"),
        ("a,b,c\n1,2,3\n2,1,5\n3,4,4\n", "found 3"),
    ],
)
def test_command_names_what_is_wrong(cli, tmp_path, text, message):
    (tmp_path / "pairs.csv").write_text(text)
    run = cli("fit", "copula", tmp_path / "pairs.csv")
    assert run.code == 2 and message in run.err
