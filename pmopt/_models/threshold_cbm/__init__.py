"""Condition-based maintenance with alarm thresholds (Wang 2012, chapter 8)."""

from pmopt._models.threshold_cbm.model import ThresholdCBM

__all__ = ["ThresholdCBM"]
