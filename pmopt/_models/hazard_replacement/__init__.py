"""Replacement at an age that depends on the unit's condition (Wu and Ryan, 2011)."""

from pmopt._models.hazard_replacement.model import HazardReplacement

__all__ = ["HazardReplacement"]
