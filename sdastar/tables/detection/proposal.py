"""A table's part of the profile, where no profile gives it."""

from collections.abc import Callable

from sdastar.tables.columns.table import Table
from sdastar.tables.detection import logs, orders, plant, products, shifts, vendors
from sdastar.tables.detection.mapping import map_columns
from sdastar.tables.sheets.catalog import Catalog

Step = Callable[[Table, Catalog], None]

_COLUMNS: dict[str, Step] = {
    "orders": orders.settle_columns,
    "products": products.settle_columns,
    "routings": products.settle_columns,
    "machines": plant.settle_machines,
    "tools": plant.settle_tools,
    "changeovers": plant.settle_changeovers,
    "shifts": shifts.settle_columns,
    "history": logs.settle_columns,
}
_RULES: dict[str, Step] = {
    "orders": orders.settle_rules,
    "products": products.settle_rules,
    "routings": products.settle_rules,
    "shifts": shifts.settle_rules,
}


def propose_columns(table: Table, catalog: Catalog) -> None:
    """The user's choices count first, then a vendor's layout, then the headings and the cells."""
    if table.kind == "changeovers" and table.rule("rows") != "rules":
        plant.settle_matrix(table, catalog)
        return
    layout = vendors.layout_of(table.kind, table.sheet, table.header.number - 1)
    table.chosen = vendors.columns_of(layout, table) | table.chosen
    map_columns(table, catalog)
    vendors.apply(layout, table)
    _COLUMNS[table.kind](table, catalog)


def check_rules(table: Table, catalog: Catalog) -> None:
    """Propose the rules that the table lacks, and say where its rows speak against the others."""
    if table.kind in _RULES:
        _RULES[table.kind](table, catalog)
