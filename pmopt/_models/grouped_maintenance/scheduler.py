"""The search for plans of visits, whose work grows in step with the number of parts.

1. On a grid of intervals and at a row of prices on downtime, each part in turn takes its best
   `every` until none moves. This starts from every rhythm of visits, and from neighbours' plans.
2. Plans near the front try every move of one part, which finds those that no price favours.
3. Each plan that is left is followed between the grid's intervals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pmopt._contract.decisions import Decision, Real
from pmopt._core.types import Array
from pmopt._models.grouped_maintenance.line import Line
from pmopt._models.grouped_maintenance.tables import States, Tables
from pmopt._models.system.tradeoffs import ANY_PRICE, Target, points_for, thinned, unbeaten

Schedules = tuple[Array, Array]
"""Intervals, and a row of `every` for each part."""

_COARSE, _FINE, _MOST_PLACES = 0.3, 0.06, 120  # steps in the logarithm of the interval
_AROUND = np.arange(-2, 3)
_NEAR = 0.004  # a plan this close to the front may reach it between the grid's intervals
_WORK = 1_200_000  # numbers that one batch of plans may take


@dataclass(frozen=True)
class Scheduler:
    line: Line
    interval: Decision
    choices: Sequence[Array]
    _answers: dict[Target, Schedules] = field(default_factory=dict)

    @cached_property
    def ends(self) -> tuple[float, float]:
        low, high = self.interval.decode(np.array([0.0, 1.0]))
        return float(low), float(high)

    def _allowed(self, intervals: Array) -> Array:
        inside = np.clip(intervals, *self.ends)
        return self.interval.snap(inside) if isinstance(self.interval, Real) else inside

    @cached_property
    def _worth_searching(self) -> tuple[float, float]:
        """The logarithms of the least and the greatest interval that come near the front."""
        low, high = np.log(self.ends)
        logs = np.linspace(low, high, int((high - low) / _COARSE) + 2)
        coarse = Tables(self.line, self.choices, np.exp(logs))
        found = self._by_prices(coarse, np.arange(len(logs)), prices=6, widely=False)
        live = logs[found.place[_behind(found.cost, found.down, found) < 0.02]]
        return max(live.min() - 2 * _COARSE, low), min(live.max() + 2 * _COARSE, high)

    @cached_property
    def _listed(self) -> Array | None:
        """The intervals to try, if those that are allowed lie too far apart to pass for a range."""
        if not isinstance(self.interval, Real):
            return self.interval.options.astype(float)
        low, high = self._worth_searching
        if self.interval.step < _FINE / 4 * np.exp(low):
            return None
        return np.unique(self._allowed(np.exp(np.linspace(low, high, 2 * _MOST_PLACES))))

    @cached_property
    def _tables(self) -> Tables:
        """On the listed intervals, or on a fine grid with two more places at each end."""
        if self._listed is not None:
            return Tables(self.line, self.choices, self._listed)
        low, high = self._worth_searching
        steps = int(np.clip((high - low) / _FINE + 1, 1, _MOST_PLACES))
        logs = low + (high - low) / steps * np.arange(-2, steps + 3)
        return Tables(self.line, self.choices, np.exp(logs))

    @property
    def _step(self) -> float:
        return float(np.diff(np.log(self._tables.intervals[:2]))[0])

    @cached_property
    def _places(self) -> Array:
        places = np.arange(len(self._tables.intervals))
        return places if self._listed is not None else places[2:-2]

    def _by_prices(self, tables: Tables, places: Array, prices: int, widely: bool) -> States:
        """A good plan for each place and price, and the others that were met on the way."""
        count = len(self.choices)
        free = tables.descend(places, np.zeros((count, len(places)), int), 0.0 * places)
        cheapest = free.take(free.cost.argmin())
        scale = (abs(cheapest.cost) or 1.0) / (cheapest.down or 1.0)
        row = np.array([0, *(scale * np.geomspace(0.02, 500, prices - 2)), ANY_PRICE])
        place, price = np.repeat(places, prices), np.tile(row, len(places))
        best = tables.descend(place, np.repeat(free.picks, prices, axis=1), price)
        met, value = [best], best.cost + price * best.down
        best = best.take(np.arange(len(place)))

        def retry(cells: Array, picks: Array) -> None:
            met.append(found := tables.descend(place[cells], picks, price[cells]))
            values = found.cost + price[cells] * found.down
            better = values < value[cells]
            value[cells[better]], best.picks[:, cells[better]] = (
                values[better],
                found.picks[:, better],
            )

        def promising() -> Array:
            least = np.tile(value.reshape(-1, prices).min(axis=0), len(places))
            excess = (value - least) / np.maximum(np.abs(least), 1e-300)
            cells = np.argsort(excess, kind="stable")[: max(_WORK // tables.effort, 60)]
            return cells[excess[cells] < 0.5]

        rhythms = np.unique(np.concatenate(self.choices))
        for rhythm in rhythms[:12] if widely else ():
            cells = promising()
            nearest = [np.abs(np.log(own / rhythm)).argmin() for own in self.choices]
            retry(cells, np.repeat(np.array(nearest)[:, None], len(cells), axis=1))
        for shift in (prices, -prices, 1, -1) * (2 if widely else 1):
            cells = promising()
            retry(cells, best.picks[:, np.clip(cells + shift, 0, len(place) - 1)])
        return met[0].joined(*met[1:])

    @cached_property
    def _pool(self) -> States:
        """Plans on the front or close behind it."""
        tables, places = self._tables, self._places
        batch = int(np.clip(_WORK // tables.effort, 60, 1500))
        pool = _leading(self._by_prices(tables, places, prices=14, widely=True), 4 * batch)
        expanded: set[bytes] = set()
        for _ in range(8):
            front = pool.take(thinned(pool.cost, pool.down, batch // 2))
            slopes = -np.diff(front.cost) / np.diff(front.down)
            between = tables.descend(front.place[1:], front.picks[:, 1:], slopes)
            fresh = [n for n, key in enumerate(_keys(pool).tolist()) if key not in expanded]
            if not fresh:
                break
            sources = pool.take(fresh[:batch])
            expanded |= set(_keys(sources).tolist())
            cost, down = tables.moves(sources.place, sources.picks)
            behind = _behind(cost.ravel(), down.ravel(), pool)
            near = np.argsort(behind)[: min(8 * batch, np.sum(behind < _NEAR))]
            near = np.union1d(near, thinned(cost.ravel(), down.ravel(), batch))
            source, move = np.divmod(near, cost.shape[1])
            picks = tables.moved(sources.picks[:, source], move)
            moved = States(sources.place[source], picks, cost.ravel()[near], down.ravel()[near])
            shifted = (np.clip(sources.place + shift, places[0], places[-1]) for shift in (-1, 1))
            along = (tables.value(place, sources.picks) for place in shifted)
            pool = _leading(pool.joined(between, moved, *along), 4 * batch)
        return pool

    def _between(
        self, centres: Array, step: float, figures: Array, offsets: Array
    ) -> tuple[Array, Array]:
        """Allowed intervals near each centre, and the figures there, from those `_AROUND` it."""
        intervals = self._allowed(centres[:, None] * np.exp(step * offsets))
        x = np.log(intervals / centres[:, None]) / step
        terms = figures @ np.linalg.inv(np.vander(_AROUND)).T
        values = np.zeros((*figures.shape[:-1], len(offsets)))
        for term in np.moveaxis(terms, -1, 0):
            values = values * x + term[..., None]
        inside = values.clip(0.98 * figures.min(axis=-1)[..., None], None)
        return intervals, np.where(np.abs(x) <= 2.001, inside, np.finfo(float).max ** 0.5)

    @cached_property
    def _curves(self) -> tuple[Array, States]:
        """The pool's plans at finer intervals."""
        pool, tables = self._pool, self._tables
        if self._listed is not None:
            return tables.intervals[pool.place], pool
        offsets = np.linspace(-0.6, 0.6, 25)
        around = [tables.value(pool.place + shift, pool.picks)[2:] for shift in _AROUND]
        centres, figures = tables.intervals[pool.place], np.stack(around, axis=-1)
        intervals, (cost, down) = self._between(centres, self._step, figures, offsets)
        kept = unbeaten(cost.ravel(), down.ravel())
        states = pool.take(kept // len(offsets))
        return intervals.ravel()[kept], states._replace(
            cost=cost.ravel()[kept], down=down.ravel()[kept]
        )

    def front(self, most: int | None = None) -> Schedules:
        intervals, states = self._curves
        rows = thinned(states.cost, states.down, most or points_for(4 * len(self.choices)))
        return self._plainest(intervals[rows], self._tables.every(states.picks[:, rows]))

    def best(self, target: Target) -> Schedules:
        """A few plans, of which one is the best for a target."""
        if target not in self._answers:
            self._answers[target] = self._best(target)
        return self._answers[target]

    def _best(self, target: Target) -> Schedules:
        count = 4 if len(self.choices) <= 50 else 2
        _, leaders = self._leaders(target, count)
        found = [self._walk(leaders.take([row]), target) for row in range(len(leaders.cost))]
        # The tables are a little rough, so a plan that they put just past a cap may be within it.
        looser = Target(target.price, 1.001 * target.max_cost, 1.001 * target.max_unavailability)
        intervals, leaders = self._leaders(looser, count)
        found.append((intervals, leaders.picks))
        intervals, picks = (np.hstack(values) for values in zip(*found, strict=True))
        distinct = np.unique(picks, axis=1, return_index=True)[1]
        intervals, every = intervals[distinct], self._tables.every(picks[:, distinct])
        for step in (0.04, 0.003, 1e-4) if isinstance(self.interval, Real) else ():
            trials = np.outer(intervals, np.exp(step * _AROUND)).ravel()
            tallies, _ = self.line.tally(trials, np.repeat(every, len(_AROUND), axis=1))
            figures = np.reshape(self.line.rates(trials, tallies), (2, len(intervals), -1))
            near, figures = self._between(intervals, step, figures, np.linspace(-2, 2, 401))
            picked = [target.first(*own) for own in figures.swapaxes(0, 1)]
            intervals = near[np.arange(len(near)), picked]
        capped = min(target.max_cost, target.max_unavailability) < np.inf
        if capped and isinstance(self.interval, Real):  # lest interpolation just break the cap
            intervals = self._allowed(np.outer([1, 1 - 3e-6, 1 + 3e-6], intervals).ravel())
            every = np.tile(every, 3)
        return self._plainest(intervals, every)

    def _leaders(self, target: Target, count: int) -> tuple[Array, States]:
        """The best plans that are known, each at its best interval."""
        intervals, states = self._curves
        intervals = np.append(intervals, self._tables.intervals[self._pool.place])
        states = states.joined(self._pool)
        rows = target.order(states.cost, states.down)[:600]
        rows = rows[np.sort(np.unique(states.picks[:, rows], axis=1, return_index=True)[1])[:count]]
        return intervals[rows], states.take(rows)

    def _walk(self, state: States, target: Target) -> tuple[Array, Array]:
        """Make the best move of one part, with the interval free, for as long as one helps."""
        tables, (place, picks, *_) = self._tables, state
        for _ in range(25):
            if self._listed is None:
                around = tables.moves(place + _AROUND, np.repeat(picks, len(_AROUND), axis=1))
                offsets = np.linspace(-1.5, 1.5, 121 if around.shape[-1] > 500 else 601)
                centre, figures = tables.intervals[place], around.swapaxes(1, 2)
                intervals, figures = self._between(centre, self._step, figures, offsets)
            else:
                intervals, figures = tables.intervals[place, None], tables.moves(place, picks)
                figures = figures.swapaxes(1, 2)
            move, offset = np.divmod(target.first(*figures.reshape(2, -1)), figures.shape[-1])
            interval, moved = intervals[0, [offset]], tables.moved(picks, np.array([move]))
            nearest = np.abs(np.log(tables.intervals[self._places] / interval)).argmin()
            if (moved == picks).all() and self._places[nearest] == place:
                break
            place, picks = self._places[[nearest]], moved
        return interval, moved

    def _plainest(self, intervals: Array, every: Array) -> Schedules:
        """Where only every so many visits are held, the same plan with those visits alone."""
        factor = np.gcd.reduce(every, axis=0)
        longer, fewer = intervals * factor, every // factor
        same = np.isclose(self.interval.decode(self.interval.encode(longer)), longer, 1e-12, 0)
        for part, own, many, few in zip(self.line.parts, self.choices, every, fewer, strict=True):
            firsts = np.array(part.first_visits(many)) == factor * np.array(part.first_visits(few))
            same &= np.isin(few, own) & firsts.all(axis=0)
        return np.where(same, longer, intervals), np.where(same, fewer, every)


def _behind(cost: Array, down: Array, rivals: States) -> Array:
    """By about what share both figures would have to fall, for no rival to beat them."""
    front = rivals.take(unbeaten(rivals.cost, rivals.down))
    x, y, own_x, own_y = (np.log(v + 1e-300) for v in (front.cost, front.down, cost, down))
    after = np.searchsorted(x - y, own_x - own_y)
    nearest = (np.clip(after + shift, 0, len(x) - 1) for shift in (-1, 0))
    return np.max([np.minimum(own_x - x[n], own_y - y[n]) for n in nearest], axis=0)


def _keys(states: States) -> Array:
    table = np.ascontiguousarray(np.vstack([states.place, states.picks]).T, dtype=np.int16)
    return table.view(f"V{table.shape[1] * 2}").ravel()


def _leading(states: States, most: int) -> States:
    """The plans nearest the front, each once, the nearest first."""
    states = states.take(np.unique(_keys(states), return_index=True)[1])
    behind = _behind(states.cost, states.down, states)
    behind[thinned(states.cost, states.down, most // 4)] = -1
    order = np.argsort(behind, kind="stable")[:most]
    return states.take(order[behind[order] < _NEAR])
