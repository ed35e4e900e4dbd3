"""What a call costs a plant with many events and orders, and one with a tenth of each.

    python -m benchmarks.plants.scale [EVENTS ORDERS]

The plant has 20 machines and 100 days behind it. Each day some of its orders are made, with ten
events each, and the ERP sends a new list. The peer is a job's renaming: a call to the same
service that checks a small body and syncs one write to the same disk.
"""

import itertools
import random
import statistics
import sys
import time

from benchmarks.service import serving
from tests.plants.shop import event, order, shop
from tests.service.plants import PlantClient

MACHINES, PRODUCTS, DAYS, EVENTS_AN_ORDER, SAMPLES = 20, 200, 100, 10, 300
SIZES = [(10_000, 100), (100_000, 1_000)]  # events, and open orders


def problem(orders):
    time_each = {"type": "normal", "mean": 2, "sd": 0.3}
    products = [
        {"id": f"P{n}", "run_time": time_each, "setup_time": 20, "stock": 50 * (n % 4 == 0)}
        for n in range(PRODUCTS)
    ]
    return shop(
        machines=[{"id": f"M{n}"} for n in range(MACHINES)], products=products, orders=orders
    )


def order_of(number, a_day):
    return order(f"O{number}", f"P{number * 7 % PRODUCTS}", 100, 24 * (number // a_day + 2))


def build(plant, events, open_orders):
    """Returns the ids of the orders that are open at the end."""
    a_day = events // DAYS // EVENTS_AN_ORDER
    listed = [order_of(number, a_day) for number in range(open_orders)]
    plant.put(problem(listed))
    for day in range(DAYS):
        batch = []
        for turn, made in enumerate(listed[:a_day]):
            hours = (
                24 * day + 23 * (turn + n / EVENTS_AN_ORDER) / a_day for n in itertools.count()
            )
            about = {"order": made["id"]}
            batch.append(event(next(hours), "run_started", machine=f"M{turn % MACHINES}", **about))
            batch += [
                event(next(hours), "progress", completed=10 * n, **about) for n in range(1, 9)
            ]
            batch.append(event(next(hours), "finished", **about))
        plant.report(*batch, hours=24 * day + 23)
        listed = [order_of((day + 1) * a_day + n, a_day) for n in range(open_orders)]
        plant.json("PUT", "/orders", 24 * (day + 1), {"orders": listed})
    ids = [it["id"] for it in listed]
    sequences = {f"M{n}": ids[n::MACHINES] for n in range(MACHINES)}
    return ids, plant.release(24 * DAYS, plant.keep(sequences, 24 * DAYS))


def timed(samples, call, *args, **kwargs):
    began = time.perf_counter()
    call(*args, **kwargs).raise_for_status()
    samples.append(1000 * (time.perf_counter() - began))


def measure(plant, ids, job):
    rng, now, times = random.Random(0), 24 * DAYS, {}

    def report(name, hours):
        count = event(hours, "progress", order=rng.choice(ids), completed=rng.randrange(99))
        timed(times.setdefault(name, []), plant.call, "POST", "/events", now, {"events": [count]})

    def read(name, path=None):
        path = path or f"/machines/M{rng.randrange(MACHINES)}/queue"
        timed(times.setdefault(name, []), plant.call, "GET", path, now)

    peer = times["Peer: rename a job"] = []
    for _ in range(SAMPLES):
        now += 0.01
        timed(peer, plant.service.client.patch, f"/v1/jobs/{job['id']}", json={"name": str(now)})
        report("Store an event", now)
        read("Read a queue after each")
    for name, hours_late, samples in (("a day", 24, 10), ("99 days", 24 * 99, 2)):
        for _ in range(samples):
            report("Store a late event", now - hours_late)
            read(f"Read a queue after an event {name} late")
    plant.get("/forecast", now)  # the first one loads the kernels
    for _ in range(5):
        read("Read the problem", "/problem")
        read("Read the forecast", "/forecast")
    return times


def main(sizes):
    with serving(0) as service:
        for events, orders in sizes:
            plant = PlantClient(service)
            times = measure(plant, *build(plant, events, orders))
            with service.redis() as redis:
                size = sum(
                    redis.memory_usage(key, samples=0) for key in redis.keys(f"*:{plant.id}")
                )
            print(f"{plant.get()['events']:,} events, {orders:,} orders: {size / 1e6:.0f} MB")
            peer = statistics.median(times["Peer: rename a job"])
            for name, samples in times.items():
                median = statistics.median(samples)
                figures = (
                    f"{median:7.1f} ms, at worst {max(samples):7.1f}, {median / peer:6.1f} × peer"
                )
                print(f"  {name:<45}{figures}", flush=True)


if __name__ == "__main__":
    main([tuple(map(int, sys.argv[1:]))] if sys.argv[1:] else SIZES)
