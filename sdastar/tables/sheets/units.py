"""From the unit in which a line is sold to the one that its product's times are for."""

import re
from collections import defaultdict

from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.files.sheet import Measured, fold
from sdastar.tables.sheets.catalog import Catalog

_SAME = vocabulary.meanings("units")
_PACKS = vocabulary.words("packs")
_PACK_OF = re.compile(r"([a-z]+) ?(?:of|a|de|x|\(|-)? ?(\d{1,6}) ?(?:pcs|stk|units)?\)?")


def unit_factors(
    table: Table, catalog: Catalog, products: dict[int, str], ordered: dict[int, float]
) -> values.Column[float]:
    """What to multiply each row's quantities by, where that is not 1."""
    stated = values.amounts(table, "unit_factor")
    for at, total in values.amounts(table, "stock_quantity", signed=True).items():
        if total > 0 and ordered.get(at):
            stated.setdefault(at, total / ordered[at])
    pack_sizes = values.amounts(table, "pack_size")
    in_heading = _named_in(table.words("quantity") or table.words("remaining"))
    has_formats = any(isinstance(table.cell(row, "quantity"), Measured) for row in table.rows)
    if not (stated or in_heading or has_formats or "unit" in table.columns):
        return {}
    factors: values.Column[float] = {}
    converted = []
    unconverted: dict[tuple[str, str], list[Row]] = defaultdict(list)
    seen: dict[str, set[str]] = defaultdict(set)
    for row in table.rows:
        at, product = row.number, products.get(row.number)
        sold = _sold_in(table, row) or in_heading
        if product is None or not (sold or at in stated):
            continue
        made = _made_in(catalog, product) or _unit(table.text(row, "stock_unit"))
        pack = pack_sizes.get(at) or catalog.pack_sizes.get(product)
        factor = 1.0 if sold == (made or "piece") else stated.get(at) or _factor(sold, made, pack)
        if factor is None and (made or sold in _PACKS):
            unconverted[sold, made].append(row)
        elif factor is None:
            seen[product].add(sold)
        elif factor != 1:
            factors[at] = factor
            converted.append(row)
    if converted:
        example = f"row {converted[0].number} by {factors[converted[0].number]:.6g}"
        table.note(converted, f"quantities are multiplied, as {example}.", "converted")
    _mention(table, unconverted, [product for product, units in seen.items() if len(units) > 1])
    return factors


def _mention(table: Table, unconverted: dict[tuple[str, str], list[Row]], mixed: list[str]) -> None:
    for (sold, made), rows in unconverted.items():
        if sold in _PACKS and made == "piece":
            detail = (
                f"This line is sold by the {sold}, and its product is made by the piece. "
                "Add a column 'Conversion factor', or 'Pack size' to the products."
            )
            for row in rows:
                field = "unit" if table.has(row, "unit") else "quantity"
                table.fault(row, field, "unknown_unit", detail)
        else:
            times = f"are for the unit {quoted(made)}" if made else "name no unit"
            message = f"sold in the unit {quoted(sold)}, while the run times {times}."
            table.note(rows, f"{message} Nothing is converted.", "mixed_units")
    if mixed:
        message = f"orders for {listed(mixed)} differ in their unit of measure; none is converted."
        table.warn("mixed_units", message)


def _factor(sold: str, made: str, pack_size: float | None) -> float | None:
    if made in _PACKS:
        return 1 / pack_size if pack_size and sold == "piece" else None
    if (pack := _PACK_OF.fullmatch(sold)) and _unit(pack[1]) in _PACKS:  # "Box of 12"
        return float(pack[2]) or None
    if sold in _PACKS:
        return pack_size if sold != "pallet" else None
    made, measures = made or "piece", vocabulary.section("sizes").values()
    return next((own[sold] / own[made] for own in measures if {sold, made} <= own.keys()), None)


def _unit(text: str) -> str:
    word = fold(text[:30]).rstrip(".")
    return _SAME.get(word, word)


def _named_in(heading: str) -> str:
    """The pack that a heading such as "qty_cases" names."""
    units = (_SAME.get(word, "") for word in heading.split() if len(word) > 2)
    return next((unit for unit in units if unit in (*_PACKS, "dozen")), "")


def _sold_in(table: Table, row: Row) -> str:
    if table.has(row, "unit"):
        return _unit(table.text(row, "unit"))
    cell = table.cell(row, "quantity")
    return _unit(cell.unit) if isinstance(cell, Measured) else ""


def _made_in(catalog: Catalog, product: str) -> str:
    """By the heading of the run time, as in "Minutes per case"; else by the product's unit."""
    entry = catalog.products[product]
    if entry.row is None or entry.table.kind not in ("products", "routings"):
        return ""
    heading = entry.table.words("run_time") or entry.table.words("rate")
    by_piece = "piece" if re.search(r"\b(piece|pieces|pcs?|stuck\w*|stk)\b", heading) else ""
    return _named_in(heading) or by_piece or _unit(entry.table.text(entry.row, "unit"))
