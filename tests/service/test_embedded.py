"""Which Valkey the service starts, and that a change of it loses nothing."""

import pytest

from sdastar.worker import embedded
from tests.service.processes import Service


@pytest.mark.parametrize(
    ("script", "taken"),
    [
        ("#!/bin/sh\necho Valkey server v=9.0.1 bits=64", True),
        ("#!/bin/sh\necho Valkey server v=8.1.9 bits=64", False),
        ("#!/bin/sh\necho Valkey server v=10.0.0 bits=64", False),
        ("#!/bin/sh\nexit 1", False),
        ("not a program", False),
    ],
)
def test_an_installed_valkey_is_preferred_if_it_is_version_9(tmp_path, monkeypatch, script, taken):
    installed = tmp_path / "valkey-server"
    installed.write_text(script)
    installed.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))

    assert embedded.program() == (installed if taken else embedded.bundled_program())


@pytest.mark.skipif(
    embedded.program() == embedded.bundled_program(), reason="No Valkey 9 is on the PATH"
)
@pytest.mark.slow
def test_the_bundled_and_the_installed_valkey_open_each_others_folder(tmp_path, paper):
    bundled, installed = embedded.bundled_program(), embedded.program()
    jobs = []
    for program in (bundled, installed, bundled):
        path = {"PATH": installed.parent if program == installed else tmp_path}
        service = Service(tmp_path, "--workers", 0, env=path)
        try:
            assert f"with {program}" in service.log
            assert [service.job(job["id"]) for job in jobs] == jobs
            jobs.append(service.job(service.submit(paper)["id"]))
            service.compact()  # a snapshot's format has versions
            jobs.append(service.job(service.submit(paper)["id"]))
        finally:
            service.stop()
