"""The names of everything that the service keeps in Redis, besides RQ's own keys."""

import hashlib

QUEUE = "sdastar"
SERIAL = "sdastar:serial"  # how many jobs were ever accepted
ALL_JOBS = "sdastar:jobs"  # sorted set: job id by serial number
ENDED_JOBS = "sdastar:ended"  # sorted set: job id by the time it ended, or was restored
CALLBACKS = "sdastar:callbacks"  # sorted set: job id by the time of the next try
MESSAGES = "sdastar:messages"  # the same, for the ids of plants' messages
WORKERS = "sdastar:workers"  # sorted set: worker name by the time it counts as gone
PREPARING = "sdastar:preparing"  # the same, for workers that are still compiling
INDEXED = "sdastar:indexed"  # the serial number up to which `migration` has seen every job
STATISTICS = "sdastar:statistics"  # hash: the counters behind /metrics
PROBE = "sdastar:probe"  # never set
ENDINGS = "sdastar:endings"  # channel: the id of each job that ends or is deleted


def job(job_id: str) -> str:
    return f"sdastar:job:{job_id}"


def message(message_id: str) -> str:
    return f"sdastar:message:{message_id}"


def jobs_with(status: str) -> str:
    return f"sdastar:jobs:{status}"


def job_list(status: str | None, name: str | None) -> str:
    """A sorted set of job ids by serial number: those of this status and name, where given."""
    key = jobs_with(status) if status else ALL_JOBS
    return key if name is None else f"{key}:named:{digest(name)}"


def lease(attempt: str) -> str:
    return f"sdastar:lease:{attempt}"


def idempotency(digest: str) -> str:
    return f"sdastar:idempotency:{digest}"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def text(reply: object) -> str:
    """A name that Redis sent back."""
    return reply.decode() if isinstance(reply, bytes) else str(reply)
