"""Which column holds which field.

The option `column` counts first, then a whole heading, then the parts of a heading where the
cells bear them out, and last, for what an order cannot do without, the cells alone.
"""

import itertools
import re
from collections.abc import Callable, Mapping

from sdastar.schema.base import quoted
from sdastar.tables.cells import dates, numbers
from sdastar.tables.columns import headings, values, vocabulary
from sdastar.tables.columns.table import Table, is_blank
from sdastar.tables.columns.vocabulary import CLUES, REQUIRED, Content
from sdastar.tables.detection import matching
from sdastar.tables.files.sheet import Cell, as_text, fold
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog

Test = Callable[[Cell], object]

_SAMPLE = 100  # cells that are looked at to tell what a column holds
_TESTS: dict[Content, Test] = {
    "text": lambda cell: True,
    "number": lambda cell: numbers.with_suffix(cell)[0],
    "date": lambda cell: dates.readings(cell) or dates.week_of(as_text(cell)),
    "flag": values.is_flag,
    "time": lambda cell: (
        numbers.of_cell(cell) or numbers.span_readings(cell) or dates.time_of_day(cell) is not None
    ),
    "moment": lambda cell: (
        dates.readings(cell) or (dates.time_of_day(cell) is not None and not numbers.of_cell(cell))
    ),
}
# Several columns of these fields are no conflict: each is read, or any one will do.
_MANY = {"status", "customer", "unit", "name", "hold", "holidays", "machine", "step", "kind"}
# Nor are these asked about: the first counts, and the others get a note.
_MINOR = {"operation", "total_time", "delay", "lead_time", "after", "calendar", "outside"}


def map_columns(table: Table, catalog: Catalog) -> None:
    chosen = table.chosen
    table.take_chosen()
    _by_headings(table, chosen)
    asked = {name for name, wanted in chosen.items() if wanted}
    if table.kind == "orders" and {"quantity", "remaining"}.isdisjoint({*table.columns, *chosen}):
        _take_only_count(table)
    for name in CLUES[table.kind]:
        if name not in chosen and not _by_parts(table, name):
            asked.add(name)
    for group in REQUIRED[table.kind]:
        if not any(name in table.columns or name in asked for name in group):
            asked.add(name := group[0])
            if table.may_lack(name):
                continue
            if name in chosen or not _by_content(table, name, catalog):
                table.ask_for(name, f"No column is known to hold the {name}.")
    if (
        "time_unit" in vocabulary.FIELDS[table.kind]
        and table.kind != "history"
        and "time_unit" not in chosen
    ):
        _find_time_unit(table)
    taken = set(table.columns.values())
    for name, places in table.spares.items():
        table.spares[name] = [place for place in places if place not in taken]


def take_spares(table: Table, name: str, test: Callable[[int], object] = lambda _: True) -> None:
    """Read the other columns that a field goes by too."""
    free = [at for at in table.spares.get(name, ()) if at in table.unused() and test(at)]
    table.take(name, *table.places(name), *free)


def take_empty(table: Table, *names: str) -> None:
    """An empty column under a known heading may be filled tomorrow."""
    for name, ranked in matching.candidates(table.kind, table.header.cells).items():
        if name in names and name not in (*table.columns, *table.chosen):
            table.take(
                name,
                *[at for _, at in ranked if at in table.unused() and not table.is_filled(at)][:1],
            )


def drop_unreadable(table: Table, read: Callable[[Table, int], object], *names: str) -> None:
    """A field that a table can do without is given up, with a note, if its cells do not fit."""
    for name in (name for name in names if name in table.columns and name not in table.chosen):
        with table.trial(quiet=True) as faults:
            read(table, table.columns[name])
        if faults:
            what = vocabulary.section("labels", table.kind)[name]
            table.warn_unused(table.columns.pop(name), f"'{what}'", "it changes nothing", name)


def prefer_known_products(table: Table, catalog: Catalog) -> None:
    """Of several columns that could name the product, take the one with most known ids.

    A match by description does not count, since two items may share one.
    """

    def known(place: int) -> int:
        texts = (table.text(row, place) for row in table.rows[:1_000])
        return sum(catalog.find(text, by_name=False) is not None for text in texts)

    def has_their_ids(place: int) -> bool:
        pairs = [(table.text(row, place), table.text(row, best)) for row in table.rows[:100]]
        return 2 * sum(catalog.names.get(own) == name for own, name in pairs) >= len(pairs) > 0

    if "product" in table.chosen or "product" not in table.columns:
        return
    best = max([table.columns["product"], *table.spares.get("product", ())], key=known)
    if not known(best):
        named = {own.words("id") for own in {entry.table for entry in catalog.products.values()}}
        by_heading = (at for at in table.unused() if table.words(at) in named)
        best = next(itertools.chain(by_heading, filter(has_their_ids, table.unused())), best)
    table.take("product", best)


def find_machines(table: Table, catalog: Catalog) -> None:
    """A column of known machines counts under any heading, and so do "Machine 2" and the like."""

    def is_known(place: int) -> bool:
        if any(table.words(place) == own.table.words("group") for own in catalog.machines.values()):
            return True
        return not holds(table, place, "number") and holds(
            table, place, lambda cell: machines.knows(as_text(cell), catalog)
        )

    def is_alternative(place: int) -> bool:
        is_alike = table.words("machine").rpartition(" ")[2] in table.words(
            place
        ).split() and not table.unit(place)
        return table.names(place, "<alternative>") and (
            is_alike or place in table.spares.get("machine", ())
        )

    if catalog.machines and "machine" not in (*table.columns, *table.chosen):
        table.take(
            "machine", *[at for at in (*table.unused(), *table.places("line")) if is_known(at)][:1]
        )
    if "machine" in table.columns and table.kind != "orders":
        table.take("machine", table.columns["machine"], *filter(is_alternative, table.unused()))


