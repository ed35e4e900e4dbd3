"""A plant in Redis: its checkpoints, and what outlasts retention, a crash and a backup."""

import base64
import json
import random
from math import inf

import pytest

from sdastar import Problem
from sdastar.plants import erp
from sdastar.plants.replay import replay
from sdastar.plants.state import State
from sdastar.worker import connection
from sdastar.worker.job import UnknownFormat
from sdastar.worker.plants import keys, record, store, timeline
from tests.plants.shop import LIMITS, PLAN, event, seconds, shop
from tests.service.plants import PlantClient
from tests.service.processes import ROOT, Valkey, kill, run_command, until


@pytest.fixture
def redis(tmp_path):
    server = Valkey(tmp_path, "--save", "")
    client = connection.connect(server.url)
    sent = erp.snapshot(Problem.model_validate(shop()), 0, "UTC")
    store.commit(
        client, store.blank("p", sent.at), erp.set_up(State(), sent, LIMITS), store.Write()
    )
    yield client
    server.stop()


def from_the_beginning(redis, at):
    names = [name for name, _ in timeline.between(redis, "p", -inf, at)]
    return replay(timeline.in_order(timeline.fetch(redis, "p", names)))


def counts(rng, first, number):
    """Several to an instant. Each one leaves its mark on the state."""
    hours = (round(first + rng.random(), 1) for _ in range(number))
    return [
        event(at, "progress", order=rng.choice("ABCD"), completed=rng.randrange(9), scrap=at)
        for at in hours
    ]


def test_checkpoints_never_change_what_is_read(redis, monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_TO_PLAY", 1_000)
    monkeypatch.setattr(timeline, "_NEAREST_CHECKPOINT", 100)
    rng = random.Random(1)
    for hour in range(150):
        late = rng.choice([0, 0, 0, 1, rng.randrange(hour + 1)])
        seen, _ = store.add_events(redis, "p", batch := counts(rng, hour - late, 6), store.Write())
        if hour % 10 == 9:
            [entry] = timeline.in_order(timeline.fetch(redis, "p", [f"event:{batch[0]['id']}"]))
            timeline.view(redis, "p", seconds(hour + 1))
            store.take_back(redis, seen, entry, seen.erp_at, store.Write())
        at = seconds(rng.choice([hour + 1, hour + 1, hour - late + 1, rng.random() * hour]))
        assert timeline.view(redis, "p", at).state == from_the_beginning(redis, at)
    assert 3 <= redis.zcard(keys.checkpoints("p")) == redis.hlen(keys.states("p")) <= 22


def test_a_state_that_a_late_event_overtook_is_not_saved(redis, monkeypatch):
    store.add_events(redis, "p", counts(random.Random(1), 5, 600), store.Write())
    save = timeline._save

    def overtaken(*args):
        store.add_events(redis, "p", [event(1, "finished", order="A")], store.Write())
        save(*args)

    with monkeypatch.context() as patch:
        patch.setattr(timeline, "_save", overtaken)
        assert timeline.view(redis, "p", seconds(9)).state.order("A")
    assert not timeline.view(redis, "p", seconds(9)).state.order("A")


def test_a_reading_plays_only_the_latest_entries_however_many_there_are(redis, monkeypatch):
    rng, fetched, fetch = random.Random(1), [], timeline.fetch
    monkeypatch.setattr(
        timeline, "fetch", lambda *args: fetched.append(len(args[2])) or fetch(*args)
    )
    for hour in range(100):
        store.add_events(redis, "p", counts(rng, hour, 50), store.Write())
        timeline.view(redis, "p", seconds(hour + 1))
    store.add_events(redis, "p", counts(rng, 90, 1), store.Write())
    timeline.view(redis, "p", seconds(100))
    assert max(fetched[:-1]) < 400 and 450 < fetched[-1] < 2_000


def test_states_that_another_version_saved_are_made_anew(redis):
    store.add_events(redis, "p", counts(random.Random(1), 5, 600), store.Write())
    state = timeline.view(redis, "p", seconds(9)).state
    others = dict.fromkeys(redis.hkeys(keys.states("p")), b"0:of another kind")
    redis.hset(keys.states("p"), mapping=others)
    assert timeline.view(redis, "p", seconds(9)).state == state


def test_a_plant_of_a_later_format_is_not_misread(redis):
    later = record.Record.load(redis, "p")
    later.format += 1
    later.save(redis)
    with pytest.raises(UnknownFormat):
        store.add_events(redis, "p", [], store.Write())


@pytest.mark.slow
def test_a_plant_and_its_plan_outlast_retention_a_crash_and_a_backup(start_service, tmp_path):
    service = start_service(workers=0, env={"SDASTAR_RETENTION_DAYS": 3 / 86_400})
    plant = PlantClient(service)
    plant.put()
    replaced, released = (plant.release(0, plant.keep(PLAN)) for _ in "12")
    plant.report(event(1, "run_started", machine="M1", order="C"))
    plant.json("PATCH", "/orders/A", 1, {"penalty": 5})
    before = plant.get(), plant.get("/problem", 2)

    kill(*service.family())
    service.start()
    until(lambda: service.client.get(f"/v1/jobs/{replaced['id']}").status_code == 404)
    assert service.job(released["id"])["status"] == "succeeded"
    service.client.delete(f"/v1/jobs/{released['id']}")
    backup, folder = tmp_path / "backup.zip", tmp_path / "restored"
    assert run_command("backup", backup, cwd=service.folder).returncode == 0
    assert run_command("restore", backup, "--data-dir", folder).returncode == 0
    assert run_command("restore", backup, "--data-dir", folder).returncode == 2

    plant.service = start_service("--data-dir", folder, workers=0)
    assert (plant.get(), plant.get("/problem", 2)) == before
    assert plant.queue("M1", 2) == ("C", ["A"])


def test_a_plant_of_format_1_opens_whole(idle_service):
    """The file is all that a service stored of a plant with every type of entry. Never renew it."""
    saved = json.loads((ROOT / "tests/service/plant_format_1.json").read_text())
    with idle_service.redis() as redis:
        for key, fields in saved["hashes"].items():
            for name, it in fields.items():
                redis.hset(key, name, it if isinstance(it, str) else base64.b64decode(it["base64"]))
        for key, members in saved["sorted_sets"].items():
            redis.zadd(key, members)
    plant = PlantClient(idle_service, "first")

    for hours, problem in saved["problems"].items():
        assert plant.get("/problem", int(hours)) == problem | {"time_cost": "auto"}
    told = [event(25, "finished", order="B"), event(25, "finished", order="C") | {"id": "mistake"}]
    assert plant.report(*told) == {"stored": 1, "known": 1}
    plant.json("PATCH", "/orders/C", 25, {"penalty": None})
    assert [*plant.orders(25)] == ["C", "D", "F", "P"]
    assert plant.get("/learning", 25)["runs"] == 1
    plant.call("DELETE")
