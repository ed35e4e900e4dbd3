"""From the uploaded files to the sheets of each kind of table."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from sdastar.history.records import grouped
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

Uploads = Mapping[str, Sequence[Upload]]


def open_sheets(files: Uploads, job: Job) -> tuple[dict[Kind, list[Source]], list[Sheet]]:
    """The tables by kind, and the other sheets.

    A file that is given as a table takes the place of the workbook's sheet of that kind.
    """
    found, ignored = [], []
    for key, sheets in _read(files, job):
        free = [kind for kind in KINDS if key == "files" or kind not in files]
        wanted = [kind for kind in KINDS if kind == key] or free
        sources, rest = fitting.match(sheets, key, job)
        is_whole = len(rest) == len(sheets)
        if rest and job.options.profile and not job.is_preview:
            fitting.mention_unknown(rest, job, is_whole_file=is_whole)
        elif rest and not (sources and key in KINDS):
            left = [kind for kind in wanted if all(kind != source.kind for source in sources)]
            proposed = kinds.propose(rest, key, left, job, is_whole_file=is_whole)
            sources += [Source(kind, sheet) for kind, sheet in proposed]
        found += (sources := [own for own in sources if own.kind in wanted or key in KINDS])
        ignored += [sheet for sheet in sheets if all(sheet is not own.sheet for own in sources)]
    return grouped(found, lambda source: source.kind), ignored


def _read(files: Uploads, job: Job) -> list[tuple[str, list[Sheet]]]:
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
                    job.assume(f"{file.name}: {note}")
            if isinstance(content, str):
                known_headings = partial(_known, key, job)
                content = [read_delimited(file.name, content, job.limits, known_headings)]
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
        job.assume(f"{file.name}: {note}")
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
