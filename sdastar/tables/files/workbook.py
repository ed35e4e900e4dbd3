"""Workbooks: xlsx, xlsb, xls and ods. The content tells which."""

import zipfile
import zlib
from xml.parsers import expat

from sdastar.schema.errors import InvalidInput
from sdastar.tables.files import biff, compound
from sdastar.tables.files.archive import Archive
from sdastar.tables.files.excel import read_excel
from sdastar.tables.files.ods import read_ods
from sdastar.tables.files.sheet import Sheet
from sdastar.tables.files.survey import Survey
from sdastar.tables.files.xls import read_xls
from sdastar.tables.model import TableLimits, Upload

_ZIP = b"PK\x03\x04"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, compound.SIGNATURE)) or bool(biff.BARE.match(data))


def read_workbook(file: Upload, limits: TableLimits) -> tuple[list[Sheet], list[str]]:
    """The sheets, and notes on what a reader of them would not expect."""
    survey = Survey(file.name, limits)
    try:
        if file.data.startswith(_ZIP):
            archive = Archive(file.data, survey)
            sheets = (read_ods if "content.xml" in archive.names else read_excel)(archive, survey)
        else:
            sheets = read_xls(file.data, survey)
    except InvalidInput:
        raise
    except (*_ZIP_ERRORS, expat.ExpatError, ValueError, LookupError, OverflowError):
        raise survey.damaged() from None
    return sheets, sorted(survey.notes)
