"""Replays a month of a real moulding plant's shift records, with a new plan each morning.

    python -m benchmarks.plants.moulding DATA [--month 2018-11] [--time-limit 2]

The ERP lists an order from the day that it was received until two days after it was complete, and
never gives a count. So the open orders and their counts can only come from the events. Each day's
events are sent shuffled, and a tenth of them twice.
"""

import argparse
import csv
import json
import random
import sys
import time
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.service import serving
from tests.service.plants import PlantClient

DAY, SHIFT = timedelta(days=1), timedelta(hours=8)


def spells(folder, orders):
    """Each record's machine, order, begin, end, good and bad units. Two in a shift share it."""
    shifts = defaultdict(list)
    with (folder / "productRecords.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["poNote"] in orders:
                morning = datetime.fromisoformat(f"{row['recordDate']}T06:00")
                shifts[morning + (int(row["workingShift"]) - 1) * SHIFT, row["machineNo"]].append(
                    row
                )
    found = []
    for (begin, machine), rows in shifts.items():
        length = SHIFT / len(rows)
        for turn, row in enumerate(rows):
            good, total = float(row["itemGoodQuantity"]), float(row["itemTotalQuantity"] or 0)
            span = begin + turn * length, begin + (turn + 1) * length
            found.append((machine, row["poNote"], *span, good, max(total - good, 0)))
    return sorted(found, key=lambda spell: spell[3])


def events_of(records, orders):
    """With the moment at which each is reported, which is the end of its record."""
    good, bad, running = Counter(), Counter(), {}
    for number, (machine, order, begin, end, made, scrap) in enumerate(records):
        if running.get(machine) != (order, begin):
            start = {"type": "run_started", "machine": machine, "order": order}
            yield end, {"id": f"start-{number}", "at": begin.isoformat(), **start}
        running[machine] = order, end
        good[order] += made
        bad[order] += scrap
        kind = "finished" if good[order] >= orders[order]["quantity"] else "progress"
        count = {"type": kind, "order": order, "completed": good[order], "scrap": bad[order]}
        yield end, {"id": f"count-{number}", "at": end.isoformat(), **count}


def open_orders(records, orders, morning, received_by=None):
    """By the records alone: the count of each order that is received and not complete."""
    day = (received_by or morning).date().isoformat()
    counts = {name: 0.0 for name, it in orders.items() if it.get("release", day)[:10] <= day}
    for _, order, _, end, good, _ in records:
        if end <= morning:
            counts[order] += good
    return {name: units for name, units in counts.items() if units < orders[name]["quantity"]}


def replay(plant, folder, month, time_limit):
    problem = json.loads((folder / "problem.json").read_text())
    orders = {order["id"]: order for order in problem["orders"]}
    records, rng = spells(folder, orders), random.Random(0)
    events = list(events_of(records, orders))
    morning = datetime.fromisoformat(f"{month}-01T06:00")
    first = {"start": morning.isoformat(), "options": {"time_limit": time_limit}}
    listed = open_orders(records, orders, morning)
    plant.put(problem | first | {"orders": [orders[name] for name in listed]})
    known, sent_until, tally = set(listed), datetime.min, Counter()
    while f"{morning:%Y-%m}" == month:
        at = {"at": morning.isoformat()}
        listed = open_orders(records, orders, max(morning - 2 * DAY, begun(first)), morning)
        plant.json("PUT", "/orders", body={"orders": [orders[name] for name in listed]}, **at)
        known |= listed.keys()
        due = [it for end, it in events if sent_until < end <= morning and it["order"] in known]
        batch = rng.sample(due, len(due)) + rng.sample(due, len(due) // 10)
        for each in batch:
            tally["events"] += plant.json("POST", "/events", body={"events": [each]}, **at)[
                "stored"
            ]
        stored = {it["id"]: it["completed"] for it in plant.get("/problem", **at)["orders"]}
        job = plant.json("POST", "/plans", wait=60, **at)
        plant.json("POST", "/release", body={"job": job["id"]}, **at)
        forecast = plant.get("/forecast", **at)
        tally["mornings"] += 1
        tally["equal to the records"] += stored == open_orders(records, orders, morning)
        tally["all orders forecast"] += {it["id"] for it in forecast["orders"]} == stored.keys()
        tally["search seconds"] += job["result"]["search"]["seconds"]
        sent_until, morning = morning, morning + DAY
    return tally, plant.get("/learning", at=sent_until.isoformat())


def begun(problem):
    return datetime.fromisoformat(problem["start"])


def main():
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.plants.moulding", description=__doc__
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--month", default="2018-11", choices=["2018-11", "2018-12", "2019-01"])
    parser.add_argument("--time-limit", type=float, default=2)
    options = parser.parse_args()
    with serving(1) as service:
        began = time.perf_counter()
        folder = options.data / "public" / "moulding"
        tally, learning = replay(PlantClient(service), folder, options.month, options.time_limit)
        print(
            f"{time.perf_counter() - began:.0f} s in all:",
            {name: round(it) for name, it in tally.items()},
        )
    print(f"Learned from {learning['runs']} runs: {len(learning['proposals'])} proposals")
    for row in learning["dates"]:
        print(row)
    sys.exit(not tally["mornings"] == tally["equal to the records"] == tally["all orders forecast"])


if __name__ == "__main__":
    main()
