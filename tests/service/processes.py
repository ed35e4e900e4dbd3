"""Real sdastar and Redis processes on loopback, for the tests and the service's benchmarks."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil
import redis

from sdastar.worker import embedded

ROOT = Path(__file__).parents[2]
SDASTAR = Path(sys.executable).with_name("sdastar")
COLD_START_SECONDS = 280  # room to compile the kernels on a crowded machine


def until(condition, seconds=30):
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still false after {seconds} s")
        time.sleep(0.05)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def kill(*processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    until(lambda: not any(map(is_alive, processes)))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _environment(env):
    inherited = {name: it for name, it in os.environ.items() if not name.startswith("SDASTAR_")}
    return inherited | {name: str(value) for name, value in (env or {}).items()}


def run_command(*arguments, cwd=None, env=None):
    """Run `sdastar` to its end."""
    options = {"capture_output": True, "text": True, "timeout": 60}
    return subprocess.run([SDASTAR, *arguments], cwd=cwd, env=_environment(env), **options)


class Command:
    """A running `sdastar` command. Of the SDASTAR_ variables it sees only those in `env`."""

    def __init__(self, folder, *arguments, env=None, program=SDASTAR):
        self.folder = folder
        self._command = [str(part) for part in (program, *arguments)]
        self._env = _environment(env)
        self._log = folder / "output.log"
        self.start()

    def start(self):
        self._check_bounds()
        with self._log.open("w") as log:
            self.process = psutil.Popen(
                self._command, env=self._env, cwd=self.folder, stdout=log, stderr=log
            )

    @property
    def log(self):
        return self._log.read_text()

    def events(self, message):
        """The log's entries that have this message."""
        lines = self.log.split("\n")[:-1]
        entries = [json.loads(line) for line in lines if line.startswith("{")]
        return [entry for entry in entries if entry["message"] == message]

    def family(self):
        """This process and all that it started."""
        try:
            return [self.process, *self.process.children(recursive=True)]
        except psutil.NoSuchProcess:
            return []

    def stop(self, how=signal.SIGTERM):
        family = self.family()
        try:
            if self.process.poll() is None:
                self.process.send_signal(how)
                self.process.wait(30)
        finally:
            kill(*family)
        self._check_bounds()

    def _check_bounds(self):
        """Fail on all that `sdastar_refuted_bounds_total` counts, also where Redis is gone."""
        refuted = self.events("A bound was refuted") if self._log.exists() else []
        assert not refuted, f"A bound was refuted: {refuted}"


class Service(Command):
    """A running `sdastar serve`, with `url`, and `client`: an httpx client that sends no key."""

    def __init__(self, folder, *flags, env=None, program=SDASTAR):
        super().__init__(folder, "serve", "--port", free_port(), *flags, env=env, program=program)

    def start(self):
        super().start()
        until(lambda: "Listening on" in self.log or self.process.poll() is not None, 60)
        listening = re.search(r"Listening on http://\S+:(\d+)", self.log)
        assert listening, self.log
        self.url = f"http://127.0.0.1:{listening[1]}"
        self.client = httpx.Client(base_url=self.url, timeout=90, trust_env=False)

    def wait_until_ready(self, workers=1):
        def ready():
            assert self.process.poll() is None, self.log[-3_000:]
            assert '"exit_code": 1}' not in self.log, self.log[-3_000:]  # a part cannot start
            with contextlib.suppress(httpx.TransportError):
                return self.client.get("/readyz").json().get("workers", 0) >= workers

        until(ready, COLD_START_SECONDS)

    def stop(self, how=signal.SIGTERM):
        self.client.close()
        super().stop(how)

    def parts(self, role):
        """Its live processes of one role: `api`, `worker`, `valkey` or `horse`."""
        if role == "horse":
            return [horse for worker in self.parts("worker") for horse in _children(worker)]
        found = []
        for child in _children(self.process):
            with contextlib.suppress(psutil.NoSuchProcess):
                if child.name().startswith(role) or role in child.cmdline():
                    found.append(child)
        return found

    def redis(self):
        """A client of its embedded Valkey."""
        [valkey] = self.parts("valkey")
        [address] = {it.laddr for it in valkey.net_connections("unix") if it.laddr}
        return redis.Redis(unix_socket_path=address)

    def compact(self):
        """Have Valkey replace its log by a snapshot, as it does from time to time."""
        with self.redis() as client:
            client.bgrewriteaof()
            until(lambda: not client.info("persistence")["aof_rewrite_in_progress"])
            assert client.info("persistence")["aof_last_bgrewrite_status"] == "ok"

    def submit(self, problem, **query):
        """Post a problem, and return the job."""
        reply = self.client.post("/v1/jobs", json=problem, params=query)
        assert reply.status_code in (200, 202), reply.text
        return reply.json()

    def job(self, job_id, wait=0):
        return self.client.get(f"/v1/jobs/{job_id}", params={"wait": wait}).json()


def _children(process):
    try:
        return [child for child in process.children() if is_alive(child)]
    except psutil.NoSuchProcess:
        return []


class Valkey:
    """A Redis server of its own, on a loopback port."""

    def __init__(self, folder, *flags, program=None):
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}"
        self.client = redis.Redis.from_url(self.url)
        self._command = [program or embedded.program(), "--bind", "127.0.0.1", "--port", str(port)]
        self._command += ["--dir", folder, *flags]
        self.start()

    def start(self):
        self.process = psutil.Popen(self._command, stdout=subprocess.DEVNULL)

        def answers():
            with contextlib.suppress(redis.ConnectionError):
                return self.client.ping()

        until(answers)

    def stop(self):
        kill(self.process)
        self.process.wait()
