"""A table's part of the profile, where no profile gives it.

The user's choices count first, then a vendor's layout, then a whole heading, then the parts of a
heading where the cells bear them out. The vocabulary's steps then revise that.
"""

from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Table
from sdastar.tables.columns.vocabulary import CLUES, REQUIRED, Kind
from sdastar.tables.detection import logs as logs  # for its signs and actions
from sdastar.tables.detection import matching, orders, plant, products, shifts, vendors
from sdastar.tables.detection.signs import holds
from sdastar.tables.detection.steps import Action, action, among, carry_out
from sdastar.tables.files.sheet import Sheet
from sdastar.tables.job import Job
from sdastar.tables.sheets.catalog import Catalog

_MANY = vocabulary.names(vocabulary.section("any_of_several", "common"))
_MINOR = vocabulary.names(vocabulary.section("first_of_several", "common"))
_RULES: dict[str, Action] = {
    "orders": orders.settle_rules,
    "products": products.settle_rules,
    "routings": products.settle_rules,
    "shifts": shifts.settle_rules,
}


def propose_header(
    kind: Kind, sheet: Sheet, job: Job, catalog: Catalog
) -> tuple[int | None, dict[str, str]]:
    """The index of the row of headings, and the rules that its layout shows."""
    header, fit = matching.find_header(kind, sheet.rows, job.options.columns_of(kind))
    if kind != "changeovers" or fit.complete:
        return header, {}
    # A matrix is known by its products, so it cannot be told while those have faults.
    return plant.find_matrix(sheet, catalog) or (header if catalog.complete else None, {})


def propose_columns(table: Table, catalog: Catalog) -> None:
    if table.is_matrix:
        plant.settle_matrix(table, catalog)
        return
    layout = vendors.layout_of(table.kind, table.sheet, table.header.number - 1)
    table.chosen = vendors.columns_of(layout, table) | table.chosen
    map_columns(table, catalog)
    vendors.apply(layout, table)
    carry_out("steps", table, catalog)


def check_rules(table: Table, catalog: Catalog) -> None:
    """Propose the rules that the table lacks, and say where its rows speak against the others."""
    if table.kind in _RULES:
        _RULES[table.kind](table, catalog)


def mention_suspects(table: Table) -> None:
    """Warn of unused columns that look as if they change the plan, even with a profile."""
    if not table.is_matrix:
        carry_out("suspects", table, Catalog())


def map_columns(table: Table, catalog: Catalog) -> None:
    table.take_chosen()
    _by_headings(table)
    for name in CLUES[table.kind]:
        if name not in table.chosen and not any(map(table.is_filled, table.places(name))):
            _by_parts(table, name)
    carry_out("first_steps", table, catalog)
    asked = {name for name, wanted in table.chosen.items() if wanted}
    missing = [group[0] for group in REQUIRED[table.kind] if asked.isdisjoint(group)]
    for name in (name for name in table.lacking() if name in missing):
        table.ask_for(name)


def _by_headings(table: Table) -> None:
    needed = {name for group in REQUIRED[table.kind] for name in group}
    for name, ranked in matching.candidates(table.kind, table.header.cells).items():
        free = [pair for pair in ranked if pair[1] not in table.columns.values()]
        filled = [pair for pair in free if table.is_filled(pair[1])]
        if name in table.chosen or not (usable := filled or (free if name in needed else [])):
            continue
        (rank, best), *others = usable
        rivals = [at for own, at in others if own == rank and table.texts(at) != table.texts(best)]
        if rivals and name not in _MANY and name not in _MINOR:
            table.ask_for(name, f"Several columns could hold the {name}.", [best, *rivals])
        table.columns[name], table.spares[name] = best, [place for _, place in others]


def _by_parts(table: Table, name: str) -> None:
    content = CLUES[table.kind][name].holds
    for places in matching.by_parts(table.kind, name, table.header.cells):
        fitting = [at for at in places if at in table.unused() and holds(table, at, content)]
        if not fitting:
            continue
        is_shift = table.kind in ("shifts", "crews") and name in (
            "from",
            "to",
        )  # a row may have several
        if name in (*_MANY, "product", "id") or is_shift or len(fitting) == 1:
            table.columns[name], *table.spares[name] = fitting
        elif any(name in group and not table.reads(*group) for group in REQUIRED[table.kind]):
            table.ask_for(name, f"Several columns could hold the {name}.", fitting)
            table.chosen[name] = table.headings[fitting[0]]  # so that nothing else guesses it
        return


@action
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

    if "product" in table.chosen or not table.reads("product"):
        return
    best = max([table.columns["product"], *among("spares", "product", table)], key=known)
    if not known(best):
        named = {own.words("id") for own in {entry.table for entry in catalog.products.values()}}
        by_heading = [at for at in table.unused() if table.words(at) in named]
        best = next(iter(by_heading or filter(has_their_ids, table.unused())), best)
    table.take("product", best)
