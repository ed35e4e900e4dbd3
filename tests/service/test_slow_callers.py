"""Callers that stall, trickle or hang up, and a computer that is busy, hold up nobody else."""

import contextlib
import http.client
import json
import select
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from sdastar.app.api import traffic
from tests.service.problems import hard_problem
from tests.service.processes import is_alive, until

STALL_SECONDS = 3
MOST_BODY = 16 * 1024**2
LARGE = 15_000_000


@pytest.fixture(scope="module")
def impatient(start_module_service):
    return start_module_service(workers=0, env={"SDASTAR_MAX_STALL_SECONDS": STALL_SECONDS})


@pytest.fixture(scope="module")
def patient(start_module_service):
    return start_module_service(workers=0)


@pytest.fixture
def connect():
    """`connect(service, data)`: a socket that has sent `data`. All are closed after the test."""
    with contextlib.ExitStack() as stack:

        def open_one(service, data=b""):
            address = ("127.0.0.1", int(service.url.rpartition(":")[2]))
            caller = stack.enter_context(socket.create_connection(address, timeout=60))
            caller.sendall(data)
            return caller

        yield open_one


def head(method, path, size=0, kind="application/json"):
    fields = f"Host: localhost\r\nContent-Type: {kind}\r\nContent-Length: {size}"
    return f"{method} {path} HTTP/1.1\r\n{fields}\r\n\r\n".encode()


STALLED_UPLOAD = head("POST", "/v1/jobs", MOST_BODY) + b" " * (MOST_BODY - 10)


def reply_on(caller):
    reply = http.client.HTTPResponse(caller)
    reply.begin()
    return reply


def has_news(caller, seconds=0):
    waiting = select.poll()
    waiting.register(caller, select.POLLIN)
    return bool(waiting.poll(1000 * seconds))


def connections(service):
    [api] = service.parts("api")
    return {it.raddr.port for it in api.net_connections("tcp") if it.raddr}


def are_closed(service, callers):
    return not connections(service) & {caller.getsockname()[1] for caller in callers}


def test_stalled_uploads_are_cut_off_and_small_calls_pass_meanwhile(impatient, connect, paper):
    stalled = [connect(impatient, STALLED_UPLOAD) for _ in range(traffic.BODIES_AT_ONCE)]

    assert impatient.submit(paper)["status"] == "queued"

    for caller in stalled:
        reply = reply_on(caller)
        assert (reply.status, json.load(reply)["code"]) == (408, "body_too_slow")
        assert caller.recv(1) == b""
    assert impatient.submit(paper | {"metadata": {"text": "x" * 1_000_000}})["status"] == "queued"


def test_large_uploads_are_limited_together(patient, connect):
    stalled = [connect(patient, STALLED_UPLOAD) for _ in range(traffic.BODIES_AT_ONCE)]

    def status(size):
        return patient.client.post("/v1/jobs", content=b" " * size).status_code

    until(lambda: status(MOST_BODY) == 429)
    stalled[0].close()
    until(lambda: status(1_000_000) == 422)


def test_a_trickle_is_cut_off_but_a_slow_upload_and_a_long_wait_are_not(impatient, connect, paper):
    job_id = impatient.submit(paper)["id"]
    body = json.dumps(paper).encode().ljust(100_000)
    waiting = connect(impatient, head("GET", f"/v1/jobs/{job_id}?wait={2 * STALL_SECONDS}"))
    slow = connect(impatient, head("POST", "/v1/jobs", len(body)))
    trickling_body = connect(impatient, head("POST", "/v1/jobs", 2 * len(body)) + body)
    trickling_head = connect(impatient, b"GET /healthz HTTP/1.1\r\nX: ")
    silent = connect(impatient)

    for start in range(0, len(body), 2_000):
        time.sleep(2 * STALL_SECONDS / 50)
        slow.sendall(body[start : start + 2_000])
        for caller in (trickling_body, trickling_head):
            with contextlib.suppress(ConnectionError):
                caller.sendall(b"" if has_news(caller) else b"x")

    assert all(map(has_news, [trickling_body, trickling_head, silent]))
    assert reply_on(trickling_body).status == 408
    assert are_closed(impatient, [trickling_head, silent])
    assert (reply_on(slow).status, reply_on(waiting).status) == (202, 200)


@pytest.fixture(scope="module")
def large_job(impatient):
    return impatient.submit({"orders": [], "metadata": {"text": "x" * LARGE}})["id"]


def test_unread_answers_take_limited_memory_and_are_dropped(impatient, large_job, connect, paper):
    [api] = impatient.parts("api")
    most = before = api.memory_info().rss
    paths = [f"/v1/jobs/{large_job}", f"/v1/jobs/{large_job}/problem", "/v1/jobs"]
    callers = [connect(impatient, head("GET", path)) for path in paths * 20]

    def first_is_dropped():
        nonlocal most
        most = max(most, api.memory_info().rss)
        return any(are_closed(impatient, [caller]) for caller in callers[:3])

    until(lambda: has_news(callers[0]))
    small = impatient.submit(paper)
    assert impatient.job(small["id"]) == small
    until(first_is_dropped)
    assert most - before < len(callers) * LARGE * 0.6  # without a limit, each is held twice
    for caller in callers:
        caller.close()
    assert len(impatient.job(large_job)["metadata"]["text"]) == LARGE


