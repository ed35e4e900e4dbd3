"""Profiles: what they hold, how they fit tomorrow's files, and what they refuse.

`books.load` also reads every import of the other tests again, by its saved profile alone.
"""

import json

import pytest

from sdastar import InvalidInput
from sdastar.tables import ImportOptions, Upload, import_problem
from sdastar.tables.columns import vocabulary
from sdastar.tables.profile import MOST_BYTES, read_profile
from tests.tables.books import (
    ORDERS,
    PRODUCTS,
    TO_MAKE,
    faults,
    load,
    products_of,
    said,
    to_make,
    warned,
    workbook,
)
from tests.tables.moulding import FILES


def profile_of(options=None, **files):
    return {"profile": load(options, **files).profile}


def written(*tables):
    return {"profile": read_profile(json.dumps({"format": 1, "tables": tables}))}


def unlabelled(files, **options):
    uploads = [
        Upload(name, own.encode() if isinstance(own, str) else own) for name, own in files.items()
    ]
    return import_problem({"files": uploads}, ImportOptions(start="2027-03-01T06:00", **options))


def test_a_profile_is_plain_data():
    products = "Product;Run time (s) per 100;Colour\nTräger 7;90;red\n0815;1,5;blue\n"
    profile = load({"spread": 0.1}, products=products.encode("cp1252")).profile
    assert profile.model_dump(exclude_unset=True) == {
        "format": 1,
        "options": {"timezone": "Europe/Berlin", "time_unit": "minutes", "spread": 0.1},
        "tables": [
            {
                "file": "products",
                "kind": "products",
                "columns": {"id": ["Product"], "run_time": ["Run time (s) per 100"]},
                "ignored": ["Colour"],
                "units": {"Run time (s) per 100": "seconds"},
                "per": {"Run time (s) per 100": 100},
                "rules": {"rows": "machines"},
                "decimal": ",",
                "encoding": "cp1252",
            }
        ],
    }


def test_a_written_profile_reads_what_no_vocabulary_knows():
    entry = {"file": "p", "kind": "products", "columns": {"id": "Zorp", "run_time": "Blip"}}
    entry |= {"units": {"Blip": "hours"}, "per": {"Blip": 30}}
    imported = load(written(entry), products="Title\n\nZorp,Blip\nA,1.5\n")
    assert products_of(imported) == {"A": {"id": "A", "run_time": 3}}


def test_a_column_that_the_profile_does_not_name_is_not_guessed():
    orders = "Order,Product,Quantity,Deadline,Completed\nK-1,0815,10,2027-03-19,4\n"
    imported = load(profile_of(orders=ORDERS), orders=orders)
    assert to_make(imported) == [("0815", 10, "2027-03-19")]
    assert "'Completed' is new" in warned(imported, "profile_mismatch")
    assert "'orders.completed=Completed'" in warned(imported, "profile_mismatch")


def test_a_column_that_was_empty_is_read_or_named_once_it_is_filled():
    orders = "Order,Product,Quantity,Deadline,Completed,Odd\nK-1,0815,10,2027-03-19,{},{}\n"
    imported = load(profile_of(orders=orders.format("", "")), orders=orders.format(4, "x"))
    assert to_make(imported) == [("0815", 6, "2027-03-19")]
    assert "'Odd' is new" in warned(imported, "profile_mismatch")


def test_columns_may_move_and_titles_may_come():
    lines = [",".join(reversed(line.split(","))) for line in ORDERS.splitlines()]
    imported = load(profile_of(orders=ORDERS), orders="\n".join(["Open orders", "", *lines]))
    assert to_make(imported) == TO_MAKE
    assert not warned(imported, "profile_mismatch")


def test_a_column_that_is_gone_is_a_fault_and_an_option_mends_it():
    saved, renamed = profile_of(orders=ORDERS), ORDERS.replace("Deadline", "Due date")
    [fault] = faults(saved, orders=renamed)
    assert (fault.code, fault.row) == ("profile_mismatch", 1)
    assert "'Deadline'" in fault.detail
    assert to_make(load(saved | {"column": [fault.choices[0].value]}, orders=renamed)) == TO_MAKE


def test_a_file_that_the_profile_does_not_know_is_refused():
    [fault] = faults(profile_of(orders=ORDERS), orders=ORDERS, shifts="Days,From,To\nMon,6:00,9:00")
    assert (fault.code, fault.file) == ("profile_mismatch", "shifts")


def test_a_table_of_the_profile_that_is_not_given_is_named():
    saved = profile_of(orders=ORDERS, shifts="Days,From,To\nMon,6:00,9:00")
    assert "a table of shifts" in warned(load(saved, orders=ORDERS), "profile_mismatch")


@pytest.mark.parametrize(
    ("first", "unclear", "meant", "contrary"),
    [
        ("5,13/03/2027", "5,04/03/2027", (5, "2027-03-04"), "5,03/13/2027"),
        ('"1,5",2027-03-19', '"1,200",2027-03-19', (1.2, "2027-03-19"), "1.5,2027-03-19"),
    ],
)
def test_the_order_of_dates_and_the_decimal_mark_hold(first, unclear, meant, contrary):
    book = "Order,Product,Qty,Due\n1,0815,{}\n".format
    saved = profile_of(orders=book(first))
    assert to_make(load(saved, orders=book(unclear))) == [("0815", *meant)]
    assert [fault.code for fault in faults(saved, orders=book(contrary))] == ["profile_mismatch"]


def test_percentages_stay_percentages_when_all_are_small():
    table = "Item,Run time,Scrap\nA,1,{}\n".format
    imported = load(profile_of(products=table(4)), products=table(0.2))
    assert products_of(imported)["A"]["yield"]["mean"] == 0.998


