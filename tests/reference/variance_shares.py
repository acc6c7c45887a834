"""The first-order variance shares of problems/uncertain_hazard.toml, without pmopt.

The optimal cost is averaged over quasi-random sojourns, and its shares are by Gauss quadrature.
"""

import numpy as np
from scipy import stats

STAYS = stats.weibull_min(1.5, scale=1.1077).ppf(stats.qmc.Sobol(2, seed=0).random_base2(10))
ENTRIES = np.vstack([np.zeros(len(STAYS)), STAYS.cumsum(axis=1).T, np.full(len(STAYS), np.inf)])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2
NEVER = [np.inf] * 3


def cost_rate(ages, scale, shape, link):
    alive, service, failures = 1.0, 0.0, 0.0
    for state, age in enumerate(ages):
        start, leaves, multiplier = ENTRIES[state], ENTRIES[state + 1], np.exp(link * state)
        before = (start / scale) ** shape
        surely_failed = scale * (before + 25 / multiplier) ** (1 / shape)
        end = np.clip(np.minimum(leaves, age), start, surely_failed)
        times = start + np.outer(NODES**2, end - start)
        survival = np.exp(-multiplier * ((times / scale) ** shape - before))
        service += np.mean(alive * (end - start) * (2 * NODES * WEIGHTS @ survival))
        survives = np.exp(-multiplier * ((end / scale) ** shape - before))
        failures += np.mean(alive * (1 - survives))
        alive = alive * survives * (leaves < age)
    return (5 + 25 * failures) / service


def least_cost(scale, shape, link):
    if shape <= 1:  # the hazard falls with age, so only a change of state calls for replacement
        rules = (NEVER, [np.inf, np.inf, 0], [np.inf, 0, 0])
        return min(cost_rate(ages, scale, shape, link) for ages in rules)
    cost = cost_rate(NEVER, scale, shape, link)
    for _ in range(6):
        limit = cost / 25 * scale / shape / np.exp(link * np.arange(3))
        with np.errstate(over="ignore"):
            cost = cost_rate(scale * limit ** (1 / (shape - 1)), scale, shape, link)
    return cost


def truncated_normal_rule(count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    weights = weights * stats.norm.pdf(3 * nodes)
    return 2 + 1.2 * nodes, weights / weights.sum()


if __name__ == "__main__":
    values, weights = zip(*map(truncated_normal_rule, (12, 14, 7)), strict=True)
    costs = np.vectorize(least_cost)(*np.meshgrid(*values, indexing="ij"))
    chances = np.einsum("i,j,k", *weights)
    costs -= (chances * costs).sum()
    for axis, name in enumerate(("scale", "shape", "link rate")):
        means = (chances * costs).sum(tuple({0, 1, 2} - {axis})) / weights[axis]
        print(f"{name}: {weights[axis] @ means**2 / (chances * costs**2).sum():.3f}")
