"""The ways to install and run the service, as far as they go without a Docker engine."""

import re
import signal
import subprocess
import sys
import zipfile

import pytest
import yaml

import sdastar
from sdastar.app.settings import Settings
from sdastar.worker.settings import WorkerSettings
from tests.service.processes import ROOT, SDASTAR, Command, Service, free_port, kill, until


def run(*command, cwd=ROOT):
    ended = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr


def tool(name):
    return SDASTAR.with_name(name)


def test_the_docker_files_pass_their_linters():
    run(tool("hadolint"), "Dockerfile")
    run(tool("check-jsonschema"), "--builtin-schema", "vendor.compose-spec", "docker-compose.yml")


@pytest.mark.slow
def test_the_commands_of_the_compose_file_work_together(tmp_path_factory, request, paper):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert "ports" not in services["redis"]
    port, volume = free_port(), tmp_path_factory.mktemp("redis")
    flags = ("--host", "127.0.0.1", "--port", port)  # the last of each counts
    store = Command(
        volume, *services["redis"]["command"][1:], *flags, env={"SDASTAR_DATA_DIR": "."}
    )
    request.addfinalizer(store.stop)
    check = [sys.executable, *services["redis"]["healthcheck"]["test"][2:]]
    until(lambda: subprocess.run(check, cwd=volume, capture_output=True).returncode == 0)

    def environment(name):
        """As Compose would fill it in: a variable that it asks for is `key`, the others unset."""
        return {
            variable: re.sub(
                r"\$\{\w+:(.).*", lambda m: "key" if m[1] == "?" else "", value
            ).replace("redis://redis:6379", f"redis://127.0.0.1:{port}")
            for variable, value in services[name]["environment"].items()
            if value is not None
        }

    api = Service(
        tmp_path_factory.mktemp("api"), *services["api"]["command"][2:], env=environment("api")
    )
    request.addfinalizer(api.stop)
    command = services["worker"]["command"][1:]
    worker = Command(tmp_path_factory.mktemp("worker"), *command, env=environment("worker"))
    request.addfinalizer(worker.stop)

    assert api.client.post("/v1/jobs", json=paper).status_code == 401
    api.client.headers["X-API-Key"] = "key"
    job_id = api.submit(paper)["id"]
    api.wait_until_ready()
    assert api.job(job_id, wait=60)["result"]["sequence"] == ["R1", "R2"]
    assert '"warning"' not in api.log

    worker.process.send_signal(signal.SIGTERM)
    assert worker.process.wait(30) == 0
    assert api.client.get("/readyz").json()["code"] == "no_worker"

    job = api.job(job_id)
    kill(*store.family())  # a power cut, which pads the log with zeros
    [log] = volume.rglob("*.incr.aof")
    log.write_bytes(log.read_bytes() + bytes(4096))
    store.start()
    until(lambda: api.job(job_id) == job)
    assert "Cut an incomplete end" in store.log


def test_the_compose_file_passes_every_setting_on():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    fixed = {"host", "port", "data_dir", "workers"}  # by the image and the command
    for name, settings in (("api", Settings), ("worker", WorkerSettings)):
        wanted = {f"SDASTAR_{field.upper()}" for field in settings.model_fields.keys() - fixed}
        assert wanted - services[name]["environment"].keys() == set()


def test_the_wheel_holds_all_of_sdastar_and_nothing_else(tmp_path):
    run(tool("uv"), "build", "--no-build-isolation", "--out-dir", tmp_path)  # by way of the sdist

    [wheel] = tmp_path.glob("*.whl")
    sources = {
        f"sdastar/{path.relative_to(ROOT).as_posix().removeprefix('sdastar/')}"
        for package in ("app", "sdastar", "worker")
        for path in (ROOT / package).rglob("*")
        if path.is_file() and not {"__pycache__", "node_modules"} & set(path.parts)
    }
    assert "sdastar/app/page/index.html" in sources
    assert {it for it in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in it} == sources


def test_the_version_is_told_in_every_way(tmp_path):
    for name in ("app", "worker"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a module of the user')")
    for command in ([SDASTAR], [sys.executable, "-m", "sdastar"]):
        printed = subprocess.check_output([*command, "--version"], cwd=tmp_path, text=True)
        assert printed == f"sdastar {sdastar.__version__}\n"
