"""The share of good units, from a column of scrap or of yield in the products table."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.headings import words_of
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.files.sheet import fold
from sdastar.tables.job import Job
from sdastar.tables.sheets.catalog import Entry


def read_yields(table: Table) -> values.Column[dict[str, Any]]:
    """A row without scrap has no entry."""
    stated = values.shares(table, "yield")
    means = {at: 1 - share for at, share in values.shares(table, "scrap").items()} | stated
    sds, costs = values.shares(table, "yield_sd"), values.amounts(table, "extra_unit_cost")
    yields: values.Column[dict[str, Any]] = {}
    for row in table.rows:
        at, mean = row.number, means.get(row.number, 1)
        name = "yield" if at in stated else "scrap"
        if not 0 <= mean <= 1 or (mean == 0 and name == "scrap"):
            detail = f"{quoted(table.text(row, name))} is no share between 0 and 100 %."
            table.fault(row, name, "out_of_range", detail)
        elif 0 < mean < 1:  # ERP systems write a yield that was never set as 0
            given = {"sd": sds.get(at), "extra_unit_cost": costs.get(at)}
            yields[at] = {"mean": round(mean, 12)} | {k: v for k, v in given.items() if v}
            if table.has(row, "yield_found") and (found := _found(table, row)):
                yields[at]["found"] = found
    if yields and not sds:
        table.assume("no column gives an sd of the yield, so it is the same in every run.")
    return yields


def settle_found(products: Iterable[dict[str, Any]], job: Job) -> None:
    """Say when scrap is found, for each yield that does not."""
    unsaid = [data["yield"] for data in products if "found" not in data.get("yield", ["found"])]
    for own in unsaid:
        own["found"] = job.options.yield_found or "while_running"
    if unsaid and job.options.yield_found is None:
        message = (
            "No yield_found was given, so scrap is found while_running: the machine runs on until "
            "it has enough good units. If it is found only after the run, set it to after_run."
        )
        job.warn("default", message)


def settle_start_quantities(orders: list[Entry], products: Iterable[dict[str, Any]]) -> None:
    """Call it once each yield says when its scrap is found."""
    after_run = {p["id"] for p in products if p.get("yield", {}).get("found") == "after_run"}
    notes: dict[tuple[Table, str], list[Row]] = defaultdict(list)
    for order in orders:
        if order.row is None or not (units := order.data.pop("start_quantity", None)):
            continue
        if order.data["product"] not in after_run:
            note = "the start quantity is not used, as it is for scrap that is found after the run."
            notes[order.table, note].append(order.row)
            continue
        order.data["start_quantity"] = math.ceil(round(units, 6))
        if order.data.get("completed"):
            note = "the whole start quantity is still to be started, though units are completed."
            notes[order.table, note].append(order.row)
    for (table, note), rows in notes.items():
        table.note(rows, note)


def settle_lots(orders: list[Entry], products: list[Entry], job: Job) -> None:
    """A start quantity is for a whole order, so one that needs it cannot be split."""
    short = {p.data["id"] for p in products if p.data.get("yield", {}).get("found") == "after_run"}
    parts = ((own.data.get("product", own.data["id"]), own.data) for own in (*products, *orders))
    if names := listed(name for name, data in parts if name in short and data.pop("min_lot", 0)):
        job.assume(f"Orders for {names} are not split, as their scrap is found after the run.")


def _found(table: Table, row: Row) -> str | None:
    text = table.text(row, "yield_found")
    tables = map(vocabulary.meanings, ("found", "found_hints"))
    plain, hinted = ({own[word] for word in words_of(text) if word in own} for own in tables)
    if len(plain or hinted) != 1 or vocabulary.pattern("negation").search(fold(text)):
        table.fault(row, "yield_found", "invalid_value", "Write after_run or while_running.")
        return None
    if not plain:
        table.assume(f"scrap found {quoted(text)} is read as {min(hinted)}.")
    return min(plain or hinted)
