"""xls files. xlrd reads them, since it tells number formats and cannot abort the process."""

import io
from datetime import datetime, time, timedelta
from typing import Any

from sdastar.schema.errors import InvalidInput
from sdastar.tables.files import compound, formats
from sdastar.tables.files.biff import BiffRecords, Extent
from sdastar.tables.files.sheet import Cell, Sheet, fill_merged, tidy
from sdastar.tables.files.survey import HIDDEN_ROWS, Survey

_TEXT, _NUMBER, _DATE, _BOOLEAN, _ERROR = 1, 2, 3, 4, 5  # xlrd's types of cell
_EPOCHS = (datetime(1899, 12, 30), datetime(1904, 1, 1))
_LONGEST_TIME = 60  # days; a smaller number in a date's format is a length of time


def read_xls(data: bytes, survey: Survey) -> list[Sheet]:
    import xlrd  # few imports need it

    sheets = []
    try:
        stream = compound.workbook_stream(data) if data.startswith(compound.SIGNATURE) else data
        records = BiffRecords(stream, survey)
        book = xlrd.open_workbook(
            file_contents=records.checked(),
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        codes = {key: own.format_str or "" for key, own in book.format_map.items()}
        styles = formats.of_styles([style.format_key for style in book.xf_list], codes)
        for index, extent in enumerate(records.extents):
            sheet = book.sheet_by_index(index)
            rows = _rows(sheet, extent, styles, _EPOCHS[book.datemode], survey)
            is_hidden, from_1904 = bool(sheet.visibility), bool(book.datemode)
            sheets.append(Sheet(survey.file, sheet.name, rows, is_hidden, from_1904))
            book.unload_sheet(index)
    except (InvalidInput, MemoryError):
        raise
    except Exception:  # xlrd raises whatever a damaged record leads to
        raise survey.damaged() from None
    return sheets


def _rows(
    sheet: Any, extent: Extent, styles: dict[int, formats.Format], epoch: datetime, survey: Survey
) -> list[list[Cell]]:
    rows: list[list[Cell]] = [[""] * extent.width for _ in range(extent.height)]
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if not _TEXT <= kind <= _ERROR:
                continue
            value = sheet.cell_value(row, column)
            survey.count_text(len(value) if kind == _TEXT else 0)
            shown = styles.get(sheet.cell_xf_index(row, column), formats.Format())
            shown = shown._replace(is_error=True) if kind == _ERROR else shown
            rows[row][column] = formats.as_shown(_cell(kind, value, epoch), shown)
    if any(about.hidden for about in sheet.rowinfo_map.values()):
        survey.notes.add(HIDDEN_ROWS)
    fill_merged(rows, extent.merged, survey.limits.max_cells)
    return rows


def _cell(kind: int, value: Any, epoch: datetime) -> Cell:
    if kind == _TEXT:
        return tidy(value)
    if kind == _BOOLEAN:
        return str(bool(value)).upper()
    if kind != _DATE or not 0 <= value < 2_957_004:  # which is past the year 9999
        return float(value)
    since = timedelta(milliseconds=round(value * 86_400_000))
    if since.days >= _LONGEST_TIME:
        moment = epoch + since
        return moment.date() if moment.time() == time() else moment
    return since if since.days else (epoch + since).time()
