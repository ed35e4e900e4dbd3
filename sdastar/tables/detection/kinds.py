"""Which kind of table a file or a sheet holds."""

import dataclasses
import re
from functools import partial

from sdastar.schema.base import quoted
from sdastar.schema.errors import Choice, Fault
from sdastar.tables.cells import dates, weekdays
from sdastar.tables.columns import headings, vocabulary
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.columns.vocabulary import KINDS, Kind
from sdastar.tables.detection import vendors
from sdastar.tables.detection.matching import Fit, candidates, find_header
from sdastar.tables.detection.proposal import map_columns
from sdastar.tables.detection.signs import holds
from sdastar.tables.files.sheet import Sheet, as_text, fold
from sdastar.tables.job import Job
from sdastar.tables.sheets.catalog import Catalog

# Products come last, as nearly every table has a column of them. A column of machines or tools
# is as common, so those two sheets are known by name alone.
_BY_COLUMNS: tuple[Kind, ...] = ("orders", "history", "changeovers", "shifts", "products")
_DATED_SHEET = re.compile("holiday|closure|overtime|feiertag")  # read beside the weekly shifts
_SAMPLE = 100  # rows below the headings
_OF_A_PRODUCT = (
    "run_time",
    "rate",
    "fixed_time",
    "setup_time",
    "stock",
    "tool",
    "machine",
    "family",
)


def propose(
    sheets: list[Sheet], key: str, kinds: list[Kind], job: Job, *, is_whole_file: bool
) -> list[tuple[Kind, Sheet]]:
    """The tables in a file that was given as `key`. `kinds` are those that it may still hold."""
    if key in KINDS:
        [kind] = kinds
        named = _by_name(kind, sheets, job)
        sheet = named if named and _fits(kind, named, job) else _by_columns(kind, sheets, job)
        sheet = sheet or named or max(sheets, key=partial(_score, kind, job))
        return [(kind, own) for own in (sheet, *_dated_sheets(kind, sheets, sheet))]
    if len(sheets) > 1 or not is_whole_file or (job.options.sheet and key == "workbook"):
        return [
            (kind, own) for kind, found in _of_workbook(sheets, kinds, job).items() for own in found
        ]
    if shown := _kind_shown(sheets[0], job):
        return [(shown, sheets[0])]
    job.warn(
        "file_left_out", "it is not read, as nothing shows which table it holds.", sheet=sheets[0]
    )
    return []


def _kind_shown(sheet: Sheet, job: Job) -> Kind | None:
    """A name counts only where the columns bear it out: a "mould list" may hold the products."""
    if known := vendors.kind_of(sheet):
        return known
    tables = {kind: _trial(kind, sheet, job) for kind in KINDS}
    fit = {kind: table for kind, table in tables.items() if not table.lacking()}
    named = _kind_of(sheet.file.rpartition(".")[0] or sheet.file) or _kind_of(sheet.name)
    if named in fit and named not in ("products", "machines", "tools"):
        return named
    if _is_matrix(sheet) or (
        "changeovers" in fit
        and not holds(fit["changeovers"], fit["changeovers"].columns["from"], "moment")
    ):
        return "changeovers"
    is_log = "history" in fit and _is_log(fit["history"])
    if "orders" in fit and (
        not is_log
        or fit["orders"].names(
            "deadline", r"\b(due|deadline|deliver\w*|promis\w+|need\w*)\b|frist|termin"
        )
    ):
        return "orders"
    if is_log:
        return "history"
    if (
        "shifts" in fit
        and not tables["orders"].names("product", "<product>")
        and _has_days(fit["shifts"])
    ):
        return "shifts"
    lists = [table for kind, table in fit.items() if kind in ("products", "machines", "tools")]
    if tables["products"].names("id", "^(<product>)( (id|code|number))?$") and named != "tools":
        lists = [table for table in lists if table.kind != "tools"]  # which has no use for them
    best = max(lists, key=partial(_merit, named), default=None)
    if best and best.kind == "products" and "step" in best.columns and not _is_distinct(best, "id"):
        return "routings"
    is_bare = best is None or (
        best.kind == "products" and best.columns.keys().isdisjoint(_OF_A_PRODUCT)
    )
    orders = tables["orders"]
    has_dates = len(orders.titled()) > 2 and any(
        holds(orders, at, "date") for at in orders.titled()
    )
    if is_bare and (named == "orders" or (has_dates and named != "products")):
        return "orders"  # whose columns are then asked for
    return best.kind if best else named


def _trial(kind: Kind, sheet: Sheet, job: Job) -> Table:
    """The top of a sheet as a table of that kind. Nothing is said of it."""
    header = find_header(kind, sheet.rows, {})[0]
    top = dataclasses.replace(sheet, rows=[row[:200] for row in sheet.rows[: header + _SAMPLE]])
    options = job.options.model_copy(update={"correction": [], "no_deadline": None})
    table = Table(
        kind, top, header, dataclasses.replace(job, options=options, faults=[], warnings=[])
    )
    map_columns(table, Catalog())
    return table


def _is_distinct(table: Table, name: str) -> bool:
    return len({table.text(row, name) for row in table.rows}) >= 0.9 * len(table.rows)


def _merit(named: Kind | None, table: Table) -> tuple[bool, int, bool, int]:
    """A list begins with the column of what it lists."""
    is_named = table.kind == named
    return (
        is_named and _is_distinct(table, "id"),
        -table.columns["id"],
        is_named,
        len(table.columns),
    )


