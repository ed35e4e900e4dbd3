"""What a Redis must offer, and what the service can do without."""

import math
from typing import Any

from redis import Redis, ResponseError
from redis.exceptions import NoPermissionError

from sdastar.worker import keys

# Shares of Redis's `maxmemory`. At that limit itself, jobs could neither end nor be deleted.
SHARE_FOR_NEW_JOBS = 0.7
SHARE_FOR_RESULTS = 0.9

# Every command that the service and RQ send, with sample arguments. K stands for a key.
_COMMANDS = (
    "DEL K, EXISTS K, EXPIRE K 1, GET K, HDEL K f, HGET K f, HGETALL K, HINCRBY K f 1, "
    "HINCRBYFLOAT K f 1, HMGET K f, HSET K f v, HSTRLEN K f, BLMOVE K K LEFT RIGHT 1, LLEN K, "
    "LPUSH K v, LRANGE K 0 0, LREM K 1 v, PERSIST K, RPUSH K v, SADD K v, SET K v, SMEMBERS K, "
    "SREM K v, TIME, UNWATCH, XADD K * f v, ZADD K 1 v, ZCARD K, ZCOUNT K 0 0, ZRANGE K 0 0, "
    "ZRANGEBYSCORE K 0 0, ZREM K v, ZREMRANGEBYSCORE K 0 0, ZREVRANGEBYSCORE K 0 0, ZSCORE K v"
)
_SAMPLES = [
    [key if word == "K" else word for word in command.split()]
    for key, commands in ((keys.PROBE, _COMMANDS), ("rq:probe", "HGETALL K, HSET K f v"))
    for command in commands.split(", ")
]
REQUIRED_COMMANDS = sorted({"MULTI", "EXEC", "DISCARD", "WATCH", *(it[0] for it in _SAMPLES)})


def check(redis: Redis) -> None:
    """Raise a `RedisError` if Redis takes no writes, or forbids a command that is needed."""
    redis.set(keys.PROBE, 1, xx=True)  # the key never exists, so nothing goes to disk
    connection = redis.connection_pool.get_connection()
    try:
        for command in ("WATCH", keys.PROBE), ("MULTI",):
            connection.send_command(*command)
            connection.read_response()
        # Redis checks permissions as it queues each command, and DISCARD runs none of them.
        connection.send_packed_command(connection.pack_commands([*_SAMPLES, ["DISCARD"]]))
        for _ in range(len(_SAMPLES) + 1):
            connection.read_response()
    except BaseException:
        connection.disconnect()  # replies are left unread
        raise
    finally:
        redis.connection_pool.release(connection)


def has_room(redis: Redis, size: int, share: float, limit: float = math.inf) -> bool:
    """Whether Redis is under `limit` bytes, and `size` more keep it under `share` of its own."""
    memory = _info(redis, "memory")
    used, most = memory.get("used_memory", 0), memory.get("maxmemory") or math.inf
    # A value is held twice while it arrives.
    return bool(used <= limit and used + 2 * size <= share * most)


def warnings(redis: Redis, store_limit: int) -> list[str]:
    """The ways in which this Redis could lose an accepted job, or serve less well."""
    found = []
    info = _info(redis, "default")
    if not info:
        found.append(
            "Redis does not answer INFO, so SDASTAR_MAX_STORE_SIZE cannot be kept. "
            "Allow +info, or watch its memory yourself."
        )
    if not info.get("aof_enabled", True):
        found.append(
            "Redis does not persist each write, so a crash loses jobs. Set appendonly yes."
        )
    if info.get("maxmemory_policy", "noeviction") != "noeviction":
        found.append("Redis may evict jobs when it is full. Set maxmemory-policy noeviction.")
    if 0 < (room := SHARE_FOR_NEW_JOBS * info.get("maxmemory", 0)) < store_limit:
        found.append(
            f"Redis's maxmemory leaves {room:,.0f} bytes for jobs, which is less than "
            "SDASTAR_MAX_STORE_SIZE. New jobs are refused above that."
        )
    return [*found, *_sync_warnings(redis), *_channel_warnings(redis)]


def _info(redis: Redis, section: str) -> dict[str, Any]:
    try:
        return dict(redis.info(section))
    except ResponseError:
        return {}


def _sync_warnings(redis: Redis) -> list[str]:
    try:
        if redis.config_get("appendfsync").get("appendfsync") == "always":
            return []
    except ResponseError:  # hosted servers often forbid CONFIG
        return ["Redis does not show its settings. Check that appendfsync is always."]
    return ["Redis may lose its last second of jobs in a crash. Set appendfsync always."]


def _channel_warnings(redis: Redis) -> list[str]:
    try:
        redis.publish(keys.ENDINGS, "")
    except NoPermissionError:
        return [
            "Redis forbids our channel, so waiting calls must poll for a job's end. "
            "Allow &sdastar:* +publish +subscribe."
        ]
    return []
