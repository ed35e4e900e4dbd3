"""Between tables and a profile: finding each sheet's entry, applying it, and writing it."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import chain
from typing import Any, NamedTuple

from sdastar.schema.base import quoted
from sdastar.tables.columns import headings
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.columns.vocabulary import KINDS, SEVERAL, Kind
from sdastar.tables.detection import matching
from sdastar.tables.files.sheet import Sheet, fold
from sdastar.tables.job import Job
from sdastar.tables.profile import TableProfile

_ALIKE = 0.5  # the share of headings that a file of another name must have in common with an entry
MISMATCH = "profile_mismatch"


class Source(NamedTuple):
    kind: Kind
    sheet: Sheet
    entry: TableProfile | None = None
    header: int | None = None  # the index of the row of headings, where the entry shows it


def match(sheets: list[Sheet], key: str, job: Job) -> tuple[list[Source], list[Sheet]]:
    """The tables that the profile knows in one file, and the sheets of which it says nothing."""
    if job.options.profile is None:
        return [], sheets
    entries = job.options.profile.tables
    namesake = _namesake(sheets, entries)
    present = {sheet.name for sheet in sheets}
    of_file = [entry for entry in entries if entry.file == namesake]
    free = [entry for entry in entries if entry.file != namesake or entry.sheet not in present]
    sources, rest = [], []
    for sheet in sheets:
        own = [entry for entry in of_file if entry.sheet == sheet.name or len(sheets) == 1]
        if own and all(e.kind == "ignored" for e in own) and (key not in KINDS or len(sheets) > 1):
            continue
        usable = [entry for entry in (*own, *free) if _may_hold(sheet, entry.kind, key, job)]
        if found := _best(sheet, usable, own, job, is_named=key in KINDS and len(sheets) == 1):
            sources += _with_companions(found, entries, key)
        else:
            rest.append(sheet)
    return sources, rest


def mention_unknown(sheets: list[Sheet], job: Job, *, is_whole_file: bool) -> None:
    file, names = sheets[0].file, listed(sheet.name or sheet.file for sheet in sheets)
    if is_whole_file:
        advice = "Import this file without the profile, and save a new one."
        job.refuse(MISMATCH, f"No table of the profile has these headings. {advice}", file=file)
    else:
        job.warn(MISMATCH, f"{file}: did not read {names}, which the profile does not know.")


def mention_absent(given: Collection[str], job: Job) -> None:
    """For an import without a base. `given` are the kinds of its tables."""
    entries = job.options.profile.tables if job.options.profile and not job.is_preview else []
    for kind, file in {
        e.kind: e.file for e in entries if e.kind not in (*given, "ignored")
    }.items():
        job.warn(MISMATCH, f"The profile has a table of {kind} ({file}), and none is given.")


def encoding_of(file: str, job: Job) -> str | None:
    """That of the file of this name, or else the only one in the profile."""
    entries = [e for e in job.options.profile.tables if e.encoding] if job.options.profile else []
    found = {e.encoding for e in entries if e.file == file}
    found = found or {e.encoding for e in entries if not job.is_preview}
    return found.pop() if len(found) == 1 else None


def follow(table: Table, entry: TableProfile) -> None:
    """Give a table all that its entry says. The options `column` and `rule` overrule that."""

    def by_place(said: Mapping[str, Any]) -> dict[int, Any]:
        return {at: said[name] for name in said if (at := table.find(name)) is not None}

    table.entry, table.rules = entry, entry.rules | table.rules
    table.units, table.per = by_place(entry.units), by_place(entry.per)
    # In a preview, an answer about one export's dates does not pass to another's of like headings.
    stems = (re.sub(r"[\W\d_]", "", fold(name)) for name in (entry.file, table.sheet.file))
    if len(set(stems)) == 1 or not table.job.is_preview:
        table.styles = entry.model_dump(include={"date_order", "decimal"}, exclude_none=True)
    if entry.columns is None:
        return
    gone = []
    for field, names in _needed(entry).items():
        places = list(by_place(dict.fromkeys(names)))
        table.take(field, *(places if field in SEVERAL[table.kind] else places[:1]))
        gone += [(field, name) for name in names if table.find(name) is None]
    table.take_chosen()
    for field, name in (gone := [own for own in gone if own[0] not in table.chosen]):
        why = f"The profile reads the {field} from {quoted(name)}, and there is no such column."
        table.ask_for(field, why, code=MISMATCH)
    for field in table.lacking() if not gone else ():
        if not table.is_matrix or field == "from":
            table.ask_for(field)
    if not table.is_matrix:
        _mention_new(table, set(map(table.find, entry.ignored)))


def entry_of(table: Table) -> TableProfile:
    """An empty column is not listed as ignored, so that it counts as new once it is filled."""
    name, used, whole = table.headings.__getitem__, table.used(), table.whole()
    data = {
        "file": table.sheet.file,
        "sheet": table.sheet.name,
        "kind": table.kind,
        "columns": {field: [*map(name, table.places(field))] for field in table.columns},
        "ignored": [name(at) for at in table.titled() if at not in used and whole.is_filled(at)],
        "units": {name(at): unit for at, unit in table.units.items() if at in used},
        "per": {name(at): count for at, count in table.per.items() if at in used},
        "rules": table.rules,
        "encoding": table.job.encodings.get(table.sheet.file),
        **{key: min(fits) for key, fits in table.styles_read.items() if len(fits) == 1},
    }
    given = {key: own for key, own in (data | table.styles).items() if own or key == "columns"}
    return TableProfile.model_validate(given)


def _needed(entry: TableProfile) -> dict[str, list[str]]:
    """The columns of a matrix come and go with the products."""
    is_matrix = entry.rules.get("rows") in ("from", "to")
    return {f: names for f, names in (entry.columns or {}).items() if not is_matrix or f != "time"}


def _mention_new(table: Table, ignored: set[int | None]) -> None:
    known = matching.candidates(table.kind, table.header.cells).items()
    fields = {at: name for name, own in reversed(known) if not table.reads(name) for _, at in own}
    for place in (at for at in table.unused() if at not in ignored and table.is_filled(at)):
        table.explained.add(place)
        offers = [table.offer(fields[place], place)] if place in fields else []
        message = f"{table.quoted(place)} is new to the profile, so it is not used."
        table.warn(MISMATCH, message, *offers)


def _namesake(sheets: list[Sheet], entries: list[TableProfile]) -> str | None:
    """The profile's file of this name, or else its workbook with most of these sheets."""
    if any(entry.file == sheets[0].file for entry in entries):
        return sheets[0].file
    names = {sheet.name for sheet in sheets}
    shared = Counter(file for file, _ in {(e.file, e.sheet) for e in entries if e.sheet in names})
    return next((file for file, n in shared.most_common(1) if n > max(1, len(names) / 2)), None)