def _is_log(table: Table) -> bool:
    is_dated = any(
        holds(table, at, "moment")
        for name in ("start", "end", "date")
        for at in table.places(name)
        if not table.names(at, "<valid>")
    )
    has_counts = not table.columns.keys().isdisjoint(("quantity", "total"))
    return is_dated or (
        has_counts and "operation" not in table.columns and not _is_distinct(table, "product")
    )


def _has_days(table: Table) -> bool:
    places = [at for name in ("days", "date", "holidays", "from") for at in table.places(name)]
    is_day = (
        holds(
            table,
            at,
            lambda c: (
                dates.readings(c) or weekdays.days_in(as_text(c)) or weekdays.numbers_in(as_text(c))
            ),
        )
        for at in places
    )
    return "mon" in table.columns or any(is_day)


def _is_matrix(sheet: Sheet) -> bool:
    """Its names across the top stand down the side too."""
    down = {cell for row in sheet.rows[:200] for cell in row[:1] if isinstance(cell, str) and cell}
    return any(
        len(down.intersection(row[1:200])) > max(1, len(row[:200]) // 2) for row in sheet.rows[:5]
    )


def _named_kind(sheet: Sheet) -> Kind | None:
    """A sheet of "Operations" is one of routings if it numbers them."""
    if (kind := _kind_of(sheet.name)) != "products" or "operation" not in fold(sheet.name or ""):
        return kind
    fields = candidates(kind, sheet.rows[find_header(kind, sheet.rows, {})[0]])
    return "routings" if "step" in fields else kind


def _of_workbook(sheets: list[Sheet], kinds: list[Kind], job: Job) -> dict[Kind, list[Sheet]]:
    found: dict[Kind, list[Sheet]] = {}
    for sheet in sheets:
        if (known := vendors.kind_of(sheet)) in kinds and not job.options.sheet_of(known):
            found.setdefault(known, []).append(sheet)
    sheets = [
        sheet
        for sheet in sheets
        if not any(sheet is own for each in found.values() for own in each)
    ]
    for pick, order in (
        (_by_name, (*_BY_COLUMNS, "routings", "machines", "tools")),
        (_by_columns, _BY_COLUMNS),
    ):
        for kind in order:
            if kind in kinds and kind not in found and (best := pick(kind, sheets, job)):
                found[kind] = [best, *_dated_sheets(kind, sheets, best)]
                sheets = [other for other in sheets if all(other is not s for s in found[kind])]
    if "shifts" in kinds and "shifts" not in found and (dated := _dated_sheets("shifts", sheets)):
        found["shifts"] = dated
        sheets = [other for other in sheets if all(other is not sheet for sheet in dated)]
    if free := [sheet for sheet in sheets if sheet.name != "Read me"]:  # as in the template
        names = listed(sheet.name or sheet.file for sheet in free)
        job.warn(
            "sheets_left_out",
            f"{free[0].file}: did not read {names}. Set the option sheet to read one.",
        )
    return found


def _dated_sheets(kind: Kind, sheets: list[Sheet], taken: Sheet | None = None) -> list[Sheet]:
    others = [sheet for sheet in sheets if sheet is not taken and not sheet.hidden]
    return [s for s in others if kind == "shifts" and _DATED_SHEET.search(fold(s.name or ""))]


def _score(kind: Kind, job: Job, sheet: Sheet) -> Fit:
    return find_header(kind, sheet.rows, job.options.columns_of(kind))[1]


def _fits(kind: Kind, sheet: Sheet, job: Job) -> bool:
    return job.options.sheet_of(kind) is not None or _score(kind, job, sheet).complete


def _by_name(kind: Kind, sheets: list[Sheet], job: Job) -> Sheet | None:
    wanted = job.options.sheet_of(kind)
    if wanted is not None:
        found = [s for s in sheets if fold(s.name or "").strip() == fold(wanted).strip()]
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
    scores = [(_score(kind, job, sheet), sheet) for sheet in sheets if not sheet.hidden]
    return _one(kind, [sheet for fit, sheet in scores if fit.complete and fit.known > 1], job)


def _one(kind: Kind, sheets: list[Sheet], job: Job) -> Sheet | None:
    """Whole headings are better than parts, and products with times better than those without."""
    if len(sheets) > 1:
        merits = [(_score(kind, job, sheet).exact, _has_times(kind, sheet)) for sheet in sheets]
        sheets = [
            sheet for sheet, merit in zip(sheets, merits, strict=True) if merit == max(merits)
        ]
    if len(sheets) > 1:
        _ask(kind, sheets, job, "ambiguous_sheet", f"Several sheets could hold the {kind}.")
    return sheets[0] if sheets else None


def _has_times(kind: Kind, sheet: Sheet) -> bool:
    if kind not in ("products", "shifts"):
        return False
    fields = candidates(kind, sheet.rows[find_header(kind, sheet.rows, {})[0]])
    return not fields.keys().isdisjoint(("run_time", "rate", "from"))


def _ask(kind: Kind, sheets: list[Sheet], job: Job, code: str, why: str) -> None:
    names = [sheet.name for sheet in sheets if sheet.name]
    choices = [Choice(option="sheet", value=f"{kind}={name}", label=name) for name in names]
    how = f" Set the option sheet to '{kind}=NAME', with one of {listed(names)}." if names else ""
    job.faults.append(Fault(code=code, detail=why + how, file=sheets[0].file, choices=choices))
