"""The rules of a job's record, on a real Redis, where a test can choose the order of events."""

import pytest

from sdastar.worker import attempts, connection, keys, lifecycle, listing, store
from sdastar.worker.job import FORMAT, Record, UnknownFormat
from sdastar.worker.recovery import Sweeper

SUBMISSION = store.Submission(b'{"orders":[]}', "digest", None, 10)
SO_FAR = b'{"expected_penalty":0,"expected_cost":1,"orders":[],"search":{"stopped_by":null}}'
NEW = b'{"expected_penalty":0,"expected_cost":2,"orders":[]}'


@pytest.fixture
def redis(valkey):
    return connection.connect(valkey.url)


def submit(redis, **options):
    return store.submit(redis, SUBMISSION, max_queued=10, **options)


def start(redis, job_id):
    """Do what a worker does first, and return the attempt's attempt."""
    attempt = attempts.queue(redis).pop_job_id()
    assert lifecycle.claim(redis, job_id, attempt)
    return attempt


def test_an_old_attempt_cannot_touch_a_newer_one(redis):
    job_id = submit(redis).id
    old = start(redis, job_id)
    lifecycle.requeue(redis, job_id, old, blame=True)
    assert not lifecycle.claim(redis, job_id, old)
    new = start(redis, job_id)

    lifecycle.report(redis, job_id, old, b'"old"')
    lifecycle.requeue(redis, job_id, old, blame=True)
    assert not lifecycle.finish(redis, job_id, old, b'"old"')
    record, _, result = store.read(redis, job_id)
    assert (record.status, result) == ("running", None)

    assert lifecycle.finish(redis, job_id, new, NEW)
    assert not lifecycle.finish(redis, job_id, new, b'"again"')
    lifecycle.report(redis, job_id, new, b'"late"')
    assert store.read(redis, job_id).result == NEW


def test_a_job_whose_worker_died_before_claiming_it_is_queued_again(redis):
    lost, behind = submit(redis), submit(redis)
    attempts.queue(redis).pop_job_id()
    sweeper = Sweeper(redis, 100)

    sweeper.sweep()
    assert attempts.queue(redis).job_ids == [behind.attempt]
    sweeper.sweep()

    again = Record.load(redis, lost.id)
    assert attempts.queue(redis).job_ids == [again.attempt, behind.attempt]
    assert again.crashes == 0


@pytest.mark.parametrize(("renewed", "status"), [(True, "running"), (False, "queued")])
def test_a_lapsed_lease_may_be_renewed_until_the_next_sweep(redis, renewed, status):
    job_id = submit(redis).id
    attempt = start(redis, job_id)
    redis.delete(keys.lease(attempt))
    sweeper = Sweeper(redis, 100)

    sweeper.sweep()
    if renewed:
        lifecycle.renew_lease(redis, attempt)
    sweeper.sweep()

    assert Record.load(redis, job_id).status == status


def test_a_stopped_job_whose_worker_dies_keeps_its_best_so_far(redis):
    job_id = submit(redis).id
    attempt = start(redis, job_id)
    lifecycle.report(redis, job_id, attempt, SO_FAR)
    store.stop(redis, job_id)

    lifecycle.requeue(redis, job_id, attempt, blame=True)

    record, _, result = store.read(redis, job_id)
    assert (record.status, result) == ("succeeded", SO_FAR.replace(b"null", b'"request"'))


def test_an_expired_job_leaves_nothing_behind_and_a_waiting_one_never_expires(redis):
    waiting = submit(redis)
    before = set(redis.keys())
    job_id = submit(redis, idempotency_key="k", callback_url="http://mes.test/").id
    store.rename(redis, job_id, "first")
    store.rename(redis, job_id, "second")
    store.stop(redis, job_id)

    Sweeper(redis, 100).sweep()
    assert Record.load(redis, job_id)
    Sweeper(redis, 0).sweep()

    # A worker may have taken the attempt just before the stop, so that is left to expire.
    [attempt] = set(redis.keys()) ^ before
    assert attempt.startswith(b"rq:job:")
    assert redis.ttl(attempt) > 0
    assert listing.page(redis, 10) == ([waiting], None)
    assert attempts.queue(redis).job_ids == [waiting.attempt]


def test_a_record_of_a_later_format_is_not_guessed_at():
    with pytest.raises(UnknownFormat, match=f"has format {FORMAT + 1}"):
        Record.parse(f'{{"format": {FORMAT + 1}}}')
