"""What the paper's model lacks is refused by name, so that an accepted problem never fails."""

from collections.abc import Iterator

from sdastar.schema.base import Flaw, Part, Place
from sdastar.schema.durations import SAFELY_POSITIVE, Normal
from sdastar.schema.fields import ProblemFields
from sdastar.schema.penalties import Penalty, PenaltyTerms
from sdastar.schema.products import Product

# As in the paper. The Lagrangian table is built in one go, and must stay quick.
MOST_ORDERS = 20

_CODE = "not_in_paper"
_WAY_OUT = "Change it, or leave out options.paper."


def flaws(problem: ProblemFields) -> Iterator[Flaw]:
    if not (paper := problem.options.paper):
        return
    if len(problem.orders) > MOST_ORDERS:
        detail = f"The paper's formulation takes up to {MOST_ORDERS} orders. {_WAY_OUT}"
        yield Flaw(("orders",), "too_large", detail)
        return
    yield from _given(problem, (), "changeovers", "previous", "tools", "crews", "time_cost")
    yield from _given(problem.options, ("options",), "work_limit")
    if len(problem.machines) > 1:
        yield _refused(("machines",), "has one machine")
    machine = problem.machines[0]
    yield from _given(machine, ("machines", 0), "busy_for", "fixed", "calendar", "breakdowns")
    yield from _given(machine, ("machines", 0), "drift")
    yield from _flat(problem.default_penalty, ("default_penalty",))
    for index, order in enumerate(problem.orders):
        place = ("orders", index)
        yield from _given(order, place, "completed", "release", "release_delay", "after")
        yield from _given(order, place, "operations", "min_lot")
        if order.deadline is None:
            yield _refused((*place, "deadline"), "needs a deadline")
        yield from _flat(order.penalty, (*place, "penalty"))
        yield from _whole(order.quantity, (*place, "quantity"))
    ordered = {order.product for order in problem.orders}
    for index, product in enumerate(problem.products):
        if product.id in ordered:
            yield from _product(product, ("products", index), paper.operators == "fixed_batches")


def _product(product: Product, place: Place, batches: bool) -> Iterator[Flaw]:
    yield from _given(product, place, "setup_cost", "stock", "fixed_time", "operations", "min_lot")
    if product.yield_:
        yield _refused((*place, "yield"), "has no yield")
    if not all(isinstance(entry, str) for entry in product.machines or ()):
        yield _refused((*place, "machines"), "has no times by machine")
    # A run is made in several steps, whose times must add up to that of the whole run.
    if product.variation != "per_unit":
        yield _refused((*place, "variation"), "draws a time for each unit")
    time = product.run_time
    if isinstance(time, Normal) and time.mean < SAFELY_POSITIVE * time.sd:
        reason = f"takes a normal run_time only with a mean of {SAFELY_POSITIVE} sd or more"
        yield _refused((*place, "run_time"), reason)
    place = (*place, "batch_size")
    if batches and product.batch_size:
        yield from _whole(product.batch_size, place)
    elif batches:
        yield Flaw(place, "missing", "The operators fixed_batches need a batch_size.")
    elif product.batch_size:
        yield _refused(place, "takes a batch_size only with the operators fixed_batches")


def _given(part: Part, place: Place, *names: str) -> Iterator[Flaw]:
    return (_refused((*place, name), f"has no {name}") for name in names if getattr(part, name))


def _flat(penalty: Penalty | None, place: Place) -> Iterator[Flaw]:
    if isinstance(penalty, PenaltyTerms):
        yield from _given(penalty, place, "per_time", "steps")


def _whole(units: float, place: Place) -> Iterator[Flaw]:
    if units % 1:
        yield _refused(place, "makes whole units")


def _refused(place: Place, reason: str) -> Flaw:
    return Flaw(place, _CODE, f"The paper's formulation {reason}. {_WAY_OUT}")
