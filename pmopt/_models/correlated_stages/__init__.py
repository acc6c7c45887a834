"""Replacement of a unit whose stages have correlated durations (Shaw, Hsu and Tyan, 1979)."""

from pmopt._models.correlated_stages.model import CorrelatedStages

__all__ = ["CorrelatedStages"]
