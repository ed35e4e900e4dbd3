"""Writers of one sheet in each format of workbook. A cell is a value, or (number, format)."""

import io
import struct
import zipfile
from datetime import datetime, timedelta

import xlsxwriter
import xlwt

STAMP, DAY, CLOCK, HOURS = "yyyy-mm-dd hh:mm", "yyyy-mm-dd", "hh:mm", "[h]:mm"


def _number(value, from_1904):
    if isinstance(value, datetime):
        return (value - datetime(1899, 12, 30)) / timedelta(1) - 1462 * from_1904
    return value


def _cells(rows, from_1904):
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value, code = cell if isinstance(cell, tuple) else (cell, "General")
            yield row, column, _number(value, from_1904), code


def zipped(parts):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return out.getvalue()


def xlsx(rows, from_1904=False, hidden=()):
    with xlsxwriter.Workbook(out := io.BytesIO(), {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet("A")
        for row, column, value, code in _cells(rows, from_1904):
            sheet.write(row, column, value, book.add_format({"num_format": code}))
        for row in hidden:
            sheet.set_row(row, options={"hidden": True})
    return out.getvalue()


def xls(rows, from_1904=False, hidden=()):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("A")
    for row, column, value, code in _cells(rows, from_1904):
        sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    for row in hidden:
        sheet.row(row).hidden = True
    book.save(out := io.BytesIO())
    return out.getvalue()


def record(kind, body=b""):
    head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
    return bytes([*head, len(body)]) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(rows, from_1904=False, hidden=(), more=b""):
    codes, data = ["General"], b""
    for row, column, value, code in _cells(rows, from_1904):
        if column == 0:
            data += record(0, struct.pack("<IIHBBBI", row, 0, 300, 0, 16 * (row in hidden), 0, 0))
        codes.append(code)
        place = struct.pack("<II", column, len(codes) - 1)
        is_text = isinstance(value, str)
        data += record(5 + is_text, place + (_wide(value) if is_text else struct.pack("<d", value)))
    count = struct.pack("<I", len(codes))
    formats = (record(44, struct.pack("<H", 164 + n) + _wide(c)) for n, c in enumerate(codes))
    styles = (record(47, struct.pack("<HH12x", 0, 164 + n)) for n in range(len(codes)))
    return zipped(
        {
            "_rels/.rels": _relationship("officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": _relationship("worksheet", "worksheets/sheet1.bin"),
            "xl/workbook.bin": record(153, struct.pack("<I8x", from_1904))
            + record(156, struct.pack("<II", 0, 1) + _wide("rId1") + _wide("A"))
            + record(144)
            + record(132),
            "xl/styles.bin": b"".join([record(615, count), *formats, record(617, count), *styles]),
            "xl/worksheets/sheet1.bin": record(129)
            + record(148, bytes(16))
            + record(145)
            + data
            + more
            + record(146),
        }
    )


def _relationship(kind, target):
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    one = f'<Relationship Id="rId1" Type="{kinds}/{kind}" Target="{target}"/>'
    return f"<Relationships>{one}</Relationships>"


def _ods_cell(cell):
    value, code = cell if isinstance(cell, tuple) else (cell, "")
    if isinstance(value, str):
        kind, saved, shown = "string", "", value
    elif isinstance(value, datetime):
        day = value.isoformat().removesuffix("T00:00:00")
        shown = f"{value:%Y-%m-%d %H:%M}"[: len(code)]
        kind, saved = "date", f'office:date-value="{day}"'
    elif code in (CLOCK, HOURS):
        kind, saved, shown = "time", f'office:time-value="PT{value * 24:.0f}H00M00S"', ""
    else:
        kind = "percentage" if "%" in code else "float"
        saved = f'office:value="{value}"'
        shown = str(value) + code.lstrip("0.#,").replace('"', "").replace("\\", "")
    text = f"<text:p>{shown}</text:p>"
    return f'<table:table-cell office:value-type="{kind}" {saved}>{text}</table:table-cell>'


def ods(rows, from_1904=False, hidden=(), more=""):
    """Its dates are text, so `from_1904` changes nothing."""
    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    lines = "".join(
        f'<table:table-row table:visibility="{"filter" if at in hidden else "visible"}">'
        f"{''.join(map(_ods_cell, cells))}{padding}</table:table-row>"
        for at, cells in enumerate(rows)
    )
    rest = f'<table:table-row table:number-rows-repeated="1000000">{padding}</table:table-row>'
    return zipped({"content.xml": f'<table:table table:name="A">{lines}{more}{rest}</table:table>'})
