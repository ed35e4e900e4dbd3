"""From the uploaded files to the sheets of each kind of table."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from sdastar.schema.errors import InvalidInput
from sdastar.tables import fitting
from sdastar.tables.detection import kinds
from sdastar.tables.detection.matching import find_header
from sdastar.tables.files import decoding
from sdastar.tables.files.delimited import read_delimited
from sdastar.tables.files.sheet import Cell, Sheet, refuse
from sdastar.tables.files.workbook import is_workbook, read_workbook
from sdastar.tables.fitting import Source
from sdastar.tables.job import Job
from sdastar.tables.model import KINDS, Kind, Upload


@dataclass
class Sheets:
    by_kind: dict[Kind, list[Source]] = field(default_factory=dict)
    ignored: list[Sheet] = field(default_factory=list)


def open_sheets(files: Mapping[str, Sequence[Upload]], job: Job) -> Sheets:
    """A file that is given as a table takes the place of the workbook's sheet of that kind."""
    found = Sheets()
    for key, sheets in _read(files, job):
        wanted = [
            kind
            for kind in KINDS
            if key in (kind, "files") or (key == "workbook" and kind not in files)
        ]
        sources, rest = fitting.match(sheets, key, job)
        if rest and job.options.profile and not job.is_preview:
            fitting.mention_unknown(rest, job, is_whole_file=len(rest) == len(sheets))
        elif rest and not (sources and key in KINDS):
            taken = [source.kind for source in sources]
            proposed = kinds.propose(
                rest,
                key,
                [kind for kind in wanted if kind not in taken],
                job,
                is_whole_file=len(rest) == len(sheets),
            )
            sources += [Source(kind, sheet) for kind, sheet in proposed]
        sources = [source for source in sources if source.kind in wanted or key in KINDS]
        for source in sources:
            found.by_kind.setdefault(source.kind, []).append(source)
        found.ignored += [
            sheet for sheet in sheets if all(sheet is not own.sheet for own in sources)
        ]
    return found


def _read(files: Mapping[str, Sequence[Upload]], job: Job) -> list[tuple[str, list[Sheet]]]:
    contents: list[tuple[str, Upload, list[Sheet] | str | None]] = []
    for key, uploads in files.items():
        for file in _named_apart(uploads):
            try:
                contents.append((key, file, _unpack(file, job)))
            except InvalidInput as error:
                job.faults += error.faults
    unpacked = [content for _, _, content in contents]
    known = _words(unpacked) if None in unpacked else set()
    books = []
    for key, file, content in contents:
        try:
            if content is None:
                encoding = job.options.encoding or fitting.encoding_of(file.name, job)
                content, note = decoding.legacy_text(file, encoding, known)
                job.encodings[file.name] = encoding or decoding.code_page(file.data, known)
                if note:
                    job.warn("assumed", f"{file.name}: {note}")
            if isinstance(content, str):
                content = [
                    read_delimited(file.name, content, job.limits, partial(_known, key, job))
                ]
            if not (sheets := [s for s in content if any(c != "" for row in s.rows for c in row)]):
                raise refuse(file.name, "empty_file", "The file is empty.")
            books.append((key, sheets))
        except InvalidInput as error:
            job.faults += error.faults
    return books


def _named_apart(uploads: Sequence[Upload]) -> Iterable[Upload]:
    """Faults and corrections go by a file's name, so a second "orders.csv" is "orders.csv (2)"."""
    seen = Counter[str]()
    for name, data in uploads:
        seen[name] += 1
        yield Upload(name if seen[name] == 1 else f"{name} ({seen[name]})", data)


def _unpack(file: Upload, job: Job) -> list[Sheet] | str | None:
    """A workbook's sheets, Unicode text, or None for text in a code page."""
    if len(file.data) > job.limits.max_unpacked_bytes:
        detail = f"It has {len(file.data):,} bytes; the limit is {job.limits.max_unpacked_bytes:,}."
        raise refuse(file.name, "too_large", detail)
    if not is_workbook(file.data):
        return decoding.unicode_text(file, job.options.encoding)
    sheets, notes = read_workbook(file, job.limits)
    for note in notes:
        job.warn("assumed", f"{file.name}: {note}")
    return sheets


def _words(contents: Iterable[list[Sheet] | str | None]) -> set[str]:
    """Words beyond ASCII in the files that are Unicode."""
    texts = []
    for content in contents:
        if isinstance(content, str):
            texts.append(content[:500_000])
        elif content:
            texts += [" ".join(map(str, row)) for sheet in content for row in sheet.rows[:5_000]]
    return decoding.foreign_words(" ".join(texts))


def _known(key: str, job: Job, rows: list[list[Cell]]) -> int:
    tried = (key,) if key in KINDS else KINDS
    return max(find_header(kind, rows, job.options.columns_of(kind))[1].known for kind in tried)
