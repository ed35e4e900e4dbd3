"""Which kind of table a file or a sheet holds."""

import dataclasses
import re

from sdastar.schema.base import quoted
from sdastar.schema.errors import Choice
from sdastar.tables.columns import headings, vocabulary
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.columns.vocabulary import KINDS, Kind
from sdastar.tables.detection import vendors
from sdastar.tables.detection.matching import Fit, candidates, find_header
from sdastar.tables.detection.proposal import map_columns
from sdastar.tables.detection.signs import Column, holds, sign
from sdastar.tables.detection.steps import is_met
from sdastar.tables.files.sheet import Sheet, fold
from sdastar.tables.job import Job
from sdastar.tables.sheets.catalog import Catalog

# Products come last, as nearly every table has a column of them. A column of machines or tools
# is as common, so those two sheets are known by name alone.
_BY_COLUMNS: tuple[Kind, ...] = ("orders", "history", "changeovers", "shifts", "products")
_LISTS = ("products", "machines", "tools")
_OF_A_PRODUCT = vocabulary.names(vocabulary.section("telling", "products"))
_SAMPLE = 100  # rows below the headings


def propose(
    sheets: list[Sheet], key: str, kinds: list[Kind], job: Job, *, is_whole_file: bool
) -> list[tuple[Kind, Sheet]]:
    """The tables in a file that was given as `key`. `kinds` are those that it may still hold."""
    if key in KINDS:
        [kind] = kinds
        named = _by_name(kind, sheets, job)
        sheet = named if named and _fits(kind, named, job) else _by_columns(kind, sheets, job)
        sheet = sheet or named or max(sheets, key=lambda own: _score(kind, own, job))
        return [(kind, own) for own in (sheet, *_dated_sheets(kind, sheets, sheet))]
    if len(sheets) > 1 or not is_whole_file or (job.options.sheet and key == "workbook"):
        return [(kind, sheet) for sheet, kind in _of_workbook(sheets, kinds, job).items()]
    if shown := vendors.kind_of(sheets[0]) or _kind_shown(sheets[0], job):
        return [(shown, sheets[0])]
    message = "it is not read, as nothing shows which table it holds."
    job.warn("file_left_out", message, sheet=sheets[0])
    return []


def _kind_shown(sheet: Sheet, job: Job) -> Kind | None:
    """A name counts only where the columns bear it out: a "mould list" may hold the products."""
    tables = {kind: _trial(kind, sheet, job) for kind in KINDS}
    fit = {kind: table for kind, table in tables.items() if not table.lacking()}
    named = _kind_of(sheet.file.rpartition(".")[0] or sheet.file) or _kind_of(sheet.name)
    if named in fit and named not in _LISTS:
        return named
    if _is_matrix(sheet):
        return "changeovers"
    for rule in vocabulary.section("kinds", "common"):
        if (table := fit.get(rule["kind"])) and is_met(rule, "", Column(table, 0, Catalog())):
            return table.kind
    lists = [table for kind, table in fit.items() if kind in _LISTS]
    if tables["products"].names("id", "^(<product>)( (id|code|number))?$") and named != "tools":
        lists = [table for table in lists if table.kind != "tools"]  # which has no use for them
    best = max(lists, key=lambda table: _merit(table, table.kind == named), default=None)
    if best and best.kind == "products" and best.reads("step") and _repeats(best, "id"):
        return "routings"
    is_bare = best is None or (best.kind == "products" and not best.reads(*_OF_A_PRODUCT))
    titled = tables["orders"].titled()
    has_dates = len(titled) > 2 and any(holds(tables["orders"], at, "date") for at in titled)
    if is_bare and (named == "orders" or (has_dates and named != "products")):
        return "orders"  # whose columns are then asked for
    return best.kind if best else named


def _trial(kind: Kind, sheet: Sheet, job: Job) -> Table:
    """The top of a sheet as a table of that kind. Nothing is said of it."""
    header = find_header(kind, sheet.rows, {})[0]
    top = dataclasses.replace(sheet, rows=[row[:200] for row in sheet.rows[: header + _SAMPLE]])
    options = job.options.model_copy(update={"correction": [], "no_deadline": None})
    quiet = dataclasses.replace(job, options=options, faults=[], warnings=[])
    map_columns(table := Table(kind, top, header, quiet), Catalog())
    return table


def _repeats(table: Table, column: str | int) -> bool:
    return len(set(table.texts(column))) < 0.9 * len(table.rows)


def _merit(table: Table, is_named: bool) -> tuple[bool, int, bool, int]:
    """A list begins with the column of what it lists."""
    is_list = is_named and not _repeats(table, "id")
    return is_list, -table.columns["id"], is_named, len(table.columns)


@sign
def has_repeats(column: Column) -> bool:
    return _repeats(column.table, column.place)


@sign
def is_logged(column: Column) -> bool:
    return column.holds("moment") and not column.table.names(column.place, "<valid>")


@sign
def is_about_products(column: Column) -> bool:
    return _trial("orders", column.table.sheet, column.table.job).names("product", "<product>")