def test_a_slow_reader_gets_all_of_a_large_answer(impatient, large_job, connect):
    reply = reply_on(connect(impatient, head("GET", f"/v1/jobs/{large_job}")))
    pieces = []
    for _ in range(20):
        pieces.append(reply.read(60_000))
        time.sleep(STALL_SECONDS / 10)

    assert len(json.loads(b"".join([*pieces, reply.read()]))["metadata"]["text"]) == LARGE


def test_a_large_answer_that_finds_no_room_is_refused(patient, connect):
    problem = {"orders": [], "metadata": {"text": "x" * LARGE}}
    request = head("GET", f"/v1/jobs/{patient.submit(problem)['id']}")
    unread = [connect(patient, request) for _ in range(traffic.ANSWER_BYTES // LARGE)]
    until(lambda: all(map(has_news, unread)))

    reply = patient.client.post("/v1/evaluations", json={"problem": problem, "sequence": []})

    assert (reply.status_code, reply.json()["code"]) == (429, "busy")


@pytest.mark.skipif(not psutil.LINUX, reason="sets a limit on another process")
def test_at_the_limit_of_open_files_silent_connections_make_way(patient, connect, paper):
    [api] = patient.parts("api")
    waiting = connect(
        patient, head("GET", f"/v1/jobs/{(job := patient.submit(paper))['id']}?wait=60")
    )
    limits = api.rlimit(psutil.RLIMIT_NOFILE)
    api.rlimit(psutil.RLIMIT_NOFILE, (256, limits[1]))
    try:
        for data in [b"", head("POST", "/v1/jobs", 100)] * 250:
            connect(patient, data)

        # Far sooner than they would time out.
        late = connect(patient, head("GET", "/healthz"))
        assert has_news(late, 15) and reply_on(late).status == 200
        assert patient.submit(paper)["status"] == "queued"
    finally:
        api.rlimit(psutil.RLIMIT_NOFILE, limits)
    patient.client.post(f"/v1/jobs/{job['id']}/stop")
    assert json.load(reply_on(waiting))["status"] == "cancelled"
    assert "too many connections" in patient.log and "Traceback" not in patient.log


def evaluation(orders):
    problem = hard_problem(1, orders=orders)
    return {"problem": problem, "sequence": [order["id"] for order in problem["orders"]]}


def stopped_calls(service, count):
    """The processes of this many calls, which get no processor time from now on."""
    [fork_server] = service.parts("api")[0].children()
    stopped = set()

    def stop_new_ones():
        for child in filter(is_alive, fork_server.children()):
            child.suspend()
            stopped.add(child)
        return len(stopped) >= count

    until(stop_new_ones)
    return stopped


def long_import():
    rows = "".join(f"{number},P,1,2027-01-14\n" for number in range(90_000))
    part = 'Content-Disposition: form-data; name="orders"; filename="orders.csv"'
    body = f"--b\r\n{part}\r\n\r\nOrder,Product,Quantity,Deadline\n{rows}\r\n--b--".encode()
    return head("POST", "/v1/imports", len(body), "multipart/form-data; boundary=b") + body


def test_the_work_of_callers_who_hang_up_ends(patient, connect):
    body = json.dumps(evaluation(5_000)).encode()
    requests = [head("POST", "/v1/evaluations", len(body)) + body, long_import()]
    running = [connect(patient, request) for request in requests]
    processes = stopped_calls(patient, 2)
    queued = [connect(patient, request) for request in requests]

    for caller in queued + running:
        caller.close()

    until(lambda: not any(map(is_alive, processes)))
    until(lambda: [call["status"] for call in patient.events("Call")].count(499) == 4)
    assert patient.client.post("/v1/evaluations", json=evaluation(2)).status_code == 200
    assert "Traceback" not in patient.log


def test_a_job_is_accepted_though_its_caller_hangs_up(patient, connect):
    body = json.dumps(hard_problem(1, orders=5_000) | {"name": "Posted and left"}).encode()
    caller = connect(patient, head("POST", "/v1/jobs", len(body)) + body)
    [checking] = stopped_calls(patient, 1)

    caller.close()
    assert patient.client.get("/healthz").is_success
    checking.resume()

    until(lambda: patient.client.get("/v1/jobs?name=Posted and left").json()["jobs"])


@pytest.mark.slow
def test_a_busy_computer_is_not_blamed_on_the_caller(start_service):
    service = start_service(workers=0, env={"SDASTAR_MAX_CALL_SECONDS": 2})

    def evaluate():
        return service.client.post("/v1/evaluations", json=evaluation(2_000))

    with ThreadPoolExecutor() as pool:
        replies = [pool.submit(evaluate) for _ in range(2)]
        delayed, starved = stopped_calls(service, 2)
        time.sleep(2.1)
        delayed.resume()
        done, refused = sorted((it.result() for it in replies), key=lambda it: it.status_code)

    assert done.status_code == 200
    assert (refused.json()["code"], refused.headers["retry-after"]) == ("busy", "5")
    until(lambda: not is_alive(starved))
