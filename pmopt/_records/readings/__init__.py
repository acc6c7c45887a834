"""Readings of wear by unit and age, from a table in any of several layouts."""

from pmopt._records.readings.layouts import read_records
from pmopt._records.readings.typed import Readings, Records

__all__ = ["Readings", "Records", "read_records"]
