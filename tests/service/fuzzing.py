"""Schemathesis against a running service. `make test-schema` runs this file's long tests."""

import subprocess

import pytest

from sdastar.app.api import examples
from tests.service.plants import PlantClient, delete_plants
from tests.service.processes import SDASTAR

# The schema cannot say that ids must match, nor that null counts as a field left out.
NOT_CHECKED = "positive_data_acceptance,negative_data_rejection"


def fuzz(service, folder, *flags):
    command = [SDASTAR.with_name("schemathesis"), "run", f"{service.url}/openapi.json", *flags]
    command += ["--checks", "all", "--exclude-checks", NOT_CHECKED]
    command += ["--seed", "1", "--suppress-health-check", "all"]

    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)

    delete_plants(service)
    for job in service.client.get("/v1/jobs?limit=1000").json()["jobs"]:
        service.client.post(f"/v1/jobs/{job['id']}/stop")
    assert ended.returncode == 0, ended.stdout + ended.stderr
    print(ended.stdout)


def fuzz_a_plant(service, folder, *flags):
    """Ids that are made up find no plant, so this names one that exists and has a plan."""
    plant = PlantClient(service, "fuzzed")
    plant.put(examples.PLANT["problem"] | {"options": {"work_limit": 0.01}})
    plant.release(job=plant.keep({"line": ["R1", "R2"]}))
    names = {
        "path.id": plant.id,
        "path.machine": "line",
        "path.order": "R2",
        "header.If-Match": "*",
    }
    lines = [f'"{place}" = "{name}"' for place, name in names.items()]
    (folder / "schemathesis.toml").write_text("\n".join(["[parameters]", *lines]))
    only = ("--include-tag", "Plants", "--exclude-operation-id-regex", "^(put|delete|plan)_plant$")
    fuzz(service, folder, *only, *flags)


@pytest.mark.timeout(1800)
def test_every_phase_on_a_plant(service, tmp_path):
    fuzz_a_plant(service, tmp_path, "--phases", "examples,coverage,fuzzing", "-n", "50")
    assert service.events("The forecast failed") == []


@pytest.mark.timeout(1800)
def test_every_phase_on_every_route(service, tmp_path):
    fuzz(service, tmp_path, "--phases", "examples,coverage,fuzzing,stateful", "-n", "50")
    assert service.events("The solver failed") == []