def _may_hold(sheet: Sheet, kind: str, key: str, job: Job) -> bool:
    wanted = job.options.sheet_of(kind)
    is_wanted = wanted is None or sheet.name is None or sheet.is_named(wanted)
    return is_wanted and kind != "ignored" and (key == kind or key not in KINDS)


def _best(
    sheet: Sheet, entries: list[TableProfile], own: list[TableProfile], job: Job, *, is_named: bool
) -> Source | None:
    """The entry with the most headings in common. `own` have the sheet's name, and go first."""
    titles = headings.of_top_rows(sheet.rows)
    rows = [{headings.words_of(n) for n in row if not n.startswith("[column ")} for row in titles]
    ranked = []
    for entry in entries:
        assert entry.kind != "ignored"
        is_own = any(entry is other for other in own)
        if entry.columns is None:
            ranked += [((True, 1.0, True), Source(entry.kind, sheet, entry))] * (is_own or is_named)
            continue
        names = set(map(headings.words_of, chain(entry.ignored, *entry.columns.values())))
        shares = [len(names & row) / max(len(names | row), 1) for row in rows]
        share, header = max(shares), shares.index(max(shares))
        if job.is_preview:  # which proposes anew where an entry no longer fits
            needed = chain(*_needed(entry).values())
            found = (headings.find_heading(name, titles[header]) for name in needed)
            fits = share >= _ALIKE and None not in found
        else:
            fits = share >= _ALIKE or (share > 0 and (is_own or is_named))
        if fits:
            merit = is_own and share >= _ALIKE, share, is_own
            ranked.append((merit, Source(entry.kind, sheet, entry, header)))
        elif is_own and job.is_preview:
            message = "its columns have changed, so your earlier choices for it are not used."
            job.warn(MISMATCH, message, sheet=sheet)
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _with_companions(source: Source, entries: list[TableProfile], key: str) -> list[Source]:
    """A table of machines with a row for each product is one of products too."""
    assert source.entry is not None
    place = source.entry.file, source.entry.sheet
    of_sheet = (entry for entry in entries if (entry.file, entry.sheet) == place)
    both = {entry.kind: entry for entry in of_sheet if entry.kind in ("machines", "products")}
    if len(both) < 2 or key == "products":
        return [source]
    return [source._replace(kind=kind, entry=both[kind]) for kind in KINDS if kind in both]
