"""Parts that are renewed at shared visits, each at every so many."""

from pmopt._models.grouped_maintenance.model import GroupedMaintenance

__all__ = ["GroupedMaintenance"]
