"""Settings, logs, metrics, stored data, and what the API process loads."""

import logging
import shutil
import sys
from pathlib import Path

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from sdastar import InvalidInput
from sdastar.app.settings import Settings
from sdastar.worker import keys, logs
from tests.service.processes import ROOT, Command, Service, kill, run_command, until


def metrics(service):
    families = text_string_to_metric_families(service.client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


def test_metrics_follow_the_jobs(service, paper):
    before = metrics(service)
    service.submit(paper, wait=60)
    after = metrics(service)

    for counter in [
        ("sdastar_jobs_accepted_total",),
        ("sdastar_jobs_ended_total", "succeeded"),
        ("sdastar_job_wait_seconds_count",),
        ("sdastar_job_solve_seconds_bucket", "+Inf"),
    ]:
        assert after[counter] == before[counter] + 1
    assert after["sdastar_workers",] == 2


WORKER_WITH_A_FALSE_BOUND = """
import warnings
import sdastar
from sdastar.app.cli import main
from sdastar.reporting.verdict import RefutedBound

def solve(problem, solve=sdastar.solve, **options):
    for _ in range(3 * (problem.name == "false bound")):
        warnings.warn("A plan refutes the lower bound.", RefutedBound)
    return solve(problem, **options)

sdastar.solve = solve
main()
"""


def test_a_refuted_bound_is_counted_and_fails_the_test_that_meets_it(
    start_service, valkey, paper, tmp_path
):
    service = start_service("--redis-url", valkey.url, workers=0)
    arguments = ("-c", WORKER_WITH_A_FALSE_BOUND, "worker", "--redis-url", valkey.url)
    worker = Command(tmp_path, *arguments, program=sys.executable)
    try:
        service.wait_until_ready()
        for name, count in [("sound", 0), ("false bound", 1), ("false bound", 2), ("sound", 2)]:
            assert service.submit(paper | {"name": name}, wait=60)["status"] == "succeeded"
            assert metrics(service)["sdastar_refuted_bounds_total",] == count
    finally:
        with pytest.raises(AssertionError, match="A bound was refuted"):
            worker.stop()


def test_metrics_show_the_queue(idle_service, paper):
    before = metrics(idle_service)["sdastar_queue_depth",]
    idle_service.submit(paper)
    assert metrics(idle_service)["sdastar_queue_depth",] == before + 1


def test_without_a_worker_the_service_is_alive_but_not_ready(idle_service):
    assert idle_service.client.get("/healthz").json() == {"status": "ok"}
    reply = idle_service.client.get("/readyz")
    assert (reply.status_code, reply.json()["code"]) == (503, "no_worker")
    assert idle_service.client.get("/v1/status").json()["solver"] == "absent"


def test_health_checks_answer_head(service, idle_service):
    assert service.client.head("/healthz").status_code == 200
    assert service.client.head("/readyz").status_code == 200
    assert idle_service.client.head("/readyz").status_code == 503


def test_the_page_and_tiny_jobs_are_answered_while_the_solver_compiles(
    tmp_path, service, paper, hard
):
    cold = Service(tmp_path, "--workers", 1, env={"NUMBA_CACHE_DIR": tmp_path / "kernels"})
    try:
        until(lambda: "Compiling" in cold.log)
        assert cold.client.get("/v1/status").json()["solver"] == "preparing"
        assert cold.client.get("/").status_code == 200
        large, tiny = (cold.submit(problem)["id"] for problem in (hard, paper))
        result = cold.job(tiny, 60)["result"]
        assert (result["status"], result["sequence"]) == ("optimal", ["R1", "R2"])
        assert len(result["comparisons"]) == 3
        assert cold.job(large)["status"] == "queued"
    finally:
        cold.stop()
    assert service.client.get("/v1/status").json()["solver"] == "ready"


def test_the_service_needs_no_temp_folder(start_service, paper, tmp_path):
    temp, deep = tmp_path / "temp", tmp_path / ("too long for a socket's path " * 4)
    temp.mkdir()
    service = start_service("--data-dir", deep, workers=0, env={"TMPDIR": temp})
    large = {"orders": ("orders.csv", b"\n" * 2_000_000)}
    before = service.client.post("/v1/imports", files=large).json()
    shutil.rmtree(temp)
    kill(*service.parts("valkey"))  # so that its socket is needed again

    until(lambda: service.client.get("/v1/jobs").is_success)
    assert service.submit(paper)["status"] == "queued"
    assert service.client.post("/v1/imports", files=large).json() == before


def test_calls_go_on_after_the_fork_server_is_killed(idle_service, paper):
    [api] = idle_service.parts("api")
    kill(*api.children())
    assert idle_service.submit(paper)["status"] == "queued"


def test_a_request_id_follows_its_job_into_the_workers_log(service, paper):
    reply = service.client.post("/v1/jobs?wait=60", json=paper, headers={"X-Request-ID": "mes-17"})
    job_id = reply.json()["id"]

    assert reply.headers["x-request-id"] == "mes-17"
    for message in ("Job accepted", "Job started", "Job ended"):
        [event] = until(lambda m=message: [e for e in service.events(m) if e["job_id"] == job_id])
        assert event["request_id"] == "mes-17"


def test_a_callers_text_stays_text_in_logs_and_headers(idle_service):
    reply = idle_service.client.get("/v1/jobs/%0A%22forged%1B", headers={"X-Request-ID": '"a b"'})

    request_id = reply.headers["x-request-id"]
    assert request_id.isalnum()
    until(lambda: request_id in idle_service.log)
    assert idle_service.events("Call")[-1]["path"] == '/v1/jobs/\n"forged\x1b'
    record = logging.makeLogRecord({"msg": "Call", "levelno": logging.INFO, "path": "a\n\x1b[2J"})
    assert logs.TextFormatter().format(record).endswith(r" Call path=a\n\x1b[2J")


@pytest.mark.skipif(not psutil.LINUX, reason="reads a process's memory map")
def test_only_workers_load_numba(service, paper):
    service.client.post("/v1/evaluations", json={"problem": paper, "sequence": ["R1", "R2"]})

    def has_numba(process):
        return "numba" in Path(f"/proc/{process.pid}/maps").read_text()

    [api] = service.parts("api")
    assert not any(map(has_numba, [service.process, api, *api.children()]))
    assert all(map(has_numba, service.parts("worker")))


def test_a_stored_problem_that_cannot_be_read_is_our_fault(start_service, valkey, paper):
    service = start_service("--redis-url", valkey.url)
    [worker] = service.parts("worker")
    worker.suspend()
    job_id = service.submit(paper)["id"]
    valkey.client.hset(keys.job(job_id), "problem", "{")
    worker.resume()
    assert service.job(job_id, wait=60)["error"]["code"] == "internal_error"


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("PORT", "eighty", "SDASTAR_PORT: "),
        ("API_KEYS", " , ", "SDASTAR_API_KEYS: It is set, but lists nothing"),
        ("REDIS_URL", "http://:hunter2@host", "SDASTAR_REDIS_URL: Must look like redis://"),
        ("WEBHOOK_HOSTS", "mes.test", "SDASTAR_WEBHOOK_SECRET: Callbacks need a secret"),
        ("WEBHOOK_HOSTS", "https://mes.test", "SDASTAR_WEBHOOK_HOSTS: List exact hosts"),
        ("WEBHOOK_SECRET", "hunter2", "SDASTAR_WEBHOOK_SECRET: Callbacks need a secret"),
    ],
)
def test_a_wrong_setting_is_named_without_its_value(monkeypatch, name, value, words):
    monkeypatch.setenv(f"SDASTAR_{name}", value)
    with pytest.raises(InvalidInput, match=words) as raised:
        Settings.load()
    assert "hunter2" not in str(raised.value)


