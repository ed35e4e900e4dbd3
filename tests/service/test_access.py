"""Who gets in."""

import pytest

from sdastar.app.supervisor import announce
from tests.plants.shop import PLAN, event
from tests.service.plants import PlantClient
from tests.service.processes import until

KEYS = ["first-key-1234", "second-key-5678"]
READER, TABLET = "reading-key-1234", "reporting-key-1234"


@pytest.fixture(scope="module")
def locked(start_module_service):
    env = {
        "SDASTAR_API_KEYS": ", ".join(KEYS) + ",",
        "SDASTAR_READ_KEYS": f"{READER},{KEYS[0]}",
        "SDASTAR_REPORT_KEYS": TABLET,
    }
    return start_module_service(workers=0, env=env)


def test_every_route_but_the_health_checks_needs_a_key(locked):
    paths = locked.client.get("/openapi.json").json()["paths"]
    answers = {
        (method, path): locked.client.request(method, path)
        for path, operations in paths.items()
        for method in operations
    }
    assert {path for (_, path), reply in answers.items() if reply.status_code != 401} == {
        "/healthz",
        "/readyz",
    }
    assert answers["get", "/metrics"].headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": f"Bearer {KEYS[0]}"}, 200),
        ({"Authorization": f"bearer {KEYS[1]}"}, 200),
        ({"X-API-Key": KEYS[1], "Host": "planner.example.com"}, 200),
        ({"X-API-Key": KEYS[0][:-1]}, 401),
        ({"X-API-Key": ""}, 401),
        ({"X-API-Key": "schlüssel".encode()}, 401),
        ({"Authorization": f"Basic {KEYS[0]}"}, 401),
    ],
)
def test_a_key_is_taken_from_either_header(locked, headers, status):
    assert locked.client.get("/v1/jobs", headers=headers).status_code == status


def test_lesser_keys_may_do_only_what_is_theirs_on_every_route(locked):
    paths = locked.client.get("/openapi.json").json()["paths"]
    routes = [(method.upper(), path) for path, operations in paths.items() for method in operations]

    def allowed(key):
        replies = {
            route: locked.client.request(*route, headers={"X-API-Key": key}) for route in routes
        }
        assert {it.json()["code"] for it in replies.values() if it.status_code == 403} <= {
            "forbidden"
        }
        return {route for route, reply in replies.items() if reply.status_code not in (401, 403)}

    reading = {route for route in routes if route[0] in ("GET", "HEAD")}
    reading |= {("POST", "/v1/evaluations"), ("POST", "/v1/placements")}
    assert allowed(READER) == reading
    assert allowed(TABLET) == reading | {("POST", "/v1/plants/{id}/events")}
    assert allowed(KEYS[0]) == set(routes)


def test_a_tablet_reports_but_changes_nothing_that_is_named_like_its_route(locked):
    planner = PlantClient(locked, "events", {"X-API-Key": KEYS[1]})
    tablet = PlantClient(locked, "events", {"X-API-Key": TABLET})
    planner.put()
    planner.release(0, planner.keep(PLAN))

    tablet.report(event(0, "run_started", machine="M1", order="C") | {"id": "events"})
    for method, path in [
        ("DELETE", ""),
        ("PATCH", "/orders/events"),
        ("DELETE", "/journal/event:events"),
    ]:
        assert tablet.call(method, path).status_code == 403
    assert tablet.queue("M1", 0) == ("C", ["A"])


def test_a_lesser_key_alone_locks_the_service_too(start_service):
    service = start_service(workers=0, env={"SDASTAR_READ_KEYS": READER})
    assert service.client.get("/v1/jobs").status_code == 401


def test_keys_are_never_logged(locked, paper):
    locked.client.post("/v1/jobs", json=paper, headers={"X-API-Key": KEYS[0]})
    locked.client.get(f"/v1/jobs?key={KEYS[1]}", headers={"X-Request-ID": "last"})

    until(lambda: '"last"' in locked.log)
    assert not any(key in locked.log for key in KEYS)


def test_the_docs_stay_open_and_load_nothing_from_elsewhere(locked):
    docs = locked.client.get("/docs")
    assert docs.status_code == 200
    assert "//" not in docs.text
    assert '"validatorUrl": null' in docs.text
    assert locked.client.get("/static-offline-docs/swagger-ui-bundle.js").status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://shop.example.com"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example.com", "Origin": "http://rebound.example.com"},
        {"Host": "127.0.0.1.example.com"},
    ],
)
def test_without_keys_a_foreign_page_can_neither_post_nor_read(idle_service, paper, headers):
    for reply in (
        idle_service.client.post("/v1/jobs", json=paper, headers=headers),
        idle_service.client.get("/v1/jobs", headers=headers),
    ):
        assert (reply.status_code, reply.json()["code"]) == (403, "foreign_origin")
        assert "access-control-allow-origin" not in reply.headers


@pytest.mark.parametrize("host", ["localhost:8000", "[::1]:8000", "planner", "planner.local"])
def test_without_keys_the_services_own_page_can(idle_service, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert idle_service.client.get("/v1/jobs", headers=headers).status_code == 200


@pytest.mark.parametrize(
    ("host", "keys", "warns"),
    [("0.0.0.0", (), True), ("::", (), True), ("0.0.0.0", KEYS, False), ("127.0.0.1", (), False)],
)
def test_listening_beyond_loopback_without_keys_warns(caplog, host, keys, warns):
    announce(host, 8000, keys)
    assert ("NO API KEYS" in caplog.text) == warns
