"""`sdastar backup` and `sdastar restore`."""

import contextlib
import itertools
import random
import shutil
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from redis import ResponseError

from sdastar import InvalidInput
from sdastar.worker import backup, embedded, keys, store
from tests.service.processes import run_command, until

FIVE_JOBS = Path(__file__).parent / "format_1"


@pytest.fixture
def saved(tmp_path):
    backup.create(FIVE_JOBS, tmp_path / "jobs.backup")
    return tmp_path / "jobs.backup"


@pytest.mark.slow
def test_a_second_backup_to_one_file_restores_the_newer_jobs(start_service, paper, tmp_path):
    service = start_service(workers=0)
    file, jobs = tmp_path / "jobs.backup", []
    for _ in range(2):
        jobs.append(service.submit(paper))
        assert run_command("backup", file, cwd=service.folder).returncode == 0

    ended = run_command("restore", file, "--data-dir", tmp_path / "restored")

    assert ended.stdout.startswith("Restored 2 jobs")
    assert file.stat().st_mode & 0o777 == 0o600
    restored = start_service("--data-dir", tmp_path / "restored", workers=0)
    assert [restored.job(job["id"]) for job in jobs] == jobs


def test_backups_are_whole_while_jobs_arrive_and_the_log_is_compacted(start_service, tmp_path):
    service = start_service(workers=0)
    redis, stop, accepted = service.redis(), threading.Event(), []
    submission = store.Submission(b" " * 20_000, "", None, 1)

    def keep_busy():
        for count in itertools.takewhile(lambda _: not stop.is_set(), range(2_000)):
            accepted.append(store.submit(redis, submission, max_queued=2_000))
            if count % 10 == 0:
                with contextlib.suppress(ResponseError):  # one is under way
                    redis.bgrewriteaof()

    with ThreadPoolExecutor() as pool:
        busy = pool.submit(keep_busy)
        try:
            for turn in range(8):
                before = len(accepted)
                backup.create(service.folder / "sdastar-data", tmp_path / "file")
                after = len(accepted) + 1
                assert before <= backup.restore(tmp_path / "file", tmp_path / str(turn)) <= after
        finally:
            stop.set()
        busy.result()
    assert accepted


@pytest.mark.slow
def test_restored_jobs_are_kept_however_old_they_are(start_service, saved, tmp_path):
    backup.restore(saved, tmp_path / "first")
    with embedded.in_folder(tmp_path / "first") as valkey, valkey.running() as redis:
        ended = redis.zrange(keys.ENDED_JOBS, 0, -1)
        redis.zadd(keys.ENDED_JOBS, dict.fromkeys(ended, 1e9))  # in 2001
    backup.create(tmp_path / "first", saved)
    assert backup.restore(saved, tmp_path / "second") == 5

    service = start_service("--data-dir", tmp_path / "second", workers=0)

    until(lambda: service.events("Job interrupted"))  # by the second sweep
    assert len(service.client.get("/v1/jobs").json()["jobs"]) == 5
    # They do not stay for ever.
    service.stop()
    service = start_service(
        "--data-dir", tmp_path / "second", workers=0, env={"SDASTAR_RETENTION_DAYS": 1e-6}
    )
    [deleted] = until(lambda: service.events("Deleted jobs that were past their retention"))
    assert deleted["jobs"] == len(ended) == 3


@pytest.mark.parametrize("running", [True, False])
def test_a_backup_holds_all_that_is_stored_and_nothing_that_was_deleted(tmp_path, running):
    folder, file = tmp_path / ("a path too long for a socket " * 4), tmp_path / "file"
    secret = random.Random(0).randbytes(1_000_000)
    with embedded.in_folder(folder) as valkey, valkey.running() as redis:
        store.submit(redis, store.Submission(b"{}", "", None, 1), max_queued=9)
        store.delete(
            redis, store.submit(redis, store.Submission(secret, "", None, 1), max_queued=9).id
        )
        redis.set("sdastar:anything", "kept")
        if running:
            backup.create(folder, file)
            assert redis.info("persistence")["aof_rewrites"] == 1  # so no second copy was loaded
    if not running:
        backup.create(folder, file)

    with zipfile.ZipFile(file) as archive:
        assert sum(entry.file_size for entry in archive.infolist()) < 5_000
    assert backup.restore(file, tmp_path / "restored") == 1
    with embedded.in_folder(tmp_path / "restored") as valkey, valkey.running() as redis:
        assert redis.get("sdastar:anything") == b"kept"


def test_a_folder_with_data_other_than_jobs_is_not_overwritten(saved, tmp_path):
    with embedded.in_folder(tmp_path) as valkey, valkey.running() as redis:
        redis.set("sdastar:anything", "kept")
    with pytest.raises(InvalidInput, match="Restore into another"):
        backup.restore(saved, tmp_path)


def test_a_folder_is_filled_only_while_it_holds_no_jobs(saved, tmp_path):
    folder = tmp_path / "data"
    with embedded.in_folder(folder) as valkey, valkey.running() as redis:
        job = store.submit(redis, store.Submission(b"{}", "", "Gone", 1), max_queued=1)
        store.delete(redis, job.id)
        with pytest.raises(InvalidInput, match="in use"):
            backup.restore(saved, folder)

    assert backup.restore(saved, folder) == 5
    with pytest.raises(InvalidInput, match="holds jobs"):
        backup.restore(saved, folder)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:-100], "cut short"),
        (lambda data: data[:2_000] + bytes(50) + data[2_050:], "damaged"),
        (lambda data: b"orders", "not a backup"),
    ],
)
def test_a_damaged_backup_restores_nothing(saved, tmp_path, spoil, words):
    saved.write_bytes(spoil(saved.read_bytes()))
    with pytest.raises(InvalidInput, match=words):
        backup.restore(saved, tmp_path / "data")
    assert list(tmp_path.rglob("*.aof")) == []


def test_a_backup_of_a_later_format_is_not_guessed_at(tmp_path):
    with zipfile.ZipFile(tmp_path / "file", "w") as archive:
        archive.writestr("sdastar-backup.json", '{"format": 2}')
    with pytest.raises(InvalidInput, match="format 2"):
        backup.restore(tmp_path / "file", tmp_path / "data")


def test_a_failed_backup_overwrites_nothing(saved, tmp_path):
    notes, good = tmp_path / "notes.txt", saved.read_bytes()
    notes.write_text("mine")
    damaged = Path(shutil.copytree(FIVE_JOBS, tmp_path / "damaged"))
    [log] = damaged.rglob("*.incr.aof")
    log.write_bytes(bytes(100) + log.read_bytes()[100:])

    for folder, file, words in [
        (FIVE_JOBS, notes, "not a backup"),
        (tmp_path, saved, "not a data folder"),
        (damaged, saved, "damaged after byte 0"),
    ]:
        with pytest.raises(InvalidInput, match=words):
            backup.create(folder, file)

    assert (notes.read_text(), saved.read_bytes()) == ("mine", good)
    assert sorted(tmp_path.iterdir()) == [damaged, saved, notes]


def test_a_redis_of_your_own_is_not_mistaken_for_the_default_folder(tmp_path):
    shutil.copytree(FIVE_JOBS, tmp_path / "sdastar-data")
    env = {"SDASTAR_REDIS_URL": f"unix://{tmp_path}/redis.sock"}
    ended = run_command("backup", "file", cwd=tmp_path, env=env)
    assert (ended.returncode, "that server's backups" in ended.stderr) == (2, True)
