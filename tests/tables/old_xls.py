"""Writers of what xlwt does not write: the records of early versions, and small containers."""

import struct


def record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def bare(rows, version, more=b""):
    """A sheet of Excel 2, 3 or 4, or for version 0 as report writers make it: without styles."""
    begin = {
        2: record(0x009, struct.pack("<HH", 2, 0x10)),
        3: record(0x209, struct.pack("<HHH", 0, 0x10, 0)),
        4: record(0x409, struct.pack("<HHH", 0, 0x10, 0)),
        0: record(0x809, struct.pack("<HHHH", 0, 0x10, 0, 0)),
    }
    records = [begin[version], record(0x42, struct.pack("<H", 1252))]
    offset, style, length = (0, bytes(3), "<B") if version == 2 else (0x200, bytes(2), "<H")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            place = struct.pack("<HH", row, column) + style
            if isinstance(cell, str):
                text = struct.pack(length, len(cell)) + cell.encode("cp1252")
                records.append(record(offset + 4, place + text))
            else:
                records.append(record(offset + 3, place + struct.pack("<d", cell)))
    return b"".join([*records, more, record(0x0A)])


def _entry(name, kind, first, size, left=-1, right=-1, child=-1):
    text = f"{name}\0".encode("utf-16-le")
    return struct.pack("<64sHBxiii36xiI4x", text, len(text), kind, left, right, child, first, size)


def _table(numbers):
    return struct.pack(f"<{len(numbers)}i", *numbers).ljust(512, b"\xff")


def contained(stream, *, cycle=False, shared_entries=0):
    """A compound file with a stream of under 4,096 bytes, which lies in small sectors.

    With `cycle`, its last small sector leads to its first. Each of `shared_entries` more entries of
    the directory is both children of the one before.
    """
    small, large = -(-len(stream) // 64), -(-len(stream) // 512)
    links = [(at, at) for at in range(2, 2 + shared_entries)] + [(-1, -1)]
    entries = [_entry("Root Entry", 5, 2, 64 * small, child=1)]
    entries += [_entry("Workbook", 2, 0, len(stream), *links[0])]
    entries += [_entry("Other", 2, -2, 0, *link) for link in links[1:]]
    listed = -(-len(entries) // 4)
    first_entry, end = 2 + large, 2 + large + listed
    chains = [-3, -2, *range(3, first_entry), -2, *range(first_entry + 1, end), -2]
    header = struct.pack(
        "<8s16xHHHHH10xiiiiiiii",
        *(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 0x3E, 3, 0xFFFE, 9, 6),
        *(1, first_entry, 0, 4096, 1, 1, -2, 0),
    )
    return b"".join(
        [
            (header + bytes(4)).ljust(512, b"\xff"),
            _table(chains),
            _table([*range(1, small), 0 if cycle else -2]),
            stream.ljust(512 * large, b"\0"),
            b"".join(entries).ljust(512 * listed, b"\0"),
        ]
    )
