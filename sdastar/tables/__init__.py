"""Spreadsheets in and out: from a plant's exports to a problem, and from a result to a plan."""

from sdastar.tables.export.schedule import schedule_csv, schedule_xlsx
from sdastar.tables.export.template import template_xlsx
from sdastar.tables.importing import import_problem
from sdastar.tables.model import Imported, ImportOptions, TableLimits, TableRead, Upload
from sdastar.tables.profile import Profile

__all__ = [
    "ImportOptions",
    "Imported",
    "Profile",
    "TableLimits",
    "TableRead",
    "Upload",
    "import_problem",
    "schedule_csv",
    "schedule_xlsx",
    "template_xlsx",
]
