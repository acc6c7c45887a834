"""Copulas: how several processes depend on each other, apart from how each behaves alone."""

from pmopt._copulas.base import INDEPENDENCE, Copula
from pmopt._copulas.bounds import frechet_bounds, kendall_bounds, spearman_bounds
from pmopt._copulas.field import AnyCopula, copula
from pmopt._copulas.path import CopulaPath
from pmopt._copulas.ranking import CopulaFit, fit_copula

__all__ = [
    "INDEPENDENCE",
    "AnyCopula",
    "Copula",
    "CopulaFit",
    "CopulaPath",
    "copula",
    "fit_copula",
    "frechet_bounds",
    "kendall_bounds",
    "spearman_bounds",
]
