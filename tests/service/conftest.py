import pytest

from tests.service.problems import hard_problem
from tests.service.processes import Service, Valkey


@pytest.fixture
def hard():
    """A problem that keeps a worker busy until it is stopped."""
    return hard_problem(120)


@pytest.fixture
def valkey(tmp_path):
    server = Valkey(tmp_path, "--appendonly", "yes", "--appendfsync", "always", "--save", "")
    yield server
    server.stop()


@pytest.fixture(scope="session")
def idle_service(tmp_path_factory):
    """A service without workers, so its jobs stay queued."""
    service = Service(tmp_path_factory.mktemp("idle"), "--workers", 0)
    yield service
    service.stop()
