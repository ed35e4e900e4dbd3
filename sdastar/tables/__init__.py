"""Spreadsheets in and out: from a plant's exports to a problem, and from a result to a plan."""

from sdastar.tables.model import Imported, ImportOptions, TableLimits, TableRead, Upload

__all__ = ["ImportOptions", "Imported", "TableLimits", "TableRead", "Upload"]
