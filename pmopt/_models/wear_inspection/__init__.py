"""Inspect at intervals, measure the wear, and replace once the reading passes a threshold."""

from pmopt._models.wear_inspection.model import WearInspection

__all__ = ["WearInspection"]
