"""`sdastar plant`, as a nightly script runs it."""

import json

import pytest

from tests.plants.shop import by_id
from tests.service.plants import PlantClient
from tests.service.processes import ROOT, free_port, run_command

SHOP = ROOT / "examples" / "shop"
TABLES = ("orders", "products", "machines", "changeovers", "shifts")
MONDAY = [part for name in TABLES for part in (f"--{name}", SHOP / f"{name}.csv")]
MONDAY += ["--start", "2027-01-11T06:00", "--timezone", "Europe/Berlin"]
TUESDAY = ["--orders", SHOP / "orders-tuesday.csv", "--start", "2027-01-12T06:00"]


@pytest.fixture
def plant(service):
    plant = PlantClient(service)
    yield plant
    plant.call("DELETE")


def run(plant, command, *arguments):
    return run_command(
        "plant", command, plant.id, *arguments, env={"SDASTAR_URL": plant.service.url}
    )


def test_a_plant_is_made_from_files_and_sent_the_next_days_export(plant, tmp_path):
    made = run(plant, "create", *MONDAY)
    assert (made.returncode, made.stdout) == (0, f"The plant {plant.id} has 20 orders.\n"), (
        made.stderr
    )
    again = run(plant, "create", *MONDAY)
    assert (again.returncode, "--replace" in again.stderr) == (1, True)

    quick = tmp_path / "problem.json"
    quick.write_text(json.dumps(plant.get("/problem", 0) | {"options": {"work_limit": 0.05}}))
    assert run(plant, "create", "--problem", quick, "--replace").returncode == 0
    sent = run(plant, "send", *TUESDAY, "--release", "--json")

    outcome = json.loads(sent.stdout)
    assert (outcome["added"], outcome["gone"]) == (["4122"], ["4101", "4102", "4103", "4108"])
    assert plant.get()["released"]["job"] == outcome["job"]
    assert plant.queue("Press 1", 24)[0] == "4104"
    assert by_id(plant.get("/problem", 24)["products"])["CLP-10"]["stock"] == 0

    bad = tmp_path / "orders.csv"
    bad.write_text("Order,Item Code,Qty,Due date\n1,HNG-20,some,2027-01-15\n")
    refused = run(plant, "send", "--orders", bad)
    assert (refused.returncode, "orders.csv, row 2" in refused.stderr) == (2, True)
    assert len(plant.orders(48)) == 17


def test_a_plant_that_is_not_there_is_said_in_a_line(plant):
    ended = run(plant, "send", *TUESDAY)
    assert (ended.returncode, ended.stderr) == (2, f"There is no plant '{plant.id}'.\n")


def test_so_is_a_service_that_is_not_there():
    ended = run_command("plant", "send", "x", *TUESDAY, "--url", f"http://127.0.0.1:{free_port()}")
    assert ended.returncode == 1
    assert ended.stderr.startswith("The service cannot be reached")