def test_the_port_variable_that_kubernetes_sets_is_passed_over(monkeypatch):
    monkeypatch.setenv("SDASTAR_PORT", "tcp://127.0.0.1:80")
    assert Settings.load().port == 8000


def test_a_worker_without_a_redis_says_why_the_embedded_one_will_not_do():
    ended = run_command("worker")
    assert (ended.returncode, "takes no outside workers" in ended.stderr) == (2, True)


def refusal(*flags):
    """What `sdastar serve` prints, besides its log, when it will not start."""
    ended = run_command("serve", *flags)
    assert ended.returncode == 2
    return "\n".join(line for line in ended.stderr.splitlines() if not line.startswith("{"))


def test_a_port_in_use_is_one_plain_line(idle_service, tmp_path):
    port = idle_service.url.rpartition(":")[2]
    assert refusal("--port", port, "--data-dir", tmp_path) == (
        f"Cannot listen on 127.0.0.1 port {port}: Address already in use. "
        "Choose another --host or --port."
    )


def test_a_second_server_on_one_folder_is_refused(idle_service):
    folder = idle_service.folder / "sdastar-data"
    assert "in use by another sdastar server" in refusal("--port", "0", "--data-dir", folder)
    assert idle_service.client.get("/v1/jobs").status_code == 200


def test_a_damaged_data_folder_is_reported_and_left_as_it_is(tmp_path):
    manifest = tmp_path / "appendonlydir" / "appendonly.aof.manifest"
    manifest.parent.mkdir()
    manifest.write_text("damaged\n")

    error = refusal("--port", "0", "--data-dir", tmp_path)

    assert error.startswith("Valkey cannot start.") and "manifest" in error
    assert manifest.read_text() == "damaged\n"


def test_every_setting_is_in_the_docs():
    docs = (ROOT / "docs" / "operations.md").read_text()
    assert [name for name in Settings.model_fields if f"`SDASTAR_{name.upper()}`" not in docs] == []
