"""The survey of an xls file's records (BIFF, as [MS-XLS] defines its last version).

xlrd works through every record, and one damaged hyperlink or defined name can cost it gigabytes.
So it sees only the records of cells and their formats, once the cells have been counted.
"""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from sdastar.tables.files.sheet import Range
from sdastar.tables.files.survey import Survey

# Excel up to version 4, and many programs since, write the records without a container.
BARE = re.compile(rb"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")

# Where a kind of record has several numbers, they are those of different versions.
_BEGIN = {0x009, 0x209, 0x409, 0x809}
_END, _CONTINUED, _SHEET, _SHARED_TEXTS, _MERGED, _NUMBERS = 0x0A, 0x3C, 0x85, 0xFC, 0xE5, 0xBD
_CELLS = {2, 3, 4, 5, 6, 0x203, 0x204, 0x205, 0x206, 0x406, 0x27E, 0xD6, 0xFD, _NUMBERS}
_KEPT = {
    *_BEGIN,
    *_CELLS,
    *(_END, _SHEET, _SHARED_TEXTS, _MERGED),
    *(0x007, 0x207),  # a formula's text
    *(0x000, 0x200, 0x008, 0x208),  # the dimensions, and a row
    *(0x022, 0x02F, 0x042),  # the epoch, the password and the code page
    *(0x01E, 0x41E, 0x01F, 0x056),  # number formats, and how many are built in
    *(0x043, 0x243, 0x443, 0x0E0, 0x044),  # styles
}
_WHOLE_BOOK, _WORKSHEET = 0x0005, 0x0010  # what a first record says follows

Record = tuple[int, bytes]


class Extent(NamedTuple):
    """The rows and columns in which a sheet has values, and its merged cells."""

    height: int
    width: int
    merged: list[Range]


class BiffRecords:
    def __init__(self, stream: bytes, survey: Survey) -> None:
        self.stream, self.survey = stream, survey
        self.extents: list[Extent] = []
        self.size = 0  # of the records that have been read

    def checked(self) -> bytes:
        """The stream that xlrd may see. Afterwards `extents` has an entry for each worksheet."""
        (holds,) = struct.unpack_from("<H", self.stream, 6)
        if holds == _WORKSHEET:
            return self._sheet(0)
        if holds != _WHOLE_BOOK:
            raise ValueError("A chart, a macro or a workspace of Excel 4.")
        book = list(self._section(0))
        self._check_shared_texts(book)
        # A sheet's record begins with its place in the stream, and has its type at byte 5.
        sheets = [at for at, (kind, body) in enumerate(book) if kind == _SHEET and not body[5]]
        self.survey.count_sheets(len(sheets))
        sections, place = [], len(_joined(book))
        for at in sheets:
            _, body = book[at]
            sections.append(self._sheet(int.from_bytes(body[:4], "little")))
            book[at] = _SHEET, place.to_bytes(4, "little") + body[4:]
            place += len(sections[-1])
        return b"".join([_joined(book), *sections])

    def _check_shared_texts(self, book: list[Record]) -> None:
        for kind, body in book:
            if kind == _SHARED_TEXTS and 3 * int.from_bytes(body[4:8], "little") > len(self.stream):
                raise ValueError("It claims more texts than it has room for.")

    def _sheet(self, at: int) -> bytes:
        self.survey.begin_sheet()
        kept, merged = [], []
        for kind, body in self._section(at):
            if kind == _MERGED:
                ranges = struct.iter_unpack("<4H", body[2:])
                merged += [((top, left), (bottom, right)) for top, bottom, left, right in ranges]
                continue
            if kind in _CELLS:
                row, column = struct.unpack_from("<HH", body)
                last = int.from_bytes(body[-2:], "little") if kind == _NUMBERS else column
                self.survey.reach(row + 1, last + 1)
            kept.append((kind, body))
        self.extents.append(Extent(self.survey.height, self.survey.width, merged))
        return _joined(kept)

    def _section(self, at: int) -> Iterator[Record]:
        """The kept records from a beginning to its end, without the charts that lie within."""
        depth, is_kept = 0, False
        while True:
            kind, size = struct.unpack_from("<HH", self.stream, at)
            at += 4 + size
            self.size += 4 + size
            if self.size > len(self.stream):
                raise ValueError("A record is cut short, or two sheets share their records.")
            depth += kind in _BEGIN
            if kind != _CONTINUED:
                is_kept = depth == 1 and kind in _KEPT
            if is_kept:
                yield kind, self.stream[at - size : at]
            if not (depth := depth - (kind == _END)):
                return


def _joined(records: list[Record]) -> bytes:
    return b"".join(struct.pack("<HH", kind, len(body)) + body for kind, body in records)
