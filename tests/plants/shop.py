"""A small plant, and a journal in memory that takes what the routes take."""

import itertools
import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from sdastar import Limits, Problem, evaluate
from sdastar.plants import erp, events, planner
from sdastar.plants.book import Book
from sdastar.plants.changes import plain
from sdastar.plants.problem import derive
from sdastar.plants.queues import queue
from sdastar.plants.replay import replay
from sdastar.plants.requests import Export
from sdastar.schema.reading import validate

ZONE = ZoneInfo("Europe/Berlin")
MONDAY = datetime(2027, 1, 11, 6, tzinfo=ZONE)
LIMITS = Limits()
PLAN = {"M1": ["A", "C"], "M2": ["B", "D"]}


def stamp(hours):
    """So many hours after Monday 06:00."""
    return (MONDAY + timedelta(hours=hours)).isoformat()


def seconds(hours):
    return MONDAY.timestamp() + 3600 * hours


def order(name, product, quantity, due, **more):
    return {"id": name, "product": product, "quantity": quantity, "deadline": stamp(due), **more}


def shop(**changes):
    """Ten units are an hour's work. A takes all 15 bolts in stock."""
    time = {"type": "normal", "mean": 6, "sd": 1}
    problem = {
        "start": stamp(0),
        "timezone": ZONE.key,
        "machines": [
            {"id": "M1", "breakdowns": {"mean_time_between": 1e6, "repair_time": 45}},
            {"id": "M2", "initial_product": "Nut"},
        ],
        "products": [
            {"id": "Bolt", "run_time": time, "setup_time": 30, "stock": 15},
            {"id": "Nut", "run_time": time, "setup_time": 30},
            {"id": "Pin", "run_time": time, "setup_time": 30, "machines": ["M2"]},
        ],
        "orders": [
            order("A", "Bolt", 60, 8),
            order("B", "Nut", 30, 8),
            order("C", "Bolt", 70, 30),
            order("D", "Pin", 20, 30),
        ],
        "default_penalty": 100,
        "options": {"work_limit": 0.02},
    }
    return problem | changes


_numbers = itertools.count()


def event(hours, kind, **fields):
    return {"id": f"e{next(_numbers)}", "at": stamp(hours), "type": kind, **fields}


def by_id(parts):
    return {part["id"]: part for part in parts}


class Journal:
    """Moments are hours after Monday 06:00."""

    def __init__(self, problem=None, plan=None):
        self.entries, self.names = [], {}
        self.put(problem or shop())
        if plan:
            self.release(0, plan)

    def state(self, hours):
        return replay(entry for entry in self.entries if entry["at"] <= seconds(hours))

    def _add(self, change):
        for entry in change.entries:
            self.entries.append(json.loads(json.dumps(entry | {"serial": len(self.entries)})))
        self.names |= json.loads(json.dumps(change.names))
        return json.loads(change.answer or "null")

    def put(self, problem):
        sent = erp.snapshot(Problem.model_validate(problem), seconds(0), "UTC")
        self._add(erp.set_up(self.state((sent.at - seconds(0)) / 3600), sent, LIMITS))

    def send(self, hours, orders):
        return self._add(
            erp.take_orders(self.state(hours), {"orders": orders}, seconds(hours), LIMITS)
        )

    def export(self, hours, changes, tables):
        """`changes` is what an import would make of the base. `tables` has each one's fields."""
        state = self.state(hours)
        used = [{"kind": kind, "columns": dict.fromkeys(it)} for kind, it in tables.items()]
        problem = erp.base(state, seconds(hours)) | changes
        export = validate(Export, {"problem": problem, "tables": used})
        return self._add(erp.take_export(state, export, seconds(hours), LIMITS))

    def set(self, hours, **values):
        self._add(planner.set_values(self.state(hours), values, seconds(hours), LIMITS))

    def release(self, hours, sequences, changed=None, keep_changes=True, starts=None, lots=None):
        """`changed` is a problem that the planner made from that moment's."""
        origin = Problem.model_validate(self.problem(hours))
        problem = Problem.model_validate(changed) if changed else origin
        plan = {"sequences": sequences, "start_quantities": starts, "lots": lots}
        result = evaluate(problem, plan)
        at, state = seconds(hours), self.state(hours)
        since = origin if keep_changes else None
        self._add(planner.release(state, "job", problem, result, at, LIMITS, origin=since))

    def report(self, hours, kind, **fields):
        [given] = validate(events.EventBatch, {"events": [event(hours, kind, **fields)]}).events
        self.entries += events.entries({0: plain(given)}, self.names, ZONE, seconds(hours))

    def problem(self, hours):
        problem = derive(self.state(hours), seconds(hours)).problem
        Problem.model_validate(problem)
        return problem

    def notices(self, hours):
        return [(it.code, it.order) for it in derive(self.state(hours), seconds(hours)).notices]

    def orders(self, hours):
        return by_id(self.problem(hours)["orders"])

    def machine(self, hours, name):
        return by_id(self.problem(hours)["machines"])[name]

    def stock(self, hours, product="Bolt"):
        return by_id(self.problem(hours)["products"])[product]["stock"]

    def to_make(self, hours, machine):
        found = queue(Book(self.state(hours)), machine, seconds(hours), 100)
        return [item.to_make for item in found.next]

    def queue(self, hours, machine):
        """What runs, and what is next."""
        found = queue(Book(self.state(hours)), machine, seconds(hours), 100)
        return found.running and found.running.id, [item.id for item in found.next]
