"""A plant on a running service, as an integration calls it."""

import contextlib
from urllib.parse import quote
from uuid import uuid4

from tests.plants.shop import by_id, shop, stamp


class PlantClient:
    """Moments are hours after Monday 06:00, or None for now."""

    def __init__(self, service, name=None, headers=None):
        self.service, self.id = service, name or uuid4().hex[:8]
        self.path, self.headers = f"/v1/plants/{self.id}", headers or {}

    def call(self, method, path="", hours=None, body=None, headers=None, **query):
        query |= {} if hours is None else {"at": stamp(hours)}
        return self.service.client.request(
            method,
            self.path + path,
            json=body,
            params=query,
            headers=self.headers | (headers or {}),
        )

    def json(self, *args, **kwargs):
        reply = self.call(*args, **kwargs)
        assert reply.is_success, reply.text
        return reply.json()

    def get(self, path="", hours=None, **query):
        return self.json("GET", path, hours, **query)

    def put(self, problem=None, **replanning):
        return self.json(
            "PUT", body={"problem": problem or shop(), "replanning": replanning or None}
        )

    def report(self, *events, hours=None):
        return self.json("POST", "/events", hours, {"events": events})

    def plan(self, hours=None):
        job = self.json("POST", "/plans", hours, wait=60)
        assert job["status"] == "succeeded", job
        return job

    def release(self, hours=None, job=None):
        job = job or self.plan(hours)
        self.json("POST", "/release", hours, {"job": job["id"]})
        return job

    def keep(self, sequences, hours=None):
        """A job with this plan, which needs no worker."""
        body = {"problem": self.get("/problem", hours), "plan": {"sequences": sequences}}
        reply = self.service.client.post("/v1/plans", json=body, headers=self.headers)
        return reply.raise_for_status().json()

    def orders(self, hours=None):
        return by_id(self.get("/problem", hours)["orders"])

    def queue(self, machine, hours=None):
        found = self.get(f"/machines/{machine}/queue", hours)
        return found["running"] and found["running"]["id"], [item["id"] for item in found["next"]]


def delete_plants(service):
    """The page opens on a plant if there is one, so a shared service must be left without."""
    for plant in service.client.get("/v1/plants?limit=1000").json()["plants"]:
        service.client.delete(f"/v1/plants/{quote(plant['id'], safe='').replace('.', '%2E')}")


@contextlib.contextmanager
def made(service, problem=None, **replanning):
    plant = PlantClient(service)
    plant.put(problem, **replanning)
    try:
        yield plant
    finally:
        plant.call("DELETE")
