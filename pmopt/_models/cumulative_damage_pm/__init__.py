"""Periodic imperfect PM on accumulated damage, with minimal repair (Wang, 2012, section 4.4)."""

from pmopt._models.cumulative_damage_pm.model import CumulativeDamagePM

__all__ = ["CumulativeDamagePM"]
