"""The problem of a plant at one moment: a pure function of its state."""

import math
from statistics import NormalDist
from typing import NamedTuple

from sdastar.history.forms import mean_of
from sdastar.plants import hours, moments, routings, tools
from sdastar.plants.book import Book, has_begun
from sdastar.plants.journal import Data
from sdastar.plants.released import previous_plan
from sdastar.plants.routings import Operation
from sdastar.plants.state import State
from sdastar.schema.result import Notice

_VALUES_FOR_THE_REST = 20  # of an outside operation's time


class Derived(NamedTuple):
    problem: Data
    notices: list[Notice]  # what had to be left out


def derive(state: State, at: float) -> Derived:
    """`state` holds the journal up to `at`. The problem starts at that moment's whole second."""
    book, start = Book(state), math.floor(at)
    products = {
        name: made
        for name, product in book.products.items()
        if (made := _on_machines(product, book)) is not None
    }
    problem: Data = state.erp.settings | {
        "start": moments.stamp(start, state.zone),
        "machines": [_machine(book, data, products, start) for data in book.machines.values()],
        "products": [
            product | {"stock": state.floor.stock.get(name, 0)}
            for name, product in products.items()
        ],
        "changeovers": changeovers(state),
        "orders": [_order(book, routing, start) for routing in book.routings.values()],
    }
    if "tools" in problem:
        problem["tools"] = tools.placed(state, book.running, book.machines)
    if "crews" in problem:
        problem["crews"] = [
            _with_calendar(crew, hours.calendar(state, crew, start, with_breakdown=False))
            for crew in state.crews().values()
        ]
    # A plant plans for months, so its time has a price. The paper's formulation takes none.
    if "paper" not in problem.get("options", {}):
        problem.setdefault("time_cost", "auto")
    if state.release:
        problem["previous"] = problem.get("previous", {}) | {"plan": previous_plan(book)}
    elif "plan" not in problem.get("previous", {}):
        problem.pop("previous", None)
    return Derived(problem, book.notices)


def rule_key(rule: Data) -> tuple[str, str, str | None]:
    return rule["from"], rule["to"], rule.get("machine")


def changeovers(state: State) -> list[Data]:
    rules = {rule_key(rule): rule for rule in (*state.erp.changeovers, *state.planner.changeovers)}
    machines = {None, *state.machines()}
    return [rule for rule in rules.values() if rule.get("machine") in machines]


def _on_machines(terms: Data, book: Book) -> Data | None:
    """A product, an order or an operation, less the machines that are gone. None if all are."""
    if "operations" in terms:
        steps = [_on_machines(step, book) for step in terms["operations"]]
        if None in steps:
            return None
        terms = terms | {"operations": steps}
    if (ids := routings.machine_ids(terms)) is None:
        return terms
    left = [it for name, it in zip(ids, terms["machines"], strict=True) if name in book.machines]
    return terms | {"machines": left} if left else None


def _with_calendar(data: Data, calendar: Data) -> Data:
    own = ("calendar", "shifts", "closed", "extra")
    rest = {key: value for key, value in data.items() if key not in own}
    return rest | {"calendar": calendar} if calendar else rest


def _machine(book: Book, data: Data, products: dict[str, Data], start: float) -> Data:
    state, name = book.state, data["id"]
    position = state.position(name)
    machine = _with_calendar(data | {"fixed": book.fixed[name]}, hours.calendar(state, data, start))
    product, operation = position.product, position.operation
    if (running := book.running.get(name)) and position.running and not position.running.in_setup:
        product, operation = running.order["product"], running.name
    if product in products and _is_known(book, product, operation):
        machine["initial_product"] = product
        if operation:
            machine["initial_operation"] = operation
    if position.busy_for:
        worked = hours.open_seconds(state, data, (position.busy_since, start)) / state.unit
        if not worked:
            machine["busy_for"] = position.busy_for
        elif (left := mean_of(position.busy_for) - worked) > 0:
            machine["busy_for"] = left
    return machine


def _is_known(book: Book, product: str, operation: str | None) -> bool:
    """An operation that only one order had is gone with that order."""
    if not operation or operation in routings.routing({}, book.products[product]):
        return True
    return any(
        it.name == operation and it.order["product"] == product
        for routing in book.routings.values()
        for it in routing
    )


def _order(book: Book, routing: list[Operation], start: float) -> Data:
    given, last = routing[0].order, routing[-1]
    name = given["id"]
    order: Data = (_on_machines(given, book) or given) | {"completed": last.passed}
    running_on = [m for m, it in book.running.items() if it.order is given]
    if "machines" in order:
        order["machines"] = list(dict.fromkeys([*order["machines"], *running_on]))
    if has_begun(routing):
        for key in ("release", "release_delay", "after"):
            order.pop(key, None)
    if "after" in order:
        order["after"] = [other for other in order["after"] if other in book.routings]
    order.pop("start_quantity", None)
    if (started := book.start_quantity(name)) is not None:
        order["start_quantity"] = started
    if last.name:
        order |= _on_its_way(book, routing, start)
    return order


def _on_its_way(book: Book, routing: list[Operation], start: float) -> Data:
    """What a routed order's reports change in it."""
    state, order, completed = book.state, routing[0].order, routing[-1].passed
    whole = max(order["quantity"], completed + book.to_start(order["id"]))
    progress = {it.name: whole if it.done else min(it.passed, whole) for it in routing[:-1]}
    changes: Data = {"progress": {name: units for name, units in progress.items() if units}}
    latest = next((it for it in reversed(routing) if it.done), None)
    if latest and latest.report.finished_at is not None and "delay" in latest.terms:
        arrives = latest.report.finished_at + mean_of(latest.terms["delay"]) * state.unit
        following = routing[routing.index(latest) + 1 :]
        if arrives > start and not has_begun(following):
            changes["release"] = moments.stamp(arrives, state.zone)
    if any(map(_is_away, routing)):
        steps = (_rest_of(it, book, start) if _is_away(it) else it.terms for it in routing)
        changes["operations"] = [_on_machines(step, book) for step in steps]
    return changes


def _is_away(operation: Operation) -> bool:
    is_sent = operation.report.sent_at is not None and not operation.done
    return is_sent and bool(operation.terms.get("outside"))


def _rest_of(operation: Operation, book: Book, start: float) -> Data:
    """An outside operation that has begun, with the time that it has still to take."""
    terms, report, unit = operation.terms, operation.report, book.state.unit
    assert report.sent_at is not None
    rest = {key: it for key, it in terms.items() if key not in ("run_time", "variation")}
    if report.due_back is not None:
        return rest | {"fixed_time": max(report.due_back - start, 0) / unit}
    mean, variance = routings.run_moments(terms, book.left(operation))
    return rest | {"fixed_time": _beyond(max(start - report.sent_at, 0) / unit, mean, variance)}


def _beyond(elapsed: float, mean: float, variance: float) -> float | Data:
    """What is left of a lognormal time of these moments, given that it has lasted so long."""
    if not (mean and (sigma := math.sqrt(math.log1p(variance / mean**2)))):
        return max(mean - elapsed, 0.0)
    logs = NormalDist(math.log(mean) - sigma**2 / 2, sigma)
    longer = 1 - logs.cdf(math.log(elapsed)) if elapsed else 1.0
    if longer < 1e-9:
        return 0.0
    count = _VALUES_FOR_THE_REST
    levels = (1 - longer * (count - n - 0.5) / count for n in range(count))
    values = [max(math.exp(logs.inv_cdf(level)) - elapsed, 0.0) for level in levels]
    return {"type": "empirical", "values": [float(f"{value:.6g}") for value in values]}
