import pytest
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import pmopt


@pytest.mark.parametrize("name", ["himmelblau", "g8", "g24"])
def test_it_solves_pymoos_own_test_problems(name):
    problem = get_problem(name)
    best = 0.0 if name == "himmelblau" else problem.pareto_front().item()
    result = minimize(problem, pmopt.SimulatedAnnealing(), seed=1)
    assert result.F.item() == pytest.approx(best, abs=0.01)


def test_it_refuses_two_objectives():
    problem = pmopt.MaintenanceProblem(pmopt.example("quasi_renewal_pm"))
    with pytest.raises(pmopt.InputError, match="one objective"):
        minimize(problem, pmopt.SimulatedAnnealing())
