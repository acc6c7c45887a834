"""A copula's density, and the path of its parameters."""

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from pmopt._copulas import Copula, CopulaFit, CopulaPath
from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._plots import style
from pmopt._plots.dispatch import draw_result

_LEVELS = (0, 0.1, 0.25, 0.5, 0.8, 1.25, 2, 4, 8)
_MOST_POINTS = 1_500
_LABELS = {"rho": "ρ", "theta": "θ", "upper_tail": "Upper tail", "lower_tail": "Lower tail"}
_TITLES = {"sjc": "Symmetrised Joe-Clayton", "student_t": "Student t"}


def _title(copula: Copula) -> str:
    name = _TITLES.get(copula.family, copula.family.replace("_", " ").title())
    return f"{name} copula"


@draw_result.register
def draw_density(copula: Copula, ax: Axes | None = None) -> Axes:
    """Contours of the density of two variables, on a scale that doubles."""
    ax = style.axes(ax)
    side = special.ndtr(np.linspace(-3.2, 3.2, 201))
    density = copula.pdf(side[None, :], side[:, None])
    shades = [(1 - 0.9 * x, 1 - 0.62 * x, 1 - 0.3 * x) for x in np.linspace(0, 1, len(_LEVELS))]
    bands = ax.contourf(side, side, density, levels=_LEVELS, colors=shades, extend="max")
    ax.figure.colorbar(bands, ax=ax, label="Density", format="%g")
    values = copula.to_dict()
    del values["family"]
    listed = [f"{_LABELS.get(name, name).lower()} = {value:.3g}" for name, value in values.items()]
    ax.set_title(", ".join([_title(copula), *listed]), fontsize="medium")
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="u", ylabel="v", aspect="equal")
    ax.grid(False)
    return ax


@draw_result.register
def draw_path(path: CopulaPath, ax: Axes | None = None) -> Axes:
    """Each parameter against time."""
    ax = style.axes(ax)
    for index, name in enumerate(path.parameter_names):
        values = getattr(path, name)
        ax.plot(path.times, values, color=style.color(index), linewidth=0.9, label=_LABELS[name])
    several = len(path.parameter_names) > 1
    ax.set(xlabel="Time", ylabel="Tail dependence" if several else _LABELS[path.parameter_names[0]])
    ax.set_title(f"Time-varying {_title(path)}", fontsize="medium")
    if several:
        _legend_below(ax)
    return ax


def _legend_below(ax: Axes) -> None:
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=4, frameon=False)


@draw_result.register
def draw_fit(
    fit: CopulaFit, ax: Axes | None = None, kind: str | None = None, family: str | None = None
) -> Axes:
    """The "density" under the pairs, or the "path", of the best family that has one."""
    varies = (fit[family] if family else fit.best).copula.varies_with_time
    kind = kind or ("path" if varies else "density")
    check_choice("kind", kind, ("density", "path"))
    copulas = [fit[family].copula] if family else [fitted.copula for fitted in fit.candidates]
    paths = [copula for copula in copulas if isinstance(copula, CopulaPath)]
    if kind == "path":
        if not paths:
            raise InputError("kind: only a time-varying copula has a path, and this fit has none")
        return _draw_fitted_path(paths[0], ax)
    constants = [copula for copula in copulas if not copula.varies_with_time]
    ax = draw_density(constants[0] if constants else _starting_copula(paths[0]), ax)
    _draw_points(ax, fit.observed.points, fit.observed.columns)
    return ax


def _starting_copula(path: CopulaPath) -> Copula:
    """A fitted path starts at its family's constant fit."""
    return path.at(path.times[0])


def _draw_fitted_path(path: CopulaPath, ax: Axes | None) -> Axes:
    ax = draw_path(path, ax)
    for index, name in enumerate(path.parameter_names):
        level, label = getattr(_starting_copula(path), name), None if index else "Constant fit"
        ax.axhline(level, color="black", linestyle="--", linewidth=0.9, label=label)
    _legend_below(ax)
    return ax


def _draw_points(ax: Axes, points: Array, names: tuple[str, ...]) -> None:
    """The first two coordinates of the observed points, thinned if there are many."""
    u, v = points[:2, :: -(-points.shape[1] // _MOST_POINTS)]
    ax.scatter(u, v, s=np.clip(2000 / u.size, 2, 16), color=style.color(1), linewidths=0)
    labels = [f"column {name}" if name.isdecimal() else style.literal(name) for name in names]
    ax.set(xlabel=f"Quantile of {labels[0]}", ylabel=f"Quantile of {labels[1]}")
