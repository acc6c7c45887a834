"""Readings of wear by unit and age, from a table in any of several layouts."""

from pmopt._records.readings.read import read_records
from pmopt._records.readings.shock_log import ShockLog, read_shock_log
from pmopt._records.readings.typed import Readings, Records

__all__ = ["Readings", "Records", "ShockLog", "read_records", "read_shock_log"]
