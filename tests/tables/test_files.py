import io
import struct
import zipfile
from datetime import date, datetime

import pytest
import xlwt

from sdastar.tables import TableLimits
from tests.tables import fuzzing, old_xls
from tests.tables.books import ORDERS, TO_MAKE, faults, load, said, to_make, workbook

SEMICOLONS = ORDERS.replace(",", ";").replace("7.5", "7,5")
SAVED = {
    **{name: ORDERS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{name: ORDERS.encode(name) for name in ("cp1252", "cp850", "mac_roman")},
    "tabs": ORDERS.replace(",", "\t"),
    "semicolons": SEMICOLONS,
    "sep line": "sep=^\r\n" + ORDERS.replace(",", "^"),
    "old Mac lines": ORDERS.replace("\n", "\r"),
    "spaces": ORDERS.replace(",", " ,\xa0").replace("K-1 ", '"K-1" '),
    "decomposed": ORDERS.replace("ä", "a\u0308"),
    "guarded zeros": ORDERS.replace("0815", '="0815"'),
    "capitals": ORDERS.replace("Order,Product,Quantity,Deadline", "ORDER,PRODUCT,QTY.,DUE_DATE"),
    "titles and totals": "Orders, by product\nProduct;all\n\n"
    + SEMICOLONS
    + ";;;\nSumme;;2437,5;\nPage 1\n",
    "headings on each page": ORDERS.replace("K-3", "Order,Product,Quantity,Deadline\nK-3"),
}
ROWS = [
    ["Order", "Product", "Quantity", "Deadline"],
    [1, "Träger 7", 2400, date(2027, 3, 19)],
    [2, 815, 7.5, datetime(2027, 3, 4, 16)],
    [3, "Träger 7", "30", "6 April 2027"],
]
ITEMS = [["Product", "Run time"], ["Träger 7", 2], ["0815", 3]]


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it(how):
    assert to_make(load(orders=SAVED[how])) == TO_MAKE


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Gehäuse", "cp1252"),
        ("Łożysko wału", "cp1250"),
        ("Корпус насоса большой", "cp1251"),
        ("Gehäuse", "cp850"),
    ],
)
def test_a_guessed_code_page_is_shown(name, page):
    imported = load(products=f"Product,Run time\n{name},2\n".encode(page))
    assert imported.problem.products[0].id == name
    assert page in said(imported)


def test_the_encoding_option():
    products = "Product,Run time\nHřídel,2\n".encode("cp1250")
    assert load({"encoding": "cp1250"}, products=products).problem.products[0].id == "Hřídel"


@pytest.mark.parametrize(
    ("data", "code", "row"),
    [
        (b"", "empty_file", None),
        (b"<html><table>", "unreadable_file", None),
        (b"\xd0\xcf\x11\xe0", "unreadable_file", None),
        (b"PK\x03\x04 cut short", "unreadable_file", None),
        (ORDERS.encode().replace(b"K-2", b"K\xe4"), "invalid_encoding", 3),
        (ORDERS.replace("K-2", '"K-2'), "unreadable_file", 3),
        (ORDERS.replace("7.5", "7,5"), "invalid_row", 3),
    ],
)
def test_a_broken_file_is_refused(data, code, row):
    assert [(fault.code, fault.row) for fault in faults(orders=data)] == [(code, row)]


@pytest.mark.parametrize("names", [("Open orders", "Items"), ("Sheet1", "Sheet2")])
def test_sheets_are_known_by_name_or_by_columns(names):
    data = workbook(Notes=[["Call the mill"]], **{names[1]: ITEMS, names[0]: [[], *ROWS]})
    imported = load(workbook=data)
    assert to_make(imported) == TO_MAKE
    assert tuple(table.sheet for table in imported.tables) == names
    assert "did not read 'Notes'" in said(imported)


def test_a_fault_names_sheet_row_and_column_and_an_error_cell_is_not_empty():
    rows = [[], [None, *ROWS[0], "Delivered"], [None, *ROWS[1], "#N/A"]]
    [fault] = faults(workbook=workbook(Orders=rows, Products=ITEMS))
    assert (fault.file, fault.sheet, fault.row, fault.column) == (
        "workbook",
        "Orders",
        3,
        "Delivered",
    )


def test_two_sheets_that_fit_are_a_choice():
    data = workbook(March=ROWS, April=ROWS[:2])
    [fault] = faults(orders=data)
    assert [choice.value for choice in fault.choices] == ["orders=March", "orders=April"]
    assert len(load({"sheet": ["orders=April"]}, orders=data).problem.orders) == 1


def test_a_merged_cell_holds_for_all_its_rows():
    data = workbook(lambda book: book["A"].merge_cells("D2:D4"), A=ROWS)
    assert {line[2] for line in to_make(load(orders=data))} == {"2027-03-19"}


def test_dates_that_a_spreadsheet_may_have_swapped_are_mentioned():
    rows = [ROWS[0], [1, "0815", 1, date(2027, 4, 3)], [2, "0815", 1, "19/03/2027"]]
    assert "Check that 3 April 2027 is meant" in said(load(orders=workbook(A=rows)))
    assert "swapped" not in said(load(orders=workbook(A=ROWS)))


def test_a_formula_without_a_value_is_mentioned():
    data = workbook(A=[[*ROWS[0], "Delivered"], [*ROWS[1], "=1+1"]])
    assert "formulas have no saved value" in said(load(orders=data))


