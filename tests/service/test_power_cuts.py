"""Valkey's log as a power cut or a failing disk leaves it."""

import shutil
import subprocess

import pytest

from sdastar import InvalidInput
from sdastar.worker import backup, embedded, keys, store
from tests.service.processes import run_command, until


def count_jobs(folder, post=0):
    with embedded.in_folder(folder) as valkey, valkey.running() as redis:
        for _ in range(post):
            store.submit(redis, store.Submission(b" " * 9_000, "", None, 1), max_queued=10)
        return redis.zcard(keys.ALL_JOBS)


@pytest.fixture
def log(tmp_path):
    """That of three jobs, each of which takes a third of it."""
    count_jobs(tmp_path, post=3)
    [path] = tmp_path.rglob("*.incr.aof")
    return path


@pytest.mark.parametrize(
    ("spoil", "jobs"),
    [
        (lambda data: data + bytes(4096), 3),
        (lambda data: data + bytes(3), 3),
        (lambda data: data + b"\xffstale block", 3),
        (lambda data: data[:-1], 2),
        (lambda data: data[:-14], 2),
        (lambda data: data[:-5_000], 2),
        (lambda data: data[:-5_000] + bytes(8_192), 2),
    ],
    ids=["zeros", "few zeros", "noise", "torn EXEC", "no EXEC", "torn value", "torn and padded"],
)
def test_an_incomplete_end_is_cut_off_and_a_copy_kept(tmp_path, log, spoil, jobs):
    spoiled = spoil(log.read_bytes())
    log.write_bytes(spoiled)

    assert count_jobs(tmp_path, post=1) == jobs + 1
    assert count_jobs(tmp_path) == jobs + 1
    assert [copy.read_bytes() for copy in tmp_path.glob("*.damaged")] == [spoiled]


def in_second_job(data, new):
    return data[: len(data) // 2] + new + data[len(data) // 2 + len(new) :]


def too_long(data):
    first, second, rest = data.split(b"$9000", 2)
    return b"".join([first, b"$9000", second, b"$99000", rest])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: in_second_job(data, bytes(512)),
        lambda data: in_second_job(data, b"?" * 6_000),
        too_long,
    ],
    ids=["zeros within a value", "noise", "a length past the end"],
)
def test_damage_in_the_middle_stops_the_start_with_steps_that_work(tmp_path, log, spoil):
    spoiled = spoil(log.read_bytes())
    log.write_bytes(spoiled)

    with pytest.raises(InvalidInput, match="damaged after byte") as raised:
        count_jobs(tmp_path)

    assert log.read_bytes() == spoiled
    subprocess.run(str(raised.value).partition("\n")[2], shell=True, check=True)
    assert count_jobs(tmp_path) == 1
    assert [copy.read_bytes() for copy in tmp_path.glob("*.damaged")] == [spoiled]


def test_serve_starts_after_a_power_cut(tmp_path, log, start_service):
    log.write_bytes(log.read_bytes() + bytes(4096))
    service = start_service("--data-dir", tmp_path, workers=0)
    assert len(service.client.get("/v1/jobs").json()["jobs"]) == 3
    assert "Cut an incomplete end" in service.log


@pytest.fixture
def compacted(tmp_path, log):
    """The log's folder, with three jobs in its second snapshot and one in the commands after it."""
    with embedded.in_folder(tmp_path) as valkey, valkey.running() as redis:
        redis.bgrewriteaof()
        until(lambda: not log.exists())
    count_jobs(tmp_path, post=1)
    return log.parent


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(bytes(88)),
        lambda path: path.write_text(path.read_text().splitlines(keepends=True)[0]),
    ],
    ids=["missing", "zeros", "without its last line"],
)
def test_a_lost_manifest_is_written_again(tmp_path, compacted, spoil, caplog):
    spoil(compacted / "appendonly.aof.manifest")

    assert count_jobs(tmp_path, post=1) == 5
    assert count_jobs(tmp_path) == 5
    assert caplog.text.count("has been written again") == 1


def test_a_lost_manifest_after_a_crash_in_a_compaction(tmp_path, log):
    """The files that the new snapshot replaces are still there, with a job since deleted."""
    old = shutil.copytree(log.parent, tmp_path / "old")
    with embedded.in_folder(tmp_path) as valkey, valkey.running() as redis:
        redis.bgrewriteaof()
        until(lambda: not log.exists())
        store.delete(redis, keys.text(redis.zrange(keys.ALL_JOBS, 0, 0)[0]))
    shutil.copytree(old, log.parent, dirs_exist_ok=True)
    log.with_name("appendonly.aof.manifest").unlink()

    assert count_jobs(tmp_path) == 2


def test_serve_and_backup_find_the_jobs_without_a_manifest(tmp_path, compacted, start_service):
    (compacted / "appendonly.aof.manifest").unlink()
    backup.create(tmp_path, tmp_path / "file")
    assert backup.restore(tmp_path / "file", tmp_path / "restored") == 4

    service = start_service("--data-dir", tmp_path, workers=0)

    assert len(service.client.get("/v1/jobs").json()["jobs"]) == 4


@pytest.mark.parametrize(("lost", "jobs"), [("*.incr.aof", 3), ("*.base.rdb", 0)])
def test_a_loss_of_more_than_the_manifest_stops_with_steps_that_work(
    tmp_path, compacted, lost, jobs
):
    for path in (*compacted.glob(lost), *compacted.glob("*.manifest")):
        path.unlink()
    [left] = compacted.iterdir()
    data = left.read_bytes()

    with pytest.raises(InvalidInput, match="lost its manifest") as raised:
        count_jobs(tmp_path)

    subprocess.run(str(raised.value).partition("\n")[2], shell=True, check=True)
    assert count_jobs(tmp_path) == jobs
    assert [path.read_bytes() for path in tmp_path.rglob(left.name)] == [data]


def test_a_damaged_snapshot_names_no_tool_that_is_not_there(tmp_path, log):
    [snapshot] = tmp_path.rglob("*.rdb")
    snapshot.write_bytes(snapshot.read_bytes()[:40])

    ended = run_command("serve", "--port", "0", "--data-dir", tmp_path)

    assert ended.returncode == 2
    assert "sdastar restore" in ended.stderr
    assert "check-aof" not in ended.stderr and "room" not in ended.stderr
