"""Two likelihood-ratio tests of a fit: of its family, and of whether its units are all alike."""

import numpy as np
from scipy.special import chdtrc

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting.life.estimate import Estimate, estimate
from pmopt._fitting.life.records import Lives
from pmopt._records.lives import Grouping, Spans

_SIGNIFICANT = 0.005
_LEAST_FAILURES = 15
_MOST_BANDS = 10
_LEAST_GAP = 0.1  # of the share that fails within the records
_MOST_ROWS = 20_000


def misfit(found: Estimate) -> str | None:
    """Say how far a fit is from its records, if that is significant and large enough to matter.

    The rival multiplies the fitted hazard by a free factor in each of some bands of age.
    """
    lives, law = found.lives.sketch, found.distribution
    edges = _band_edges(lives)
    if lives.failed < _LEAST_FAILURES or len(edges) < 4:
        return None
    levels = law.cumulative_hazard(edges)

    def exposure(ages: Array) -> Array:
        """The cumulative hazard to each age that falls within each band."""
        reached = np.minimum(law.cumulative_hazard(ages), 1e6)[:, None]
        return np.clip(reached, levels[:-1], levels[1:]) - levels[:-1]

    before, after = map(exposure, lives.intervals.ages)
    lived = before.T @ lives.intervals.counts
    for (ages, counts), sign in ((lives.failures, 1), (lives.suspensions, 1), (lives.entries, -1)):
        lived = lived + sign * exposure(ages).T @ counts
    bands = edges.searchsorted(lives.failures.ages) - 1
    seen, within = np.bincount(bands, lives.failures.counts, len(lived)), after - before

    def log_likelihood(factors: Array) -> float:
        inside = np.log(-np.expm1(-within @ factors)) @ lives.intervals.counts
        return float(seen @ np.log(factors) - lived @ factors + inside)

    factors = np.ones(len(lived))
    with np.errstate(all="ignore"):
        fitted = log_likelihood(factors)
        for _ in range(200 if len(within) else 1):  # EM, with the failures in intervals as missing
            pull = within.T @ (lives.intervals.counts / -np.expm1(-within @ factors))
            risked = lived + within.T @ lives.intervals.counts
            factors = np.clip((seen + factors * pull) / np.maximum(risked, 1e-300), 1e-9, 1e6)
        ratio = 2 * (log_likelihood(factors) - fitted)
    ages = np.append(edges[1:-1], lives.longest_survival)
    theirs, ours = -np.expm1(-exposure(ages) @ factors), law.cdf(ages)
    worst = int(np.argmax(np.abs(theirs - ours)))
    large = abs(theirs - ours)[worst] > _LEAST_GAP * ours[-1] / 2
    if not (chdtrc(len(factors) - 2, ratio) < _SIGNIFICANT and large):
        return None
    return (
        f"it has {_percent(ours[worst])} failed by age {ages[worst]:.4g}, "
        f"where the records show {_percent(theirs[worst])}"
    )


def _percent(share: float) -> str:
    return f"{100 * share:.{2 if share < 0.995 else 3}g}%"


def _band_edges(lives: Lives) -> Array:
    """Bands with equal shares of the failures."""
    ages = np.append(lives.failures.ages, lives.intervals.ages[1])
    distinct, place = np.unique(ages, return_inverse=True)
    counts = np.bincount(place, np.append(lives.failures.counts, lives.intervals.counts))
    shares = counts.cumsum() / counts.sum()
    bands = int(np.clip(lives.failed / 5, 3, _MOST_BANDS))
    cuts = np.unique(shares.searchsorted(np.arange(1, bands) / bands))
    cuts = cuts[cuts < len(distinct) - 1]
    if lives.intervals.total:
        return np.concatenate([[0.0], distinct[cuts], [np.inf]])
    return np.concatenate([[0.0], (distinct[cuts] + distinct[cuts + 1]) / 2, [np.inf]])


def splitting(spans: Spans, columns: tuple[Grouping, ...]) -> list[Grouping]:
    """The columns whose groups have Weibull lives that differ significantly."""
    if not columns:
        return []
    if len(spans.row) > _MOST_ROWS:
        spans = spans.where(np.random.default_rng(0).integers(len(spans.row), size=_MOST_ROWS))
    return [one for one in columns if _chance_alike(spans, one) < _SIGNIFICANT / len(columns)]


def _chance_alike(spans: Spans, column: Grouping) -> float:
    codes = column.codes[spans.row]
    spans, codes = spans.where(codes >= 0), codes[codes >= 0]
    groups = [spans.where(codes == code) for code in np.unique(codes)]
    outcomes = [set(group.failed) for group in groups]
    if len(groups) < 2 or (not spans.failed.all() and max(map(len, outcomes)) == 1):
        return 1.0  # it only repeats which units failed
    try:
        pooled = estimate(_lives(spans).sketch, "weibull")
    except InputError:
        return 1.0
    ratio, freedom = 0.0, -2
    for lives in (_lives(group).sketch for group in groups):
        few = lives.failed < 5  # too few for a shape of their own
        try:
            shape = pooled.parameters["shape"] if few else None
            own = estimate(lives, "weibull", shape).log_likelihood if lives.failed else 0.0
        except InputError:
            continue
        # Bartlett's correction, roughly: small groups overstate the ratio.
        ratio += (
            2 * (own - lives.log_likelihood(pooled.distribution)) / (1 + 1 / max(lives.failed, 3))
        )
        freedom += 1 if few else 2
    return float(chdtrc(max(freedom, len(groups) - 1), max(ratio, 0.0)))


def _lives(spans: Spans) -> Lives:
    return Lives.between(spans.lower, spans.upper, spans.entry, spans.count)
