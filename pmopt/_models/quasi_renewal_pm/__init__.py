"""Imperfect PM at geometrically changing intervals, with hidden failures (Wang 2012, chapter 5)."""

from pmopt._models.quasi_renewal_pm.model import QuasiRenewalPM

__all__ = ["QuasiRenewalPM"]
