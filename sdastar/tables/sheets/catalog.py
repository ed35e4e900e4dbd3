"""The products and machines of an import, and the spellings by which tables name them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from sdastar.schema.base import quoted, suggestion
from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.columns.totals import group_name
from sdastar.tables.files.sheet import Sheet, fold

_CODE_AND_NAME = re.compile(r"\[([^\]]+)\] ?(.*)")  # Odoo's "[0042] Bracket"
_MOST_COMPARISONS = 10_000  # of names, in looking for the nearest one


@dataclass(eq=False)
class Entry:
    """A part of the problem, and the row that it came from."""

    data: dict[str, Any]
    table: Table
    row: Row | None
    sound: bool = True  # False once it has a fault, so that the fault is not reported twice

    def text(self, field: str) -> str:
        return self.table.text(self.row, field) if self.row else ""

    def fault(self, field: str | None, code: str, detail: str) -> None:
        self.table.fault(self.row, field, code, detail)


class Spellings:
    """Names that differ only in case, spacing or a last period are one: the first that was met."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._respelled: dict[str, str] = {}

    def of(self, text: str) -> str:
        name = self._first.setdefault(spelling(text), text)
        if name != text:
            self._respelled[text] = name
        return name

    def report(self, table: Table) -> None:
        report_matches(table, self._respelled, "names_matched")
        self._respelled.clear()


@dataclass
class Catalog:
    products: dict[str, Entry] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)  # the products' descriptions
    pack_sizes: dict[str, float] = field(default_factory=dict)  # by product
    anywhere: set[str] = field(default_factory=set)  # products whose row says "all machines"
    set_up_now: list[Entry] = field(default_factory=list)  # product rows that are marked so
    tools: dict[str, Entry] = field(default_factory=dict)  # by their `spelling`
    moves: dict[str, Entry] = field(default_factory=dict)  # likewise: move time and location
    machines: dict[str, Entry] = field(default_factory=dict)
    # By field and `loose` name: the machines of each group, calendar and changeover matrix, and
    # each machine's alternatives. A subcontractor is a group without machines.
    groups: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    setups: dict[str, float] = field(default_factory=dict)  # by machine, for any product
    operations: dict[str, dict[str, Any]] = field(default_factory=dict)  # by their `loose` name
    operation_rows: dict[int, Entry] = field(default_factory=dict)  # by the `id()` of their data
    inherited: set[int] = field(default_factory=set)  # the `id()` of each run that a base timed
    routing_users: dict[str, list[str]] = field(default_factory=dict)  # products, by `loose` number
    speeds: dict[str, float] = field(default_factory=dict)  # by machine, where not 1
    free_from: dict[str, date] = field(default_factory=dict)  # by machine; closed until then
    retired: set[str] = field(default_factory=set)  # machines that are out of service
    every_machine: dict[str, Any] = field(default_factory=dict)  # fields that none has of its own
    changeovers: list[Entry] = field(default_factory=list)  # fitted from a log
    machines_listed: bool = False  # a table lists them all, so no other table can add one
    sheets: dict[str, list[Sheet]] = field(default_factory=dict)  # by kind, even if not yet read
    complete: bool = True  # False if a table that names products could not be read
    _comparisons: int = 0
    _machine_names: dict[str, str] = field(default_factory=dict)
    _spellings: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    @property
    def has_plant(self) -> bool:
        """A table other than the orders names machines."""
        return any(entry.table.kind != "orders" for entry in self.machines.values())

    def add(self, entry: Entry, name: str = "") -> None:
        product = entry.data["id"]
        self.products[product] = entry
        self._spellings[loose(product)].add(product)
        if parts := _CODE_AND_NAME.fullmatch(product):
            self._spellings[loose(parts[1])].add(product)
            name = name or parts[2]
        if name:
            self.names[product] = name
            self._spellings[_by_name(name)].add(product)

    def find(self, text: str, *, by_name: bool = True) -> str | None:
        """The one product that a cell names: exactly, else by a looser spelling, else by name."""
        if text in self.products:
            return text
        parts = _CODE_AND_NAME.fullmatch(text)
        if parts and parts[1] in self.products:
            return parts[1]
        keys = [loose(text), _by_name(text)] if by_name else [loose(text)]
        keys += [loose(parts[1]), loose(parts[2])] if parts else []
        keys += [loose(text.partition(": ")[0])]  # ERPNext's "0042: Bracket"
        keys += [loose(text.rpartition(" : ")[2])]  # NetSuite's "Parts : 0042"
        found = next((self._spellings[key] for key in keys if key in self._spellings), set())
        return next(iter(found)) if len(found) == 1 else None

    def find_in_heading(self, text: str) -> str | None:
        """The product above a group of lines, as in "Item: 0042 Bracket (3)"."""
        text = text if self.find(text) else group_name(text)
        first, _, rest = text.partition(" ")
        if not text or vocabulary.pattern("total").fullmatch(fold(rest)):
            return None
        return self.find(text) or self.find(first.rstrip(":,"), by_name=False)

    def find_or_add(self, text: str, table: Table, row: Row) -> str:
        if (product := self.find(text)) is None:
            parts = _CODE_AND_NAME.fullmatch(text)
            product = parts[1] if parts else text
            self.add(Entry({"id": product}, table, row), parts[2] if parts else "")
        return product

    def add_machine(self, entry: Entry, *aliases: str) -> None:
        name = entry.data["id"]
        self.machines[name] = entry
        self._machine_names[loose(name)] = name
        for alias in filter(None, aliases):
            self._machine_names.setdefault(loose(alias), name)

    def find_machine(self, text: str) -> str | None:
        return text if text in self.machines else self._machine_names.get(loose(text))

    def machine(self, text: str, table: Table, row: Row | None) -> str | None:
        """The machine that a cell names. A new name adds one, unless a table lists them all."""
        if text and self.find_machine(text) is None and not self.machines_listed:
            self.add_machine(Entry({"id": text}, table, row))
        return self.find_machine(text)

    def routing_of(self, order: Entry) -> list[dict[str, Any]]:
        product = self.products[order.data["product"]].data
        return list(order.data.get("operations") or product.get("operations", ()))

    def families(self) -> set[str]:
        return families_of(self.products.values())

    def unknown(self, text: str) -> str:
        self._comparisons += len(self.products)
        names = tuple(self.products) if self._comparisons <= _MOST_COMPARISONS else ()
        hint = suggestion(text, names) or " Add it to the products or the history."
        return f"There is no product {quoted(text)}.{hint}"


