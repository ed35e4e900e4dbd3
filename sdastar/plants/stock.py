"""Which open orders the stock goes to, and what adds to it."""

import math
from collections.abc import Collection

from sdastar.plants import moments, routings
from sdastar.plants.journal import Data
from sdastar.plants.state import State


def shares(state: State, products: Collection[str]) -> dict[str, float]:
    """By order, the units that it takes of these products. Orders that take none are left out."""
    left = {name: units for name in products if (units := state.floor.stock.get(name))}
    if not left:
        return {}
    taken = {}
    for order in _in_turn(state, [o for o in state.orders().values() if o["product"] in left]):
        if units := min(left[order["product"]], routings.lacking(state, order)):
            taken[order["id"]] = units
            left[order["product"]] -= units
    return taken


def may_end_short(product: Data) -> bool:
    return "yield" in product and product["yield"].get("found", "after_run") == "after_run"


def batch_with_surplus(product: Data, operation: routings.Operation) -> float | None:
    """The size of its batches, if what they make beyond its need becomes stock."""
    is_one_run = not (operation.name or operation.lot)
    return None if not is_one_run or may_end_short(product) else product.get("batch_size")


def _in_turn(state: State, orders: list[Data]) -> list[Data]:
    """As in a problem: by deadline, but in the order of its sequence on a lone machine."""
    sequence: list[str] = []
    if len(machines := state.machines()) == 1 and not _is_given_out(state):
        [machine] = machines
        running = state.position(machine).running
        sequence += [running.order] if running else []
        sequence += state.release.plan["sequences"].get(machine, []) if state.release else []
    turns = {name: turn for turn, name in enumerate(dict.fromkeys(sequence))}
    zone = state.zone

    def turn(order: Data) -> tuple[float, float, str]:
        due = moments.deadline(order, zone)
        return turns.get(order["id"], math.inf), math.inf if due is None else due, order["id"]

    return sorted(orders, key=turn)


def _is_given_out(state: State) -> bool:
    """Whether the plant has a routing, a moving tool, a crew or an order that may be split."""
    pairs = ((order, state.product(order["product"]) or {}) for order in state.orders().values())
    return any(map(state.erp.settings.get, ("tools", "crews"))) or any(
        "" not in routings.routing(order, product) or "min_lot" in order or "min_lot" in product
        for order, product in pairs
    )
