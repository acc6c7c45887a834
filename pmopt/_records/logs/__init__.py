"""Maintenance logs: what happened to each unit, and when."""
