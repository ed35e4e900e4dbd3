"""Fixtures that start the real service: API, workers and Valkey."""

import contextlib
import json

import pytest

from tests.service.processes import ROOT, Service


@contextlib.contextmanager
def _starter(tmp_path_factory):
    with contextlib.ExitStack() as stack:

        def start(*flags, env=None, workers=1):
            """Run `sdastar serve` with more `flags` and `env`, and wait for its workers."""
            folder = tmp_path_factory.mktemp("service")
            service = Service(folder, "--workers", workers, *flags, env=env)
            stack.callback(service.stop)
            service.wait_until_ready(workers)
            return service

        yield start


@pytest.fixture
def start_service(tmp_path_factory):
    """`start_service(env={"SDASTAR_API_KEYS": "k"}, workers=0)`: a service for this test alone."""
    with _starter(tmp_path_factory) as start:
        yield start


@pytest.fixture(scope="module")
def start_module_service(tmp_path_factory):
    """As `start_service`, for fixtures that a module's tests share."""
    with _starter(tmp_path_factory) as start:
        yield start


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A service with two workers and no keys, shared by all tests. End the jobs that you start."""
    with _starter(tmp_path_factory) as start:
        yield start(workers=2)


@pytest.fixture
def paper():
    """The paper's example, as JSON data."""
    return json.loads((ROOT / "examples" / "paper.json").read_text())
