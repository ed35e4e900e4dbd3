"""Import damaged files of every format, each under a cap on time and memory.

python -m tests.tables.fuzzing [FILES [SEED]] prints each file's number that gives neither a problem
nor a list of faults, and writes that file to the present folder.
"""

import functools
import io
import random
import re
import struct
import sys
import zipfile
from datetime import datetime
from multiprocessing import get_context
from pathlib import Path

from sdastar import InvalidInput
from sdastar.app.api.call_limits import run_limited
from tests.tables import formats, old_xls
from tests.tables.books import ORDERS, load, workbook

SECONDS, MEMORY = 5, 256 * 1024**2
BATCH = 50  # files to a process

HEADINGS = ["Order", "Product", "Quantity", "Deadline", "Hours"]
PLAIN = [
    HEADINGS,
    ["K-1", "Träger 7", 2400, "2027-03-19", 1],
    ["K-2", "0815", 7.5, "2027-03-04", 2],
]
FORMATTED = [
    HEADINGS,
    [1, "Träger 7", (24, '0 "pcs"'), (datetime(2027, 3, 19), formats.DAY), (0.25, formats.CLOCK)],
    [2, "0815", (0.5, "0%"), (datetime(2027, 3, 4, 16), formats.STAMP), (1.5, formats.HOURS)],
]
NUMBERS = (0, 1, 2, -1, -2, 255, 65_535, 10**6, 2**31 - 1, 2**32 - 1)
WORDS = [str(it).encode() for it in (*NUMBERS, 10**30, "9" * 5_000, "1e308", "nan", "inf", "", "²")]
MARKS = (
    b'"',
    b"\0",
    b"\r",
    b"\n",
    b";",
    b" ",
    b"\xff",
    b"(",
    b"[",
    b"\\",
    b"0",
    b"-",
    b"<a>",
    b"&#1;",
)


@functools.cache
def samples():
    written = (formats.xlsx, formats.xls, formats.xlsb, formats.ods)
    return [
        *(write(FORMATTED, from_1904) for write in written for from_1904 in (False, True)),
        workbook(lambda book: book["A"].merge_cells("D2:D3"), A=PLAIN),
        *(old_xls.bare(PLAIN, version) for version in (2, 4)),
        old_xls.contained(old_xls.bare(PLAIN, 3)),
        *(ORDERS.encode(encoding) for encoding in ("utf-8", "utf-16", "cp1252")),
    ]


def spoiled(data, rng):
    """Changed in a way that a parser is likely to meet, and not only to stop at."""
    at = rng.randrange(len(data) + 1)
    match rng.randrange(7):
        case 0 | 1 if numbers := list(re.finditer(rb'\d+|(?<==")[^"]*', data)):
            found = rng.choice(numbers)
            return data[: found.start()] + rng.choice(WORDS) + data[found.end() :]
        case 2:
            return data[:at] + rng.choice(MARKS) * rng.choice([1, 2, 50_000]) + data[at:]
        case 3:
            end = at + rng.randrange(200)
            return data[:at] + data[at:end] * rng.choice([0, 2, 500]) + data[end:]
        case 4:
            special = struct.pack("<d", rng.choice([float("nan"), float("inf"), 1e308, -1e9, 3e6]))
            return data[:at] + special + data[at + 8 :]
    size = rng.choice([1, 2, 4])
    number = rng.choice([*NUMBERS, rng.randrange(20), rng.randrange(2**32)]) % 256**size
    return data[:at] + number.to_bytes(size, "little") + data[at + size :]


def damaged_file(number):
    rng = random.Random(number)
    data = rng.choice(samples())
    is_packed = data.startswith(b"PK") and rng.random() < 0.9  # or checksums would stop it all
    if is_packed:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {it: archive.read(it) for it in archive.namelist()}
        names = [it for it in parts if "theme" not in it and "docProps" not in it]
        names += [it for it in names if "sheet1" in it] * 4
    else:
        parts, names = {"": data}, [""]
    for name in rng.choices(names, k=rng.choice([1, 1, 2, 4])):
        parts[name] = spoiled(parts[name], rng)
    return formats.zipped(parts) if is_packed else parts[""]


def _import_all(files, connection):
    for number, data in files.items():
        connection.send(number)
        error, _ = run_limited(lambda data=data: load(orders=data), SECONDS, MEMORY)
        if error and not isinstance(error, InvalidInput):
            connection.send(f"{type(error).__name__}: {str(error)[-600:]}")
    connection.send(None)


def failures(files):
    """What went wrong, for each key of `files` whose import crashed or passed a cap."""
    found, context = {}, get_context("forkserver")
    context.set_forkserver_preload([load.__module__, run_limited.__module__, formats.__name__])
    while files:
        ours, theirs = context.Pipe()
        process = context.Process(target=_import_all, args=(files, theirs))
        process.start()
        theirs.close()
        files = dict(files)
        try:
            while (message := ours.recv()) is not None:
                if message in files:
                    del files[last := message]
                else:
                    found[last] = message
        except EOFError:
            process.join()
            found[last] = f"Ended by signal {-process.exitcode}"
        process.join()
    return found


def main(count=10_000, seed=0):
    failed = False
    for first in range(seed, seed + count, BATCH):
        files = {number: damaged_file(number) for number in range(first, first + BATCH)}
        for number, what in failures(files).items():
            print(number, what, flush=True)
            Path(f"damaged-{number}").write_bytes(files[number])
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