def _is_matrix(sheet: Sheet) -> bool:
    """Its names across the top stand down the side too."""
    down = {cell for row in sheet.rows[:200] for cell in row[:1] if isinstance(cell, str) and cell}
    tops = (row[:200] for row in sheet.rows[:5])
    return any(len(down.intersection(row[1:])) > max(1, len(row) // 2) for row in tops)


def _named_kind(sheet: Sheet) -> Kind | None:
    """A sheet of "Operations" is one of routings if it numbers them."""
    kind, name = _kind_of(sheet.name), fold(sheet.name or "")
    is_routed = kind == "products" and "operation" in name and "step" in _fields(kind, sheet)
    return "routings" if is_routed else kind


def _of_workbook(sheets: list[Sheet], kinds: list[Kind], job: Job) -> dict[Sheet, Kind]:
    unsaid = [kind for kind in kinds if not job.options.sheet_of(kind)]
    found = {own: kind for own in sheets if (kind := vendors.kind_of(own)) and kind in unsaid}
    tries = [(_by_name, kind) for kind in dict.fromkeys((*_BY_COLUMNS, *KINDS))]
    for pick, kind in tries + [(_by_columns, kind) for kind in _BY_COLUMNS]:
        free = [sheet for sheet in sheets if sheet not in found]
        if kind in kinds and kind not in found.values() and (best := pick(kind, free, job)):
            found |= dict.fromkeys([best, *_dated_sheets(kind, free, best)], kind)
    if "shifts" in kinds and "shifts" not in found.values():
        dated = _dated_sheets("shifts", [sheet for sheet in sheets if sheet not in found])
        found |= dict.fromkeys(dated, "shifts")
    # The template has a sheet "Read me".
    if free := [sheet for sheet in sheets if sheet not in found and sheet.name != "Read me"]:
        message = f"{free[0].file}: did not read {listed(own.name or own.file for own in free)}."
        job.warn("sheets_left_out", f"{message} Set the option sheet to read one.")
    return found


def _dated_sheets(kind: Kind, sheets: list[Sheet], taken: Sheet | None = None) -> list[Sheet]:
    """Holidays and overtime are read beside the weekly shifts."""
    others = [own for own in sheets if kind == "shifts" and own is not taken and not own.hidden]
    return [own for own in others if vocabulary.pattern("dated_sheet").search(fold(own.name or ""))]


def _score(kind: Kind, sheet: Sheet, job: Job) -> Fit:
    return find_header(kind, sheet.rows, job.options.columns_of(kind))[1]


def _fields(kind: str, sheet: Sheet) -> set[str]:
    return set(candidates(kind, sheet.rows[find_header(kind, sheet.rows, {})[0]]))


def _fits(kind: Kind, sheet: Sheet, job: Job) -> bool:
    return job.options.sheet_of(kind) is not None or _score(kind, sheet, job).complete


def _by_name(kind: Kind, sheets: list[Sheet], job: Job) -> Sheet | None:
    if (wanted := job.options.sheet_of(kind)) is not None:
        found = [sheet for sheet in sheets if sheet.is_named(wanted)]
        if not found and sheets:
            _ask(kind, sheets, job, "missing_sheet", f"There is no sheet {quoted(wanted)}.")
        return found[0] if found else None
    found = [sheet for sheet in sheets if not sheet.hidden and _named_kind(sheet) == kind]
    return _one(kind, [sheet for sheet in found if _fits(kind, sheet, job)] or found[:1], job)


def _kind_of(name: str | None) -> Kind | None:
    """The last known word counts: "Production orders" are orders, and an "Order log" is a log."""
    for word in reversed(re.findall(r"[a-z]+", " ".join(headings.words_of(name or "")))):
        for kind in KINDS:
            names = vocabulary.names(vocabulary.section("names", kind))
            if any(word in (known, f"{known}s", f"{known}e", f"{known}en") for known in names):
                return kind
    return None


def _by_columns(kind: Kind, sheets: list[Sheet], job: Job) -> Sheet | None:
    if job.options.sheet_of(kind) is not None:
        return None
    scores = [(_score(kind, sheet, job), sheet) for sheet in sheets if not sheet.hidden]
    return _one(kind, [sheet for fit, sheet in scores if fit.complete and fit.known > 1], job)


def _one(kind: Kind, sheets: list[Sheet], job: Job) -> Sheet | None:
    """Whole headings are better than parts, and products with times better than those without."""
    times = {"run_time", "rate", "from"} if kind in ("products", "shifts") else set()
    merits = {s: (_score(kind, s, job).exact, bool(times & _fields(kind, s))) for s in sheets}
    sheets = [sheet for sheet in sheets if merits[sheet] == max(merits.values())]
    if len(sheets) > 1:
        _ask(kind, sheets, job, "ambiguous_sheet", f"Several sheets could hold the {kind}.")
    return sheets[0] if sheets else None


def _ask(kind: Kind, sheets: list[Sheet], job: Job, code: str, why: str) -> None:
    names = [sheet.name for sheet in sheets if sheet.name]
    choices = [Choice(option="sheet", value=f"{kind}={name}", label=name) for name in names]
    how = f" Set the option sheet to '{kind}=NAME', with one of {listed(names)}." if names else ""
    job.refuse(code, why + how, file=sheets[0].file, choices=choices)
