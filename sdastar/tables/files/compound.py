"""The container of an xls file: a compound file, as [MS-CFB] defines it.

xlrd reads these too, but follows a damaged chain of sectors or directory for ever.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

SIGNATURE = b"\xd0\xcf\x11\xe0"

_NAMES = ("workbook", "book")  # a file for two versions of Excel has both


class _Entry(NamedTuple):
    name: bytes
    name_size: int
    left: int
    right: int
    child: int
    first_sector: int
    size: int


class _Sectors(NamedTuple):
    data: bytes
    size: int
    following: Sequence[int] = ()  # for each sector the next of its chain; negative at the end

    def one(self, number: int) -> bytes:
        return self.data[number * self.size : (number + 1) * self.size]

    def chain(self, number: int) -> bytes:
        parts = {}
        while number >= 0:
            if number in parts:
                raise ValueError("A chain of sectors is a cycle.")
            parts[number], number = self.one(number), self.following[number]
        return b"".join(parts.values())


def workbook_stream(data: bytes) -> bytes:
    """Raises `ValueError`, `LookupError` or `struct.error` if the file is damaged."""
    shift, small_shift = struct.unpack_from("<HH", data, 30)
    directory, least_large, small_table = struct.unpack_from("<i4xii", data, 48)
    size = 4096 if shift == 12 else 512
    large = _Sectors(data[size:], size)
    table = b"".join(map(large.one, _table_sectors(data, large)))
    large = large._replace(following=_numbers(table))
    listed = struct.iter_unpack("<64sH2xiii36xiI4x", large.chain(directory))
    entries = [_Entry(*fields) for fields in listed]
    found = {_name(entry): entry for entry in _children(entries)}
    stream = found.get(_NAMES[0]) or found[_NAMES[1]]
    sectors = large
    if stream.size < least_large:  # small streams lie in small sectors, within the root's stream
        following = _numbers(large.chain(small_table))
        sectors = _Sectors(
            large.chain(entries[0].first_sector), 1 << min(small_shift, 9), following
        )
    return sectors.chain(stream.first_sector)[: stream.size]


def _table_sectors(data: bytes, sectors: _Sectors) -> list[int]:
    """Those that hold the table of chains. The header lists 109, and further sectors the rest."""
    found = dict.fromkeys(_numbers(data[76:512]))
    following, count = struct.unpack_from("<ii", data, 68)
    for _ in range(min(count, len(data) // sectors.size)):
        if following >= 0:
            *more, following = _numbers(sectors.one(following))
            found |= dict.fromkeys(more)
    return [number for number in found if number >= 0]


def _children(entries: list[_Entry]) -> Iterator[_Entry]:
    """The entries directly under the root. Deeper ones belong to embedded objects."""
    pending, seen = [entries[0].child], set()
    while pending:
        if (number := pending.pop()) >= 0 and number not in seen:
            seen.add(number)
            pending += [entries[number].left, entries[number].right]
            yield entries[number]


def _name(entry: _Entry) -> str:
    return entry.name[: entry.name_size].decode("utf-16-le", "replace").rstrip("\0").lower()


def _numbers(data: bytes) -> Sequence[int]:
    return struct.unpack_from(f"<{len(data) // 4}i", data)
