"""Valkey's append-only log, and the repair of an end that a power cut has torn.

Valkey syncs the log before it answers, so an incomplete end holds nothing that was acknowledged.
"""

import logging
import mmap
import os
import re
import shlex
import shutil
from pathlib import Path

from sdastar.worker import manifest
from sdastar.worker.settings import refusal

_COUNT = re.compile(rb"\*(\d{1,9})\r\n")
_LENGTH = re.compile(rb"\$(\d{1,10})\r\n")
_COMMIT = re.compile(rb"\*1\r\n\$4\r\nEXEC\r\n", re.IGNORECASE)
# Blocks that never reached the disk read as zeros. Nothing that we store has this many in a row.
_ZEROS = bytes(64)

log = logging.getLogger(__name__)


def repair(data_dir: Path, *, thorough: bool) -> None:
    """Cut an incomplete end off the log, keeping a copy. Refuse a log that is damaged before that.

    Reading every command is slow, so unless `thorough` only a log with zeros in it is read.
    """
    path = _last_file(data_dir)
    if not path or not path.stat().st_size:
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if not thorough and data.find(_ZEROS) < 0:
            return
        sound, damaged = examine(data)
        if sound == len(data):
            return
    copy = manifest.set_aside(path, data_dir)
    if damaged:
        raise refusal(_steps(path, copy, sound))
    try:
        shutil.copyfile(path, copy)
        os.truncate(path, sound)
    except OSError as error:
        copy.unlink(missing_ok=True)
        detail = f"The end of {path} is incomplete, and no copy of it can be kept"
        raise refusal(f"{detail}: {error.strerror}.") from None
    log.warning("Cut an incomplete end off Valkey's log. The file as it was is kept as %s", copy)


def examine(data: mmap.mmap) -> tuple[int, bool]:
    """How many bytes hold whole transactions, and whether any was committed beyond those."""
    end = zeros if (zeros := data.find(_ZEROS)) >= 0 else len(data)
    sound = position = 0
    in_transaction = False
    while command := _command_at(data, position, end):
        name, position = command
        in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
        if not in_transaction:
            sound = position
    return sound, bool(_COMMIT.search(data, position))


def _command_at(data: mmap.mmap, position: int, end: int) -> tuple[bytes, int] | None:
    """The name of the command and where the next begins, if it is whole (the RESP format)."""
    if not (count := _COUNT.match(data, position, end)):
        return None
    name, position = b"", count.end()
    for _ in range(int(count[1])):
        if not (length := _LENGTH.match(data, position, end)):
            return None
        position = length.end() + int(length[1]) + 2
        if position > end or data[position - 2 : position] != b"\r\n":
            return None
        name = name or data[length.end() : position - 2].upper()
    return name, position


def _last_file(data_dir: Path) -> Path | None:
    listed = manifest.listed(manifest.read(data_dir))
    paths = [data_dir / manifest.FOLDER / name for name, has_commands in listed if has_commands]
    return paths[-1] if paths and paths[-1].exists() else None


def _steps(path: Path, copy: Path, sound: int) -> str:
    size, quoted = path.stat().st_size, shlex.quote(str(path))
    return (
        f"Valkey's log is damaged after byte {sound:,} of {size:,}, with jobs stored beyond that. "
        "Nothing has been changed. Either restore a backup into a new folder with `sdastar "
        "restore`, or give up what was stored after the damage, and start again:\n"
        f"  cp {quoted} {shlex.quote(str(copy))}\n"
        f"  dd if=/dev/null of={quoted} bs=1 seek={sound}"
    )
