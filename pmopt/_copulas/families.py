"""The constant copulas that a problem file can name."""

from pmopt._copulas.archimedean import Clayton, Frank, Gumbel, RotatedClayton, RotatedGumbel
from pmopt._copulas.base import Copula, Independence
from pmopt._copulas.elliptical import Gaussian, StudentT
from pmopt._copulas.joe_clayton import SymmetrisedJoeClayton
from pmopt._copulas.plackett import Plackett

FAMILIES: dict[str, type[Copula]] = {
    "independence": Independence,
    "gaussian": Gaussian,
    "student_t": StudentT,
    "clayton": Clayton,
    "gumbel": Gumbel,
    "rotated_clayton": RotatedClayton,
    "rotated_gumbel": RotatedGumbel,
    "frank": Frank,
    "plackett": Plackett,
    "sjc": SymmetrisedJoeClayton,
}
