"""The things that a log's times are fitted for: products of one run, and operations of routings."""

from collections import defaultdict
from typing import NamedTuple

from sdastar.history.plant import Plant
from sdastar.history.records import Data, Record, grouped
from sdastar.history.routings import fit_routings
from sdastar.history.steps import joined, order_of, passes, with_steps
from sdastar.history.waits import fit_waits
from sdastar.schema.products import Terms

_OF_A_RUN = Terms.model_fields.keys() - {"id", "family"}
_SHARE_WITH_SETUPS = 1 / 3  # of a fitted operation's runs in the plant, for it to have a setup


class Items(NamedTuple):
    """An operation is named "PRODUCT/OPERATION", here and as the `product` of its records."""

    terms: dict[str, Data]  # the very parts of the plant
    runs: list[Record]
    setups: list[Record]
    ordered: set[str]
    peers: dict[str, str]  # the step that a fitted operation is, in any product
    without_setups: set[str]


def items_of(plant: Plant) -> Items:
    """Gives routings to the products that have none, if the log shows steps."""
    log = plant.log
    ordered = {order["product"] for order in plant.orders if "operations" not in order}
    fitted = _add_routings(plant, ordered) if log.has_steps else {}
    routings = {n: own["operations"] for n, own in plant.products.items() if "operations" in own}
    runs, setups = _by_operation(plant, fitted | routings)
    if seen := fit_waits(
        log, [r for r in runs if r.product in routings], routings, plant.closed_of, plant.unit
    ):
        plant.say("fitted", f"the waits between operations rest on {seen:,} that it shows.")

    def name_of(record: Record) -> str:
        return (
            f"{record.product}/{record.operation}" if record.product in routings else record.product
        )

    terms = {name: own for name, own in plant.products.items() if name not in routings}
    peers: dict[str, str] = {}
    for product, routing in routings.items():
        own = {f"{product}/{step['id']}": step for step in routing if not step.get("outside")}
        terms |= own
        ordered |= own.keys() if product in ordered else set()
        peers |= {name: step["id"] for name, step in own.items() if product in fitted}
    runs, setups = (
        [
            r._replace(
                product=name_of(r),
                previous="" if {r.product, r.previous} & routings.keys() else r.previous,
            )
            for r in records
        ]
        for records in (runs, setups)
    )
    return _with_rare_setups_in_runs(Items(terms, runs, setups, ordered, peers, set()))


def _add_routings(plant: Plant, ordered: set[str]) -> dict[str, list[Data]]:
    """A product of one step stays without a routing."""
    products = {name: own for name, own in plant.products.items() if "operations" not in own}
    untimed = sorted(name for name in ordered & products.keys() if "run_time" not in products[name])
    runs = [run for run in plant.log.all_runs if run.product in products]
    fitted = fit_routings(runs, untimed)
    routed = [name for name, routing in fitted.items() if len(routing) > 1]
    for name in routed:
        for key in _OF_A_RUN:
            products[name].pop(key, None)
        products[name]["operations"] = fitted[name]
    if routed:
        plant.say(
            "fitted", "orders pass several machines in turn, so it gives {} a routing.", *routed
        )
    if guessed := [name for name in routed if name not in {run.product for run in runs}]:
        plant.say("assumed", "it has no order of {}, so each has the usual routing.", *guessed)
    return fitted


def _by_operation(
    plant: Plant, routings: dict[str, list[Data]]
) -> tuple[list[Record], list[Record]]:
    """The runs and the setups. A routed order has one of each an operation, as in a plan."""
    log = plant.log
    runs, setups = ([r for r in own if r.product not in routings] for own in (log.runs, log.setups))

    def key(record: Record) -> tuple[object, ...]:
        return order_of(record) if record.order else (record.product, id(record))

    orders: dict[tuple[object, ...], tuple[list[Record], list[Record]]] = defaultdict(
        lambda: ([], [])
    )
    for place, records in enumerate((log.runs, log.setups)):
        for record in (record for record in records if record.product in routings):
            orders[key(record)][place].append(record)
    lost: list[int] = []
    for (product, _), (own_runs, own_setups) in orders.items():
        steps = {
            id(r): step for r, step in with_steps(routings[str(product)], own_runs, own_setups)
        }
        lost += [row for r in own_runs + own_setups if not steps[id(r)] for row in r.rows]
        made, prepared = (_by_step(own, steps) for own in (own_runs, own_setups))
        units = {step: sum(run.quantity for run in own) for step, own in made.items()}
        runs += [
            joined(made[step])._replace(
                operation=step, quantity=total / passes(total, units.values())
            )
            for step, total in units.items()
        ]
        setups += [joined(own)._replace(operation=step) for step, own in prepared.items()]
    plant.leave_out(sorted(lost), "no one operation of the product's routing fits it")
    if orders:
        for records in (runs, setups):
            records.sort(key=lambda record: (record.spells[-1].known or 0, record.rows[-1]))
    return runs, setups


def _by_step(records: list[Record], steps: dict[int, str | None]) -> dict[str, list[Record]]:
    found = grouped(records, lambda record: steps[id(record)])
    return {step: own for step, own in found.items() if step}


def _with_rare_setups_in_runs(items: Items) -> Items:
    """An inspection that was once set up must not get the setup of a lathe."""
    runs, setups = (
        grouped(own, lambda r: items.peers.get(r.product)) for own in (items.runs, items.setups)
    )
    rare = {
        step
        for step in items.peers.values()
        if len(setups.get(step, ())) < _SHARE_WITH_SETUPS * len(runs.get(step, ()))
    }
    without = {name for name, step in items.peers.items() if step in rare}
    added = {order_of(setup): setup.time for setup in items.setups if setup.product in without}
    return items._replace(
        runs=[run._replace(time=run.time + added.get(order_of(run), 0)) for run in items.runs],
        setups=[setup for setup in items.setups if setup.product not in without],
        without_setups=without,
    )
