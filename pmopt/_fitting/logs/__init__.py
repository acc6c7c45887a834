"""Failure processes from a maintenance log."""

from pmopt._fitting.logs.fit import EventsFit, fit_events

__all__ = ["EventsFit", "fit_events"]
