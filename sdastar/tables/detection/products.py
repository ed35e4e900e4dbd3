"""The columns of a table of products or routings, and what its rows mean."""

import itertools
import re
from collections import defaultdict

from sdastar.schema.base import quoted
from sdastar.tables.cells import numbers
from sdastar.tables.columns import headings, values, vocabulary
from sdastar.tables.columns.table import Table, is_blank
from sdastar.tables.detection import matching
from sdastar.tables.detection.mapping import drop_unreadable, find_machines, take_empty, take_spares
from sdastar.tables.files.sheet import Cell, fold
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog

_PER_TIME = re.compile(rf"(?i)(/|\bper) ?({'|'.join(headings.UNITS)})\b")  # the heading of a rate
_NUMBERED = re.compile(vocabulary.parts(r"(<machine>|line|linie|cell|m|mc|l|wc|cnc)[ ._-]?\d{1,3}"))
_OF_OPERATIONS = ("outside", "kind", "lead_time", "delay", "transfer_quantity", "after")


def settle_columns(table: Table, catalog: Catalog) -> None:
    _settle_tool(table)
    _find_machine_columns(table, catalog)
    if table.columns.keys().isdisjoint(("machine_ticks", "machine_times", "machine_rates")):
        find_machines(table, catalog)
    if "run_time" not in table.chosen and _PER_TIME.search(table.heading("run_time")):
        table.columns.setdefault("rate", table.columns.pop("run_time"))  # "Run (pcs/h)"
    _settle_fixed_time(table)
    _settle_pieces(table)
    if {"yield", "scrap"} <= table.columns.keys() and "scrap" not in table.chosen:
        table.warn_unused(table.columns.pop("scrap"), "scrap", "the yield counts")
    rows = table.rules.get("rows") or _rows_shown(table)
    if table.kind == "products" and rows != "operations" and "owner" not in table.columns:
        for name in set(_OF_OPERATIONS) - table.chosen.keys():
            table.take(name)
    drop_unreadable(table, values.moments, "valid_from", "valid_to")
    take_spares(table, "delay")
    if (
        "lead_time" not in (*table.columns, *table.chosen)
        and {"outside", "kind"} & table.columns.keys()
    ):
        table.take(
            "lead_time",
            *[at for at in table.unused() if table.named_unit(at) in ("days", "weeks")][:1],
        )
    for place in table.places("lead_time") if not table.unit("lead_time") else ():
        table.units[place] = "days"
        table.warn("assumed", f"plain numbers under {quoted(table.headings[place])} are days.")
    take_empty(table, "stock", "batch_size", "setup_time", "setup_cost", "family", "valid_to")


def settle_rules(table: Table, catalog: Catalog) -> None:
    if "owner" in table.columns or "id" not in table.columns:
        return
    is_said, shown = "rows" in table.rules, _rows_shown(table)
    rows = table.rule("rows", shown if table.kind == "products" else None)
    if is_said or not table.columns.keys().isdisjoint(("step", "operation")):
        return
    if rows == "operations" and shown:
        choice = table.ruling("rows", "machines", "Read them as a choice of machines")
        table.warn(
            "check_rows",
            "a product's rows are read as the steps of a routing, in their order.",
            choice,
        )
    elif any(len({_stem(name) for name in names}) > 1 for names in _machines_by_product(table)):
        choice = table.ruling("rows", "operations", "Read them as the steps of a routing")
        table.warn("check_rows", "a product's rows are read as a choice of machines.", choice)


def _rows_shown(table: Table) -> str | None:
    """None if no product has several rows."""
    for name in ("step", "operation"):
        if name in table.columns:
            labels = _by_product(table, name)
            return (
                "operations"
                if any(len(set(own)) > 1 for own in labels)
                else "machines"
                if labels
                else None
            )
    routes = _machines_by_product(table)
    return (
        None
        if not routes
        else "operations"
        if 2 * sum(map(vocabulary.are_steps, routes)) > len(routes)
        else "machines"
    )


def _by_product(table: Table, name: str) -> list[list[str]]:
    """A field's cells for each product that has several rows."""
    found: dict[str, list[str]] = defaultdict(list)
    product = ""
    for row in table.rows:
        product = table.text(row, "id") or product
        found[product] += [table.text(row, name)] * table.has(row, name)
    return [own for own in found.values() if len(own) > 1]


def _machines_by_product(table: Table) -> list[list[str]]:
    return [own for own in _by_product(table, "machine") if len(set(own)) > 1][:500]


def _stem(machine: str) -> str:
    return "".join(re.findall("[a-z]+", fold(machine))[:1])


