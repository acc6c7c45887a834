"""The Markov chain of a unit's stage durations, each divided by its mean.

Such a duration s is exponential with mean 1, and √s is the length of a two-dimensional normal
vector that keeps a share √ρ of itself from stage to stage. So one step is Rice's density, smooth
and of width √((1 - ρ)/2) in √s, and functions of s are held at Gauss nodes on panels of that scale.
The chain is reversible: one operator looks both forward and back.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.special import i0e

from pmopt._core.types import Array
from pmopt._numerics.panels import panel_rule

MAX_CORRELATION = 0.9999
"""The panels needed grow without bound towards 1, which itself needs no integration."""

_ORDER = 16
_TOP = 6.5  # of √s; a longer duration has a chance of 4e-19
_PANEL_WIDTHS, _REACH_WIDTHS = 4.0, 7.5
_LEAST_PANELS, _PANELS_AT_ONE = 10, 100


class Chain:
    """Functions of a duration are arrays whose last axis runs over `durations`."""

    def __init__(self, correlation: float) -> None:
        self.correlation = correlation
        self._rule = panel_rule(_ORDER)
        spread = math.sqrt((1 - correlation) / 2)
        self._panels = _PANELS_AT_ONE
        if spread:
            self._panels = max(math.ceil(_TOP / (_PANEL_WIDTHS * spread)), _LEAST_PANELS)
        self._half_width = _TOP / self._panels / 2
        roots = (2 * np.arange(self._panels)[:, None] + 1 + self._rule.nodes) * self._half_width
        self.durations = roots.ravel() ** 2
        self._steps = np.tile(self._rule.weights, self._panels) * self._half_width
        self.chances = 2 * roots.ravel() * np.exp(-self.durations) * self._steps
        """The chance that each node stands for."""
        if spread:
            self._kernel, self._reach = self._tabulate(roots, spread)

    def above(self, threshold: ArrayLike) -> Array:
        """The indicator of a duration of at least each threshold, as it acts under an integral."""
        threshold = np.asarray(threshold, dtype=float)
        if self.correlation == 1:
            return (self.durations >= threshold[..., None]).astype(float)
        place = np.minimum(np.sqrt(threshold) / self._half_width, 2 * self._panels)
        panel = np.minimum(place // 2, self._panels - 1).astype(int)
        partial = 1 - self._rule.weights_below(place - 2 * panel - 1) / self._rule.weights
        partial = np.where(threshold[..., None] >= _TOP**2, 0, partial)
        shares = np.repeat(np.arange(self._panels) > panel[..., None], _ORDER, axis=-1).astype(
            float
        )
        np.put_along_axis(shares, panel[..., None] * _ORDER + np.arange(_ORDER), partial, axis=-1)
        return shares

    def expect(self, values: Array) -> Array:
        """The mean of a function of one duration, given the duration next to it."""
        if self.correlation == 1:
            return values
        if self._kernel.ndim == 2:
            return values @ self._kernel
        rows = np.pad(values.reshape(-1, self.durations.size), ((0, 0), (self._reach,) * 2))
        windows = sliding_window_view(rows, self._kernel.shape[1], axis=1)[:, ::_ORDER]
        return (windows.swapaxes(0, 1) @ self._kernel).swapaxes(0, 1).reshape(values.shape)

    def crossing(self, values: Array, node: Array) -> Array:
        """For each row, the duration at which it rises through 0, just before the given node."""
        roots = np.append(0.0, np.sqrt(self.durations))
        low, high = roots[node] / self._half_width, roots[node + 1] / self._half_width
        rows, by_panel = np.arange(node.size), values.reshape(node.size, self._panels, _ORDER)
        series = by_panel @ self._rule.to_series
        for _ in range(36):
            place = (low + high) / 2
            panel = (place // 2).astype(int)
            terms = np.cos(np.arccos(place - 2 * panel - 1)[:, None] * np.arange(_ORDER))
            below = (series[rows, panel] * terms).sum(axis=1) < 0
            low, high = np.where(below, place, low), np.where(below, high, place)
        return (low * self._half_width) ** 2

    def _tabulate(self, roots: Array, spread: float) -> tuple[Array, int]:
        """The step's matrix, or where that is mostly 0 its band, as a block for each panel."""
        kept = math.sqrt(self.correlation)

        def rice(given: Array, root: Array) -> Array:
            centre = kept * given
            bell = np.exp(-(((root - centre) / spread) ** 2) / 2)
            return root / spread**2 * bell * i0e(root * centre / spread**2)

        band = math.ceil((_REACH_WIDTHS * spread + (1 - kept) * _TOP) / (2 * self._half_width))
        if self._panels < 3 * (2 * band + 1):
            return rice(roots.ravel(), roots.reshape(-1, 1)) * self._steps[:, None], 0
        reach = band * _ORDER
        near, steps = (
            sliding_window_view(np.pad(part, reach), 2 * reach + _ORDER)[::_ORDER, :, None]
            for part in (roots.ravel(), self._steps)
        )
        return rice(roots[:, None, :], near) * steps, reach


chain_with = lru_cache(maxsize=8)(Chain)
