"""An integrator's program, which `check.py` runs beside a generated `sdastar_client`."""

import sys
from pathlib import Path

from sdastar_client import Client, models
from sdastar_client.api.jobs import list_jobs, submit_job
from sdastar_client.api.plants import (
    delete_plant,
    get_forecast,
    get_queue,
    plan_plant,
    post_events,
    put_orders,
    put_plant,
    release_plan,
    set_order_values,
)
from sdastar_client.api.tables import get_schedule_csv, get_schedule_xlsx, import_tables
from sdastar_client.types import File

client = Client(sys.argv[1])


def solve(problem):
    reply = submit_job.sync_detailed(client=client, body=problem, wait=60)
    assert isinstance(reply.parsed.result, models.Result), reply.content
    assert reply.headers["Location"] == f"/v1/jobs/{reply.parsed.id}"
    return reply.parsed


def table(name):
    return File(Path(f"plant/{name}.csv").open("rb"), f"{name}.csv")


run_time = models.Normal(type_="normal", mean=20, sd=2)
job = solve(
    models.Problem(
        name="From Python",
        products=[models.Product(id="X", run_time=run_time)],
        orders=[
            models.Order(id="R2", product="X", quantity=8, deadline=480, penalty=100),
            models.Order(id="R1", product="X", quantity=11, deadline=240),
        ],
    )
)
print(*job.result.sequence)
assert list_jobs.sync(client=client, name="From Python").jobs[0].id == job.id
assert "R1" in get_schedule_csv.sync(job.id, client=client)
assert get_schedule_xlsx.sync(job.id, client=client).payload.read(2) == b"PK"
assert models.Job.from_dict(job.to_dict() | {"status": "paused"}).status == "paused"

form = models.ImportTablesBody(
    orders=[table("orders")], products=[table("products")], start="2027-01-11T06:00"
)
imported = import_tables.sync(client=client, body=form)
assert isinstance(imported, models.Imported), imported
assert imported.problem.time_unit in ("minutes", models.problem.UNSET)
imported.problem.options = models.Options(time_limit=0.5)
assert len(solve(imported.problem).result.orders) == len(imported.problem.orders)
print("imported and solved")

at = {"client": client, "at": "2027-01-11T06:00"}
orders = [models.Order(id=name, product="X", quantity=8, deadline=480) for name in ("R1", "R2")]
products = [models.Product(id="X", run_time=run_time)]
problem = models.Problem(start=at["at"], timezone="UTC", products=products, orders=orders[:1])
made = put_plant.sync_detailed("python", body=models.PlantSetup(problem=problem), **at)
seen = made.headers["ETag"]
assert put_orders.sync("python", body=models.OrderList(orders), if_match=seen, **at).added == ["R2"]
values = models.OrderValues(penalty=500, deadline=None)
assert set_order_values.sync("python", "R1", body=values, if_match=seen, **at).status == 412
assert set_order_values.sync("python", "R1", body=values, **at).version == 3
job = plan_plant.sync("python", body=models.PlanRequest(), wait=60, **at)
assert release_plan.sync("python", body=models.ReleaseRequest(job.id), **at).released.job == job.id
event = models.Event("1", at["at"], models.EventType.RUN_STARTED, machine="machine", order="R2")
assert post_events.sync("python", body=models.EventBatch([event]), **at).stored == 1
assert get_forecast.sync("python", **at).sequence == ["R2", "R1"]
queue = get_queue.sync("python", "machine", **at)
assert delete_plant.sync_detailed("python", client=client).status_code == 204
print(queue.running.order, "runs, then", queue.next_[0].order)