def _settle_tool(table: Table) -> None:
    """A column "Mould num" beside "Mould list" counts the tools, and does not name them."""
    if "tool" not in table.columns or "tool" in table.chosen:
        return
    if all(re.fullmatch(r"\d?", table.text(row, "tool")) for row in table.rows):
        places = itertools.chain(*matching.by_parts("products", "tool", table.header.cells))
        if named := [at for at in places if at in table.unused() and table.is_filled(at)]:
            table.explained.add(table.columns["tool"])
            table.take("tool", named[0])


def _find_machine_columns(table: Table, catalog: Catalog) -> None:
    """Headings such as "Press 1" and "Press 2" name machines, unless their cells do."""

    def has_ticks(place: int) -> bool:
        cells = (row.cells[place] for row in table.rows)
        return not table.unit(place) and all(values.is_flag(c) or is_blank(c) for c in cells)

    guessed = [
        at
        for name in ("machine", "run_time", "rate")
        if name not in table.chosen
        for at in table.places(name)
    ]
    places = [
        place
        for place in sorted([*table.unused(), *guessed])
        if _NUMBERED.fullmatch(fold(machines.in_heading(table, place)))
        and table.is_filled(place)
        and (table.unit(place) or has_ticks(place))
    ]
    places = places if len(places) > 1 else []
    table.columns = {name: at for name, at in table.columns.items() if at not in places}
    for place in table.unused() if "machine" not in table.columns else ():
        if place in places or catalog.find_machine(machines.in_heading(table, place)):
            what = (
                "ticks"
                if has_ticks(place)
                else "rates"
                if _PER_TIME.search(table.headings[place])
                else "times"
            )
            table.take(f"machine_{what}", *table.places(f"machine_{what}"), place)
            if what != "ticks":
                table.warn(
                    "assumed",
                    f"{quoted(table.headings[place])} holds {what.replace('times', 'run times')} "
                    "on that machine.",
                )


def _settle_fixed_time(table: Table) -> None:
    if "fixed_time" not in table.columns or "fixed_time" in table.chosen:
        return
    place, heading = table.columns["fixed_time"], quoted(table.heading("fixed_time"))
    if (
        "run_time" in table.columns
        and not table.unit(place)
        and all(values.is_flag(row.cells[place]) for row in table.rows)
    ):
        table.take("is_fixed", table.columns.pop("fixed_time"))
        message = f"{heading} is read as a tick: that row's time is the same for any quantity."
        table.warn("assumed", message, table.offer("fixed_time", place, "Read it as a time"))
    elif (
        table.columns.keys().isdisjoint(("run_time", "rate"))
        and "batch_size" in table.columns
        and table.names(place, "<of_a_batch>")
    ):
        table.take("run_time", table.columns.pop("fixed_time"))
        table.take("run_sd", *table.places("fixed_sd"))
        table.take("fixed_sd")
        table.take("base_quantity", table.columns["batch_size"])


def _settle_pieces(table: Table) -> None:
    """For how many pieces a run time is."""
    if "cavities" in table.columns and "cavities" not in table.chosen:
        if any(table.names(name, "<of_a_cycle>") for name in ("run_time", "rate", "cavities")):
            table.warn(
                "assumed", f"a cycle makes as many units as {quoted(table.heading('cavities'))}."
            )
        else:
            table.warn_unused(
                table.columns.pop("cavities"), "cavities", "a time is for one unit", "cavities"
            )
    is_said = not {"base_quantity", "cavities"}.isdisjoint({*table.columns, *table.chosen})
    if (
        is_said
        or "run_time" not in table.columns
        or table.names("run_time", r"\b(per|pro|je|unit|piece|pcs?)\b|stuck")
    ):
        return
    counts = [
        at
        for at in table.unused()
        if table.names(
            at, "^(quantity|menge|quantite|cantidad)$|^(lot|batch|los)( ?(size|quantity|grosse))$"
        )
    ]
    counts = [
        at
        for at in (*table.places("batch_size"), *counts)
        if any(_is_several(row.cells[at]) for row in table.rows)
    ]
    counts = [at for at in counts if not table.names(at, "multiple|rounding")]
    if not counts:
        return
    time, count = quoted(table.heading("run_time")), quoted(table.headings[counts[0]])
    if table.names("run_time", "<of_an_operation>"):
        table.take("base_quantity", counts[0])
        choice = table.offer("base_quantity", None, "Read it as for one piece")
        table.warn(
            "check_times",
            f"{time} is read as the time for a batch of as many pieces as {count}.",
            choice,
        )
    else:
        table.explained.add(counts[0])
        choice = table.offer("base_quantity", counts[0], "Read it as for that many")
        message = (
            f"{count} looks like the pieces in a lot, but {time} is read as for one piece, and "
            "not for a whole batch."
        )
        table.warn("check_times", message, choice)


def _is_several(cell: Cell) -> bool:
    return min(numbers.of_cell(cell).values(), default=0) > 1
