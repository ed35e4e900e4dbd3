"""Files and text for the commands that work without a server."""

import sys
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from sdastar import Fault, InvalidInput


def read_file(path: Path, most: int) -> bytes:
    """At most `most` bytes; `-` is standard input."""
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(most + 1)
        else:
            with path.open("rb") as file:
                data = file.read(most + 1)
    except OSError as error:
        raise file_fault(path, f"Cannot read it: {error.strerror}.") from None
    if len(data) > most:
        raise file_fault(path, f"It is past the limit of {most:,} bytes.")
    return data


def write_file(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise file_fault(path, f"Cannot write it: {error.strerror}.") from None


def check_output(path: Path, inputs: Sequence[Path]) -> None:
    """Before the work, so that none is wasted and no input is overwritten."""
    if not path.parent.is_dir() or path.is_dir():
        raise file_fault(path, "Name a file in a folder that exists.")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise file_fault(path, "This is an input. Choose another file for the output.")


def file_fault(path: Path, detail: str) -> InvalidInput:
    return InvalidInput([Fault(code="invalid_file", file=plain(str(path)), detail=detail)])


def plain(text: str) -> str:
    """Text in which nothing can steer a terminal."""
    return "".join(
        char if char.isprintable() or char == "\xa0" else ascii(char)[1:-1] for char in text
    )


def say(text: str, *, aside: bool = False) -> None:
    """Print a line, on standard error if it is an aside, whatever the terminal's encoding."""
    stream = sys.stderr if aside else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(plain(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def print_json(text: str) -> None:
    """JSON is UTF-8, whatever the locale. Its controls beyond ASCII are escaped too."""
    sys.stdout.flush()
    escaped = text.translate({code: f"\\u{code:04x}" for code in range(0x7F, 0xA0)})
    sys.stdout.buffer.write(escaped.encode() + b"\n")
    sys.stdout.buffer.flush()


def print_table(rows: Sequence[Sequence[str]], sides: str) -> None:
    """`sides` has < or > for each column. No cell is cut short, so the lines can be searched."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            f"{cell:{side}{width - _width(cell) + len(cell)}}"
            for cell, side, width in zip(row, sides, widths, strict=True)
        )
        say("  ".join(padded).rstrip())


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(unicodedata.combining(char) > 0 for char in text)
