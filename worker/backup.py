"""Backups of the embedded Valkey: a zip file with its append-only log.

The log's files only grow, and are replaced as a set when Valkey compacts them. So a set that is
opened together is one moment's state, whether or not the service runs. As the log still holds
all that was deleted since its last compaction, it is compacted first.
"""

import contextlib
import json
import mmap
import os
import shutil
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

from redis import Redis, RedisError, ResponseError

from sdastar import Fault, InvalidInput, __version__
from sdastar.worker import append_log, embedded, keys, manifest, retention
from sdastar.worker.manifest import FOLDER, MANIFEST
from sdastar.worker.settings import refusal

FORMAT = 1

_HEADER = "sdastar-backup.json"
_CHUNK = 1024**2
# What a service leaves behind that has nothing stored.
_BOOKKEEPING = {keys.SERIAL, keys.INDEXED, keys.STATISTICS, keys.WORKERS, keys.PREPARING}


def create(data_dir: Path, target: Path) -> None:
    """Write a backup, in place of an earlier one if there is one, once the new one is whole."""
    if not (data_dir / FOLDER).is_dir():
        raise refusal(f"{data_dir} is not a data folder of sdastar. Name one with --data-dir.")
    if target.exists() and not _is_backup(target):
        raise _fault(target, "It exists and is not a backup, so it is not overwritten.")
    header = {"format": FORMAT, "version": __version__, "created_at": datetime.now(UTC).isoformat()}
    try:
        with (
            _replacing(target) as file,
            _compacted(data_dir) as source,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            archive.writestr(_HEADER, json.dumps(header))
            _copy_log(source, lambda name: archive.open(name, "w", force_zip64=True))
    except OSError as error:
        raise _fault(target, f"The backup cannot be made: {error.strerror}.") from None


def restore(source: Path, data_dir: Path) -> int:
    """Fill a data folder that holds nothing. Returns the number of jobs that it then holds."""
    if not _is_backup(source):
        raise _fault(source, "It is missing, cut short, or not a backup of sdastar.")
    with embedded.in_folder(data_dir) as valkey:
        target = valkey.folder / FOLDER
        if target.exists() and _holds_data(valkey):
            raise refusal(f"{valkey.folder} holds jobs or plants. Restore into another --data-dir.")
        with tempfile.TemporaryDirectory(prefix="restoring-", dir=valkey.folder) as staging:
            _unpack(source, Path(staging, FOLDER))
            with embedded.in_folder(Path(staging)) as trial, trial.running() as redis:
                retention.restart(redis)
                jobs = redis.zcard(keys.ALL_JOBS)
            shutil.rmtree(target, ignore_errors=True)
            Path(staging, FOLDER).rename(target)
    return jobs


@contextlib.contextmanager
def _compacted(data_dir: Path) -> Iterator[Path]:
    """The folder itself if its running Valkey compacts it, and otherwise a compacted copy."""
    with embedded.client_of(data_dir) as redis:
        in_place = _compact(redis)
    if in_place:
        yield data_dir
        return
    with tempfile.TemporaryDirectory(prefix="sdastar-backup-") as name:
        copy = Path(name)
        (copy / FOLDER).mkdir()
        _copy_log(data_dir, lambda name: (copy / FOLDER / name).open("xb"))
        with embedded.in_folder(copy) as valkey, valkey.running() as redis:
            if not _compact(redis):
                raise refusal(f"{copy.parent} has no room for a copy of the data. Set TMPDIR.")
        yield copy


def _compact(redis: Redis) -> bool:
    """Have Valkey replace its log by a snapshot that is taken now. False if it cannot."""
    try:
        _await_compaction(redis)  # its snapshot may be from before a deletion
        try:
            redis.bgrewriteaof()
        except ResponseError as error:
            if "already in progress" not in str(error):
                raise
        _await_compaction(redis)
        return bool(redis.info("persistence")["aof_last_bgrewrite_status"] == "ok")
    except RedisError:
        return False


def _await_compaction(redis: Redis) -> None:
    """Return once the one that is now under way, if any, has ended."""
    first = info = redis.info("persistence")
    while info["aof_rewrite_in_progress"] and info["aof_rewrites"] == first["aof_rewrites"]:
        time.sleep(0.02)
        info = redis.info("persistence")


def _copy_log(data_dir: Path, create: Callable[[str], IO[bytes]]) -> None:
    """Copy the manifest and its files, each to what `create` opens for its name."""
    with _opened_log(data_dir) as (text, files):
        with create(MANIFEST) as target:
            target.write(text.encode())
        for name, has_commands in manifest.listed(text):
            with create(name) as target:
                (_copy_commands if has_commands else shutil.copyfileobj)(files[name], target)


@contextlib.contextmanager
def _opened_log(data_dir: Path) -> Iterator[tuple[str, dict[str, IO[bytes]]]]:
    """The manifest and its files, which stay readable even if Valkey deletes them meanwhile."""
    while True:
        text = manifest.read(data_dir)
        if not (names := [name for name, _ in manifest.listed(text)]):
            raise refusal(f"{data_dir / FOLDER / MANIFEST} is damaged, so no backup is made.")
        with contextlib.ExitStack() as stack:
            try:
                files: dict[str, IO[bytes]] = {
                    name: stack.enter_context((data_dir / FOLDER / name).open("rb"))
                    for name in names
                }
            except FileNotFoundError:
                if text == manifest.read(data_dir):
                    raise
                continue
            yield text, files
            return


def _copy_commands(source: IO[bytes], target: IO[bytes]) -> None:
    """Up to the last whole transaction, as Valkey may be in the midst of writing one."""
    if not os.fstat(source.fileno()).st_size:
        return
    with mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_READ) as data:
        sound, damaged = append_log.examine(data)
        if damaged:
            raise refusal(f"{source.name} is damaged after byte {sound:,}, so no backup is made.")
        for start in range(0, sound, _CHUNK):
            target.write(data[start : min(start + _CHUNK, sound)])