def report_matches(table: Table, matches: dict[str, str], code: str) -> None:
    inexact = [f"{quoted(a)} as {quoted(b)}" for a, b in matches.items() if a != b]
    if inexact:
        more = f" and {len(inexact) - 10:,} more" if len(inexact) > 10 else ""
        table.warn(code, f"read {', '.join(inexact[:10])}{more}.")


def rows_of(entries: Iterable[Entry]) -> list[Row]:
    return [entry.row for entry in entries if entry.row]


def families_of(products: Iterable[Entry]) -> set[str]:
    parts = (own for entry in products for own in (entry.data, *entry.data.get("operations", ())))
    return {own["family"] for own in parts if "family" in own}


def runs_of(data: dict[str, Any]) -> list[dict[str, Any]]:
    """What a product or an order does on machines: its operations, or else itself."""
    return [own for own in data.get("operations", [data]) if not own.get("outside")]


def has_times(product: dict[str, Any]) -> bool:
    return "run_time" in product or "operations" in product


def loose(text: str) -> str:
    """Spreadsheets drop the leading zeros of a number, and SAP adds more."""
    if number := re.fullmatch(r"(\d+)(?:[.,]0)?", text):
        return number[1].lstrip("0")
    return spelling(text)


def spelling(text: str) -> str:
    """A name without its case, its spaces and a last period."""
    return unicodedata.normalize("NFKC", text).casefold().replace(" ", "").rstrip(".")


def _by_name(name: str) -> str:
    return "\0" + spelling(name)  # which no id can clash with
