"""A workbook to fill in. It imports as it stands."""

import tomllib
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from sdastar.tables.export.grid import Grid, Value, as_xlsx


def template_xlsx() -> bytes:
    """Its sample orders fall due in the days after today."""
    sheets = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    grids = {
        name: Grid(headings, [[*map(_cell, row)] for row in rows])
        for name, (headings, *rows) in sheets.items()
    }
    return as_xlsx(grids)


def _cell(given: Any) -> Value:
    if not isinstance(given, dict):
        return given or None
    day = date.today() + timedelta(days=given["day"])
    return datetime.combine(day, time.fromisoformat(given["at"])) if "at" in given else day
