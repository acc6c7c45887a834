"""The yardstick: each part is serviced at its own best time, with stops of its own."""

from typing import NamedTuple

import numpy as np

from pmopt._core.types import Array
from pmopt._models.grouped_maintenance.course import rule
from pmopt._models.grouped_maintenance.line import Line, Tallies
from pmopt._models.system.plans import Menu, Planner

_STEP = 0.02  # in the logarithm of the interval


class Alone(NamedTuple):
    intervals: Array
    """How often each part's copies are renewed. Infinity stands for the longest that was tried."""
    cost_rate: float
    unavailability: float


def service_alone(line: Line, shortest: float, longest: float) -> Alone:
    """The least cost for each unit of running time. With no one rhythm, parts are independent."""
    spans = np.exp(np.arange(np.log(shortest), np.log(longest) + _STEP, _STEP))
    fine, figures = rule(4, 3), []
    for course in line.courses:  # for each unit of running time
        part = course.part
        every, interval = np.full(len(spans), part.turns), spans / part.turns
        spent = course.spending(every, course.failures(interval, every)) / interval
        stopped = (line.durations.visit + part.durations.replacement) / interval
        down = course.down(interval, every, part.turns, fine).mean(axis=1) @ fine.weights
        figures.append(np.stack([spent, 1 / interval, stopped, down]))
    menus = [
        Menu({}, spent + line.costs.visit * held, down, 0 * down)
        for spent, held, _, down in figures
    ]
    planner = Planner(menus, line.chances, line.costs.downtime)
    plans = planner.respond(planner.ends.rows, np.zeros(2), sweeps=20)
    rows, _, failed = plans.take([plans.cost.argmin()])
    spent, held, stopped, _ = np.sum([own[:, n] for own, n in zip(figures, rows, strict=True)], 0)
    rates = line.rates(np.ones(1), Tallies(spent, held, stopped, failed))
    cost, down = (rate.item() for rate in rates)
    return Alone(np.append(spans[:-1], np.inf)[rows[:, 0]], cost, down)
