"""Small tables, and ways to import them."""

import io

import openpyxl
import pytest

from sdastar import InvalidInput
from sdastar.tables import ImportOptions, Upload, import_problem
from sdastar.tables.profile import read_profile

PRODUCTS = "Product,Run time,Setup time\nTräger 7,2,10\n0815,3,20\n"
ORDERS = """Order,Product,Quantity,Deadline
K-1,Träger 7,2400,2027-03-19
K-2,0815,7.5,2027-03-04
K-3,Träger 7,30,2027-04-06
"""
TO_MAKE = [
    ("Träger 7", 2400, "2027-03-19"),
    ("0815", 7.5, "2027-03-04"),
    ("Träger 7", 30, "2027-04-06"),
]


def load(options=None, limits=None, table_limits=None, base=None, **files):
    """Each file is text or bytes, or a list of them. Orders come with `PRODUCTS` by default."""
    if "orders" in files:
        files.setdefault("products", PRODUCTS)
    uploads = {
        key: [
            Upload(key, data.encode() if isinstance(data, str) else data)
            for data in (given if isinstance(given, list) else [given])
        ]
        for key, given in files.items()
        if given is not None
    }
    given = {"start": "2027-03-01T06:00", "timezone": "Europe/Berlin", **(options or {})}
    imported = import_problem(uploads, ImportOptions(**given), limits, table_limits, base=base)
    if "profile" not in given:
        assert_profile_repeats(imported, uploads, given, limits, table_limits, base=base)
    return imported


def assert_profile_repeats(imported, uploads, options, *limits, base):
    """Every import of the tests shows that its saved profile alone gives the same problem."""
    saved = read_profile(imported.profile.model_dump_json(exclude_unset=True))
    kept = {name: options[name] for name in ("start", "correction") if name in options}
    try:
        again = import_problem(uploads, ImportOptions(profile=saved, **kept), *limits, base=base)
    except InvalidInput as error:
        raise AssertionError(f"Refused with its own profile: {error}") from error
    assert again.problem == imported.problem
    assert again.profile == saved


def faults(*arguments, **files):
    with pytest.raises(InvalidInput) as caught:
        load(*arguments, **files)
    return caught.value.faults


def to_make(imported):
    return [
        (order.product, order.quantity - order.completed, order.deadline[:10])
        for order in imported.problem.orders
    ]


def said(imported):
    return "\n".join(warning.message for warning in imported.warnings)


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(out := io.BytesIO())
    return out.getvalue()


def products_of(imported):
    """Each product's given fields, by id."""
    return {p.id: p.model_dump(exclude_unset=True) for p in imported.problem.products}


def warned(imported, code):
    return "\n".join(warning.message for warning in imported.warnings if warning.code == code)
