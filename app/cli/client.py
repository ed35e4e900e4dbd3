"""Calls to a running service, for a script that nobody watches."""

import os
import ssl
import time
from typing import Any, NoReturn
from urllib.parse import quote
from uuid import uuid4

import httpx
import typer

from sdastar import Fault, InvalidInput
from sdastar.app.cli import terminal

_TRIES = 4
_TIMEOUT_SECONDS = 330  # a busy service may hold a call for five minutes
_WAIT_SECONDS = 30


class Client:
    def __init__(self, url: str, plant_id: str) -> None:
        if "/" in plant_id or not plant_id.strip("."):
            detail = "A plant's name has no slash, and is not only dots."
            raise InvalidInput([Fault(code="invalid_value", pointer="ID", detail=detail)])
        self.plant = f"/v1/plants/{quote(plant_id, safe='')}"
        key = os.environ.get("SDASTAR_KEY", "").strip()
        self._url = url.rstrip("/")
        self._http = httpx.Client(
            headers={b"X-API-Key": key.encode()} if key else {},
            timeout=_TIMEOUT_SECONDS,
            trust_env=False,  # a plant's service is not behind the proxy to the internet
            verify=ssl.create_default_context(),  # the system's store knows a plant's own CA
        )

    def call(self, method: str, path: str, **request: Any) -> Any:
        """The JSON of the answer. Each call is safe to repeat, so a passing failure is retried."""
        for tries_left in reversed(range(_TRIES)):
            try:
                reply = self._http.request(method, self._url + path, **request)
            except (httpx.InvalidURL, httpx.UnsupportedProtocol):
                _fail("The service's address must look like http://host:8000.")
            except httpx.HTTPError as error:
                reason = f"The service cannot be reached ({type(error).__name__}). Check --url."
            else:
                if reply.is_success and "json" in reply.headers.get("content-type", ""):
                    return reply.json()
                reason = _reason(reply)
                if reply.status_code not in (429, 502, 503, 504):
                    break
            time.sleep(2 * bool(tries_left))
        _fail(reason)

    def plan(self, query: dict[str, str]) -> Any:
        """The job, once it has succeeded."""
        once = {"Idempotency-Key": uuid4().hex}
        job = self.call("POST", f"{self.plant}/plans", params=query, headers=once)
        while not job["finished_at"]:
            job = self.call("GET", f"/v1/jobs/{job['id']}", params={"wait": _WAIT_SECONDS})
            if job["status"] == "queued" and self.call("GET", "/v1/status")["solver"] == "absent":
                _fail(f"No worker is running. Job {job['id']} waits for one.")
        if job["status"] != "succeeded":
            _fail(job["error"]["message"] if job["error"] else "The job was stopped.")
        return job


def _reason(reply: httpx.Response) -> str:
    """Raises `InvalidInput` for what the caller can correct."""
    if "problem+json" not in reply.headers.get("content-type", ""):
        return f"This is no answer of sdastar's: HTTP {reply.status_code}. Check --url."
    problem = reply.json()
    if faults := problem.get("errors"):
        for fault in faults:
            if name := fault.get("parameter"):
                fault["pointer"] = None if name == "base" else "--" + name.replace("_", "-")
        raise InvalidInput(Fault.model_validate(fault) for fault in faults)
    hints = {
        "unauthorized": "Set SDASTAR_KEY to a valid key.",
        "plant_exists": "That plant exists. Use `sdastar plant send`, or add --replace.",
    }
    return hints.get(problem["code"]) or str(problem["detail"])


def _fail(reason: str) -> NoReturn:
    terminal.say(reason, aside=True)
    raise typer.Exit(1)