@contextlib.contextmanager
def _replacing(target: Path) -> Iterator[IO[bytes]]:
    """A file that only its owner may read, which becomes `target` once it is safely on disk."""
    descriptor, name = tempfile.mkstemp(prefix=f".{target.name}.", dir=target.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        Path(name).replace(target)
    finally:
        Path(name).unlink(missing_ok=True)


def _is_backup(path: Path) -> bool:
    with contextlib.suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return _HEADER in archive.namelist()
    return False


def _unpack(source: Path, folder: Path) -> None:
    """Reading a zip file checks each of its entries against a checksum."""
    folder.mkdir(mode=0o700)
    try:
        with zipfile.ZipFile(source) as archive:
            if (version := json.loads(archive.read(_HEADER))["format"]) > FORMAT:
                raise _fault(source, f"It has format {version}. Upgrade sdastar to restore it.")
            listed = manifest.listed(archive.read(MANIFEST).decode())
            for name in (MANIFEST, *(name for name, _ in listed)):
                with archive.open(name) as entry, (folder / name).open("xb") as file:
                    shutil.copyfileobj(entry, file)
                    file.flush()
                    os.fsync(file.fileno())
    except InvalidInput:
        raise
    except OSError as error:
        raise _fault(source, f"It cannot be unpacked: {error.strerror}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, RuntimeError):
        raise _fault(source, "It is damaged. Nothing has been restored.") from None


def _holds_data(valkey: embedded.Valkey) -> bool:
    with valkey.running() as redis:
        return any(keys.text(key) not in _BOOKKEEPING for key in redis.scan_iter("sdastar:*"))


def _fault(path: Path, detail: str) -> InvalidInput:
    return InvalidInput([Fault(code="invalid_file", file=str(path), detail=detail)])
