"""A user's own Redis, with fewer rights or less memory than the embedded one."""

import re
import shutil

import pytest

from sdastar.worker import connection, server_checks
from tests.service.problems import hard_problem
from tests.service.processes import ROOT, Valkey, kill, until


def as_user(valkey, *rules):
    valkey.client.execute_command("ACL SETUSER planner on >secret", *rules)
    return valkey.url.replace("//", "//planner:secret@")


def warnings(service):
    return re.findall(r'"level": "(?:warning|error)", "message": "(.*?)[,."]', service.log)


def test_the_commands_that_are_checked_are_all_that_jobs_need(start_service, valkey, paper, hard):
    commands = [f"+{name}" for name in server_checks.REQUIRED_COMMANDS]
    url = as_user(valkey, "~sdastar:*", "~rq:*", "resetchannels", *commands)
    service = start_service("--redis-url", url)

    assert service.submit(paper, wait=60)["status"] == "succeeded"
    job_id = service.submit(hard)["id"]
    until(lambda: service.job(job_id)["result"])
    kill(*service.parts("horse"))
    until(lambda: service.events("Job interrupted") and service.job(job_id)["result"])
    assert service.client.post(f"/v1/jobs/{job_id}/stop").json()["status"] == "succeeded"
    assert service.client.get("/v1/jobs").status_code == 200
    assert service.client.get("/metrics").status_code == 200
    assert service.client.delete(f"/v1/jobs/{job_id}").status_code == 204

    assert warnings(service)[:3] == [
        "Redis does not answer INFO",
        "Redis does not show its settings",
        "Redis forbids our channel",
    ]
    refused = {entry["object"] for entry in valkey.client.acl_log(100)}
    assert refused <= {"info", "config|get", "publish", "subscribe", "client|setinfo"}


def documented_user(server):
    docs = (ROOT / "docs" / "operations.md").read_text()
    return as_user(server, *re.search(r"ACL SETUSER \S+ on \S+ (.*)", docs)[1].split())


@pytest.mark.parametrize("channels", ["resetchannels", "allchannels"], ids=["today", "as in 6.2"])
def test_the_user_that_the_docs_show_lacks_nothing(valkey, channels):
    valkey.client.config_set("acl-pubsub-default", channels)
    redis = connection.connect(documented_user(valkey))

    server_checks.check(redis)
    assert server_checks.warnings(redis, 2**32) == []


@pytest.mark.skipif(not shutil.which("redis-server"), reason="No Redis is on the PATH")
def test_a_job_runs_on_redis_itself_as_that_user(start_service, tmp_path, request, paper):
    """CI installs 6.2, the oldest that the docs allow."""
    server = Valkey(
        tmp_path, "--appendonly", "yes", "--appendfsync", "always", program="redis-server"
    )
    request.addfinalizer(server.stop)
    service = start_service("--redis-url", documented_user(server))

    job = service.submit(paper, wait=60)

    assert (job["status"], service.job(job["id"])) == ("succeeded", job)
    assert service.client.delete(f"/v1/jobs/{job['id']}").status_code == 204
    assert warnings(service) == []


def test_a_forbidden_command_is_logged_and_reported(start_service, valkey, paper):
    service = start_service("--redis-url", as_user(valkey, "~*", "&*", "+@all"))

    as_user(valkey, "-blmove")
    reply = service.client.get("/readyz")
    assert (reply.status_code, reply.json()["code"]) == (503, "store_forbidden")
    assert "blmove" in service.log

    as_user(valkey, "+blmove")
    assert service.submit(paper, wait=60)["status"] == "succeeded"


def test_under_a_small_maxmemory_no_job_stalls(start_service, valkey, paper):
    service = start_service("--redis-url", valkey.url)
    service.submit(paper, wait=60)  # Redis allocates its buffers on first use
    used = valkey.client.info("memory")["used_memory"]
    valkey.client.config_set("maxmemory", int((used + 300_000) / server_checks.SHARE_FOR_NEW_JOBS))
    wordy = hard_problem(0.1, orders=600)
    wordy["options"]["quantiles"] = [level / 21 for level in range(1, 21)]

    assert service.submit(wordy, wait=60)["error"]["code"] == "store_full"
    large = service.client.post("/v1/jobs", json=paper | {"metadata": {"text": "x" * 1_000_000}})
    assert (large.status_code, large.json()["code"]) == (429, "store_full")
    assert service.submit(paper, wait=60)["status"] == "succeeded"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--appendonly", "no"], "Set appendonly yes"),
        (["--appendfsync", "everysec"], "Set appendfsync always"),
        (["--maxmemory-policy", "allkeys-lru"], "Set maxmemory-policy noeviction"),
        (["--maxmemory", "100mb"], "less than SDASTAR_MAX_STORE_SIZE"),
    ],
)
def test_each_risky_setting_gets_its_warning(tmp_path, request, flags, words):
    valkey = Valkey(tmp_path, "--appendonly", "yes", "--appendfsync", "always", *flags)
    request.addfinalizer(valkey.stop)

    [warning] = server_checks.warnings(valkey.client, 2**32)

    assert words in warning
