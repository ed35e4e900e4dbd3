"""An open order's operations, and how far each has come."""

from collections.abc import Collection
from typing import NamedTuple

from sdastar.history.forms import mean_of, variance_of
from sdastar.plants.journal import Data
from sdastar.plants.state import Lot, Report, State
from sdastar.schema import base
from sdastar.schema.units import less

_UNREPORTED = Report()


class Operation(NamedTuple):
    id: str  # as in a plan
    order: Data
    name: str  # within its routing; empty for an order without one
    terms: Data  # its times, machines and tool
    report: Report
    passed: float  # good units, by the larger of the ERP's count and the floor's
    done: bool
    lot: Lot | None = None  # with one, all the above are that lot's

    @property
    def key(self) -> int | None:
        return self.lot.key if self.lot else None

    @property
    def left(self) -> float:
        """Of a lot. What a whole order has left depends on the stock."""
        return less(self.lot.size, self.passed) if self.lot and not self.done else 0.0

    def can_run_on(self, machine: str) -> bool:
        """By its product. The floor may overrule what its order says."""
        listed = machine_ids(self.terms)
        return not self.terms.get("outside") and (listed is None or machine in listed)

    def machines(self, every: Collection[str]) -> list[str]:
        narrowed = self.order.get("machines", every)
        return [name for name in every if name in narrowed and self.can_run_on(name)]


def machine_ids(terms: Data) -> list[str] | None:
    """None for all."""
    if "machines" not in terms:
        return None
    return [entry if isinstance(entry, str) else entry["id"] for entry in terms["machines"]]


def routing(order: Data, product: Data) -> dict[str, Data]:
    """Its operations by name, first to last."""
    listed = order.get("operations") or product.get("operations")
    return {terms["id"]: terms for terms in listed} if listed else {"": product}


def plan_id(order: str, operation: str, lot: int | None = None) -> str:
    return base.plan_id(order, operation or None, lot)


def operations(state: State, order: Data, lot: Lot | None = None) -> list[Operation]:
    steps = routing(order, state.product(order["product"]) or {})
    reports = lot.reports if lot else state.floor.reports.get(order["id"], {})
    given, number = ({}, lot.number) if lot else (order, None)
    # A count that the planner has corrected holds, even where it is the smaller.
    is_corrected = not lot and "completed" in state.planner.orders.get(order["id"], ())
    found: list[Operation] = []
    passed, done, has_gone_on = given.get("completed", 0.0), False, False
    for name, terms in reversed(steps.items()):  # what has passed one has passed all before it
        report = reports.get(name, _UNREPORTED)
        if found or not is_corrected:
            passed = max(passed, given.get("progress", {}).get(name, 0.0), report.completed)
        whole_lot_left = has_gone_on and "transfer_quantity" not in terms
        done = done or whole_lot_left or report.finished_at is not None
        has_gone_on = report.has_run or report.sent_at is not None
        own = plan_id(order["id"], name, number)
        found.append(Operation(own, order, name, terms, report, passed, done, lot))
    return found[::-1]


def find(state: State, order: str, name: str, lot: Lot | None = None) -> Operation | None:
    found = operations(state, data, lot) if (data := state.order(order)) else []
    return next((operation for operation in found if operation.name == name), None)


def lacking(state: State, order: Data) -> float:
    """The units that it lacks, before any stock."""
    return float(max(order["quantity"] - operations(state, order)[-1].passed, 0.0))


def run_moments(terms: Data, units: float) -> tuple[float, float]:
    """The mean and variance of the time to run so many units."""
    fixed, each = terms.get("fixed_time", 0), terms.get("run_time", 0)
    draws = units**2 if terms.get("variation") == "per_order" else units
    return mean_of(fixed) + units * mean_of(each), variance_of(fixed) + draws * variance_of(each)
