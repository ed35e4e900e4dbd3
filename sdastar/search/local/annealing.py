"""Simulated annealing over a line."""

import math
from collections.abc import Sequence

import numpy as np

from sdastar.search.jit import kernel, records
from sdastar.search.local.draws import exponential, new_dice
from sdastar.search.local.line import SLOT, STATE, Line, costs_at_most, make, refresh
from sdastar.search.local.moves import propose
from sdastar.search.model import Model
from sdastar.search.shop import Shop


@kernel
def anneal(shop: Shop, line: Line, temperature: float, moves: int) -> None:
    for _ in range(moves):
        move = propose(shop, line)
        if move.first:
            # The verdict is drawn first, so that pricing can stop as soon as a move is too dear.
            allowed = temperature * exponential(line.dice)
            if costs_at_most(shop, line, move, allowed):
                make(shop, line, move)


def new_line(model: Model, seed: int) -> Line:
    shop, size = model.shop, len(model)
    slots, state = records(size + 1, SLOT), records(1, STATE)
    slots[0].set_up, slots[0].time, slots[0].variance = shop.set_up, shop.mean, shop.variance
    # Orders that are given up are not priced in turn, so their setups must be free.
    state["may_give_up"] = not model.has_setup_costs and (shop.orders["most"] < math.inf).any()
    state["stocked"] = shop.orders["stocked"].any()
    state["released"] = shop.orders["release"].any()
    state["grouped"] = model.has_setups and len(set(shop.orders["product"].tolist())) < 0.8 * size
    state["chained"] = len(shop.rule_of) > 1 and not state[0].grouped
    best, stretches, spare = (np.zeros(shape, np.int64) for shape in (size, (5, 2), size))
    return Line(slots, state, best, stretches, spare, np.zeros(len(shop.products)), new_dice(seed))


def load(shop: Shop, line: Line, orders: Sequence[int], kept: int | None = None) -> float:
    """Start afresh from this sequence, and return its cost."""
    line.slots["order"][1:] = orders
    state = line.state[0]
    state.kept = len(orders) if kept is None or not state.may_give_up else kept
    state.given_up = shop.orders["most"][line.slots["order"][state.kept + 1 :]].sum()
    state.best_cost = math.inf
    refresh(shop, line, 1)
    return float(state.best_cost)