def _take_only_count(table: Table) -> None:
    """A "Delivery quantity" is what has been delivered only beside another count."""
    patterns = matching.by_parts("orders", "quantity", table.header.cells) + matching.by_parts(
        "orders", "remaining", table.header.cells
    )
    wanted = {
        headings.words_of(name)
        for name in vocabulary.names(vocabulary.section("last_resort", "orders"))
    }
    own = [
        at
        for at in table.titled()
        if headings.words_of(table.headings[at]) in wanted
        and table.headings[at] not in table.chosen.values()
    ]
    others = [at for at in itertools.chain(*patterns) if at in table.unused() and at not in own]
    if own and not any(holds(table, at, "number") for at in others):
        table.columns = {name: at for name, at in table.columns.items() if at != own[0]}
        table.take("quantity", own[0])


def holds(table: Table, place: int, test: Content | Test) -> bool:
    """Whether most of a column's cells pass the test."""
    filled = (row.cells[place] for row in table.rows if not is_blank(row.cells[place]))
    cells = list(itertools.islice(filled, _SAMPLE))
    passes = _TESTS[test] if isinstance(test, str) else test
    return 2 * sum(bool(passes(cell)) for cell in cells) >= len(cells) > 0


def _by_headings(table: Table, chosen: Mapping[str, str]) -> None:
    needed = {name for group in REQUIRED[table.kind] for name in group}
    for name, ranked in matching.candidates(table.kind, table.header.cells).items():
        free = [pair for pair in ranked if pair[1] not in table.columns.values()]
        filled = [pair for pair in free if table.is_filled(pair[1])]
        if name in chosen or not (usable := filled or (free if name in needed else [])):
            continue
        rank, best = usable[0]
        rivals = [at for other, at in usable[1:] if other == rank and _differ(table, at, best)]
        if rivals and name not in _MANY and name not in _MINOR:
            table.ask_for(name, f"Several columns could hold the {name}.", [best, *rivals])
        table.columns[name] = best
        table.spares[name] = [place for _, place in usable[1:]]


def _by_parts(table: Table, name: str) -> bool:
    """False if the user had to be asked."""
    if name in table.columns and table.is_filled(table.columns[name]):
        return True
    content = CLUES[table.kind][name].holds
    for places in matching.by_parts(table.kind, name, table.header.cells):
        fitting = [at for at in places if at in table.unused() and _fits(table, at, content)]
        if not fitting:
            continue
        is_shift = table.kind == "shifts" and name in ("from", "to")  # a row may have several
        if name in (*_MANY, "product", "id") or is_shift or len(fitting) == 1:
            table.columns[name], *table.spares[name] = fitting
        elif any(
            name in group and table.columns.keys().isdisjoint(group)
            for group in REQUIRED[table.kind]
        ):
            table.ask_for(name, f"Several columns could hold the {name}.", fitting)
            return False
        break
    return True


def _fits(table: Table, place: int, content: Content) -> bool:
    if content == "date" and table.names(place, "<week>"):
        return holds(table, place, lambda c: _TESTS["date"](c) or dates.week_of(f"w{as_text(c)}"))
    return holds(table, place, content)


def _by_content(table: Table, name: str, catalog: Catalog) -> bool:
    """Take the one column that is left with known products, with counts, or with dates to come."""

    def is_count(cell: Cell) -> bool:
        found = numbers.of_cell(cell).values()
        return any(number.is_integer() for number in found) and not _TESTS["date"](cell)

    def is_to_come(cell: Cell) -> bool:
        today = table.job.start.toordinal()
        return any(day.toordinal() >= today for day in dates.readings(cell).values())

    tests: dict[str, tuple[Test, str]] = {
        "product": (lambda cell: catalog.find(as_text(cell)), "(?!)"),
        "quantity": (is_count, r"<money>|\b(number|id|code|weight|deliver|ship|stock|week)"),
        "deadline": (is_to_come, "<other_date>"),
    }
    if table.kind != "orders":
        return False
    test, other = tests[name]
    places = [
        place
        for place in table.unused()
        if not table.names(place, other) and holds(table, place, test)
    ]
    if name == "product" and not places:  # a report may name it only above each group of lines
        firsts = (row for row in table.rows if not table.has(row, "deadline"))
        places = [
            *{
                at
                for row in firsts
                for at, cell in enumerate(row.cells)
                if catalog.find_in_heading(as_text(cell))
            }
        ][:1]
    if len(places) == 1:
        table.columns[name] = places[0]
        heading = quoted(table.heading(name))
        table.warn("assumed", f"{heading} is taken for the {name} by its cells alone. Check that.")
    return len(places) == 1


def _find_time_unit(table: Table) -> None:
    """A column "Unit" that holds "sec" or "h" is that of the times, not of the quantities."""
    for place in (*table.unused(), *(at for name, at in table.columns.items() if name == "unit")):
        words = {fold(table.text(row, place)).rstrip(".") for row in table.rows[:_SAMPLE]} - {""}
        is_named = re.search("unit|uom|einheit|eenheid", table.words(place))
        if (
            is_named
            and words
            and words <= headings.UNITS.keys()
            and "time_unit" not in table.columns
        ):
            table.columns = {name: at for name, at in table.columns.items() if at != place}
            table.columns["time_unit"] = place


def _differ(table: Table, one: int, other: int) -> bool:
    return any(row.cells[one] != row.cells[other] for row in table.rows)