def rewritten(changes):
    """A workbook of orders, with parts replaced by `changes[name](old)`."""
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(A=ROWS))) as source,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, changes.get(name, bytes)(source.read(name)))
    return out.getvalue()


def with_rows(xml):
    return {
        "xl/worksheets/sheet1.xml": lambda old: old.replace(b"</sheetData>", xml + b"</sheetData>")
    }


@pytest.mark.parametrize(
    "rows",
    [
        b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>',
        b"<row r='90000'><c r = 'XFD90000'><v>1</v></c></row>",
        b'<row r="90000">' + b"<c/>" * 16_000 + b"<c><v>1</v></c></row>",
        b"<a>" * 1_000,
    ],
    ids=["far corner", "other quotes", "no addresses", "deep"],
)
def test_a_huge_range_is_refused_before_it_is_allocated(rows):
    assert [fault.code for fault in faults(orders=rewritten(with_rows(rows)))] == ["too_large"]


def test_a_range_that_is_only_claimed_or_formatted_is_read():
    changes = with_rows(b'<row r="1048576"><c r="XFD1048576" s="1"/></row>')
    add = changes["xl/worksheets/sheet1.xml"]
    changes["xl/worksheets/sheet1.xml"] = lambda old: add(old).replace(b"A1:D4", b"A1:XFD1048576")
    changes["xl/sharedStrings.xml"] = lambda old: old.replace(
        b'uniqueCount="', b'uniqueCount="99999999999'
    )
    assert to_make(load(orders=rewritten(changes))) == TO_MAKE


def test_a_workbook_is_refused_for_its_unpacked_size_even_if_it_lies():
    data = rewritten(with_rows(b"<row/>" * 200_000))
    limits = TableLimits(max_unpacked_bytes=100_000)
    assert len(data) < 100_000
    assert [fault.code for fault in faults({}, None, limits, orders=data)] == ["too_large"]
    size = zipfile.ZipFile(io.BytesIO(data)).getinfo("xl/worksheets/sheet1.xml").file_size
    lying = data.replace(size.to_bytes(4, "little"), (2_000).to_bytes(4, "little"))
    assert [fault.code for fault in faults({}, None, limits, orders=lying)] == ["unreadable_file"]


def test_one_long_text_in_many_cells_counts_each_time():
    data = workbook(A=[["x" * 30_000]] * 10)
    limits = TableLimits(max_unpacked_bytes=100_000)
    assert [fault.code for fault in faults({}, None, limits, orders=data)] == ["too_large"]


@pytest.mark.parametrize("limits", [TableLimits(max_rows=2), TableLimits(max_cells=12)])
@pytest.mark.parametrize("data", [ORDERS, workbook(A=ROWS)], ids=["text", "xlsx"])
def test_limits_on_rows_and_cells(limits, data):
    assert [(f.file, f.code) for f in faults({}, None, limits, orders=data)] == [
        ("orders", "too_large")
    ]


OLD_ROWS = [
    ROWS[0],
    ["K-1", "Träger 7", 2400, "2027-03-19"],
    ["K-2", "0815", 7.5, "2027-03-04"],
    ["K-3", "Träger 7", 30, "2027-04-06"],
]


@pytest.mark.parametrize("version", [0, 2, 3, 4])
@pytest.mark.parametrize("packed", [bytes, old_xls.contained], ids=["bare", "contained"])
def test_an_xls_file_of_an_early_version_is_read(version, packed):
    assert to_make(load(orders=packed(old_xls.bare(OLD_ROWS, version)))) == TO_MAKE


def test_an_xls_file_with_long_chains_merged_cells_and_several_sheets_is_read():
    book = xlwt.Workbook()
    notes, orders = book.add_sheet("Notes"), book.add_sheet("Orders")
    for row in range(260):  # past the 7 MB that the header's own list of sectors can span
        notes.write(row, 0, f"{row} " + "x" * 30_000)
    for row, cells in enumerate(OLD_ROWS):
        for column, cell in enumerate(cells[: 3 if row else 4]):
            orders.write(row, column, cell)
    orders.write_merge(1, 3, 3, 3, "2027-03-19")
    book.save(out := io.BytesIO())

    assert to_make(load(orders=out.getvalue())) == [(*it[:2], "2027-03-19") for it in TO_MAKE]


def test_small_xls_files_that_could_take_gigabytes():
    sound = old_xls.bare(OLD_ROWS, 4)
    link_to_all = struct.pack("<4H", 0, 65_535, 0, 65_535) + bytes.fromhex(
        "d0c9ea79f9bace118c8200aa004ba90b0200000000000000"
    )
    far_cells = (struct.pack("<3Hd", row, 255, 0, 1) for row in range(16_000))
    files = {
        "cycle": old_xls.contained(sound, cycle=True),
        "directory": old_xls.contained(sound, shared_entries=40),
        "hyperlink": old_xls.bare(OLD_ROWS, 4, old_xls.record(0x1B8, link_to_all)),
        "wide": old_xls.bare(OLD_ROWS, 4, b"".join(old_xls.record(0x203, it) for it in far_cells)),
    }

    assert fuzzing.failures(files) == {}  # in a process of their own, in case they do

    assert [fault.code for fault in faults(orders=files["cycle"])] == ["unreadable_file"]
    assert [fault.code for fault in faults(orders=files["wide"])] == ["too_large"]
    assert to_make(load(orders=files["directory"])) == TO_MAKE
    assert to_make(load(orders=files["hyperlink"])) == TO_MAKE
