"""The manifest of Valkey's log. It lists one snapshot, then the files of commands written since.

Valkey takes a folder without a manifest for a new one, and starts empty.
"""

import logging
import os
import re
import shlex
from datetime import UTC, datetime
from pathlib import Path

from sdastar.worker.settings import refusal

FOLDER = "appendonlydir"
MANIFEST = "appendonly.aof.manifest"

_LISTED = re.compile(r"^file ([\w.]+) seq \d+ type ([bi])\b", re.MULTILINE | re.ASCII)
_SNAPSHOT = "appendonly.aof.{}.base.rdb"
_COMMANDS = "appendonly.aof.{}.incr.aof"

log = logging.getLogger(__name__)


def listed(manifest: str) -> list[tuple[str, bool]]:
    """The name of each file, and whether it holds commands and not a snapshot."""
    return [(name, kind == "i") for name, kind in _LISTED.findall(manifest)]


def read(data_dir: Path) -> str:
    """The manifest, or if that is lost or cut short, the one that the log's files call for."""
    stored = _stored(data_dir)
    if {has_commands for _, has_commands in listed(stored)} == {False, True}:
        return stored
    return _from_files(data_dir / FOLDER) or stored


def repair(data_dir: Path) -> None:
    if (manifest := read(data_dir)) == _stored(data_dir):
        return
    path = data_dir / FOLDER / MANIFEST
    try:
        with path.with_suffix(".new").open("w") as file:
            file.write(manifest)
            file.flush()
            os.fsync(file.fileno())
        Path(file.name).replace(path)
    except OSError as error:
        raise refusal(f"{path} is lost, and cannot be written again: {error.strerror}.") from None
    log.warning("%s was missing or damaged, and has been written again", path)


def set_aside(path: Path, data_dir: Path) -> Path:
    """Where to keep `path` as it was before a repair."""
    return data_dir / f"{path.name}.{datetime.now(UTC):%Y%m%dT%H%M%S%f}.damaged"


def _stored(data_dir: Path) -> str:
    path = data_dir / FOLDER / MANIFEST
    return path.read_text(errors="replace") if path.exists() else ""


def _from_files(folder: Path) -> str | None:
    """None if no file holds data. Raises `InvalidInput` if one that is needed is missing.

    A crash during a compaction can leave commands that the newest snapshot already holds. Playing
    those again ends with the same jobs, as long as all later commands follow.
    """
    snapshots, commands = _numbers(folder, _SNAPSHOT), _numbers(folder, _COMMANDS)
    if not commands and snapshots in ([], [1]):  # a first start writes an empty snapshot
        return None
    if not snapshots or not commands or commands[-1] - commands[0] >= len(commands):
        raise refusal(_steps(folder, snapshots, commands))
    lines = [f"file {_SNAPSHOT.format(snapshots[-1])} seq {snapshots[-1]} type b\n"]
    lines += [f"file {_COMMANDS.format(number)} seq {number} type i\n" for number in commands]
    return "".join(lines)


def _numbers(folder: Path, pattern: str) -> list[int]:
    found = (path.name.split(".")[2] for path in folder.glob(pattern.format("*")))
    return sorted(int(number) for number in found if number.isdecimal())


def _steps(folder: Path, snapshots: list[int], commands: list[int]) -> str:
    if commands:
        aside = set_aside(folder, folder.parent)
        choice, step = "set these files aside", ["mv", str(folder), str(aside)]
    else:
        empty = folder / _COMMANDS.format(snapshots[-1])
        choice, step = "give up what was stored after the last snapshot", ["touch", str(empty)]
    return (
        f"{folder} has lost its manifest and a file of jobs. Nothing has been changed. Either "
        f"restore a backup into a new folder with `sdastar restore`, or {choice}, and start "
        f"again:\n  {shlex.join(step)}"
    )