def test_rows_that_speak_against_a_rule_are_pointed_out():
    table = "Item,Step,Machine,Run time\nA,10,M1,1\nA,{},M2,2\n".format
    imported = load(profile_of(products=table(10)), products=table(20))
    assert "operations" not in products_of(imported)["A"]
    assert "'products.rows=operations'" in warned(imported, "profile_mismatch")


def test_a_matrix_may_gain_a_product():
    products = "Item,Run time\nA,1\nB,1\nC,1\n"
    saved = profile_of(products=products, changeovers="To \\ from,A,B\nA,,5\nB,9,\n")
    imported = load(saved, products=products, changeovers="To \\ from,A,B,C\nA,,5,7\nB,9,,\n")
    assert {(r.from_, r.to): r.time for r in imported.problem.changeovers} == {
        ("B", "A"): 5,
        ("A", "B"): 9,
        ("C", "A"): 7,
    }


def test_a_workbook_of_another_name_keeps_its_sheets_apart():
    def rows(text):
        return [line.split(",") for line in text.splitlines()]

    sheets = {
        "Orders": rows(ORDERS),
        "Archive": rows(ORDERS.replace("K-", "Old-")),
        "Items": rows(PRODUCTS),
    }
    saved = unlabelled({"monday.xlsx": workbook(**sheets)}).profile
    book = workbook(**sheets, Copy=rows(ORDERS.replace("K-", "Copy-")))
    imported = unlabelled({"tuesday.xlsx": book}, profile=saved)
    assert to_make(imported) == TO_MAKE
    assert "did not read 'Copy'" in said(imported)


def test_a_moulding_plant_needs_only_its_files_and_one_profile():
    options = {"timezone": "Asia/Bangkok", "completed_from": "log"}
    first = unlabelled(FILES, column=["orders.release=poReceivedDate"], **options)
    renamed = {f"{at}.dat": data for at, data in enumerate(FILES.values())}
    again = unlabelled(renamed, profile=first.profile)
    assert again.problem == first.problem
    assert [(o.id, o.completed, o.release) for o in again.problem.orders][:2] == [
        ("P3", 6000, "2027-02-01"),
        ("P4", 0, "2027-02-20"),
    ]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (
            "orders",
            "Reference,Product,Quantity,Start,End,Deadline\nM1,0815,5,2027-03-02,2027-03-03,2027-03-04",
        ),
        ("products", "Die,Item,Cycle time\nD1,0815,3\nD1,0816,4"),
        ("products", "Item,On hand\n0815,3"),
        ("routings", "Item,Op,Work center,Run time\nA,10,Saw,1\nA,20,Drill,1"),
        ("machines", "Work center,Group,MTBF (h),MTTR (min)\nM1,Light,40,30"),
        ("tools", "Mould,Cavities,Cycle time\nT1,4,20"),
        ("changeovers", "From,To,Minutes\n0815,Träger 7,9"),
        ("changeovers", "Item,0815,Träger 7\n0815,,5\nTräger 7,6,"),
        ("shifts", "Machine,Days,From,To\nM1,Mon-Fri,06:00,14:00"),
        ("shifts", "Date,Description\n2027-03-26,Good Friday"),
        ("history", "Part,Qty,Start,End\n0815,5,2027-02-01 06:00,2027-02-01 07:00"),
        ("history", "Part,Qty,Minutes\n0815,5,20\n0815,6,22"),
    ],
)
def test_a_files_columns_tell_its_kind(kind, text):
    imported = unlabelled(
        {
            "products.csv": PRODUCTS.replace("0815", "815 B" if kind == "products" else "0815"),
            "export.csv": text,
        }
    )
    assert [table.kind for table in imported.tables if table.file == "export.csv"] == [kind]


@pytest.mark.parametrize(
    ("source", "code"),
    [
        ('{"format": 2}', "unknown_format"),
        ('{"tables": []}', "missing"),
        ("[", "invalid_json"),
        ('{"format": 1, "options": {"start": "now"}}', "unknown_field"),
        ({"columns": {"dedline": "Due"}}, "unknown_field"),
        ({"rules": {"rows": "(a+)+$"}}, "invalid_value"),
        ({"units": {"Due": "__import__('os')"}}, "invalid_value"),
        ({"per": {"Run": 0}}, "out_of_range"),
        ({"encoding": "unicode_escape"}, "invalid_value"),
        ({"ignored": ["x"] * 1001}, "too_large"),
        (" " * (MOST_BYTES + 1), "too_large"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_profile_is_refused_with_its_place(source, code):
    if isinstance(source, dict):
        source = json.dumps({"format": 1, "tables": [{"file": "a", "kind": "orders"} | source]})
    with pytest.raises(InvalidInput) as caught:
        read_profile(source, "mine.json")
    assert [(fault.code, fault.file) for fault in caught.value.faults] == [(code, "mine.json")]


def test_a_heading_is_a_name_and_never_a_pattern():
    entry = {"file": "p", "kind": "products", "columns": {"id": "Item", "run_time": "R.*"}}
    assert [f.code for f in faults(written(entry), products="Item,Run\nA,1")] == [
        "profile_mismatch"
    ]


@pytest.mark.parametrize("kind", vocabulary.KINDS)
def test_the_vocabulary_names_only_fields_that_have_a_label(kind):
    layouts = [own for own in vocabulary.section("layouts", "vendors") if kind in own["kinds"]]
    named = {
        *vocabulary.FIELDS[kind],
        *vocabulary.CLUES[kind],
        *vocabulary.meanings("measures", kind),
    }
    named |= {own["field"] for own in vocabulary.section("suspects", kind) if "field" in own}
    named |= {
        field for own in layouts for key in ("columns", "units") for field in own.get(key, ())
    }
    assert named == set(vocabulary.section("labels", kind))
