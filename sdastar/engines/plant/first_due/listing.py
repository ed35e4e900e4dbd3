"""Lists the sets of orders that one machine could take, each with a bound on its least cost.

A sequence's *value* is its cost less the multipliers u of its orders. A pass is that of one machine
(`general.passes`), but a sequence may end anywhere. What may still follow a label lowers its value
by no more than the *gain*: the sum over the open orders of u less what each would pay if it came
next, where that is positive.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sdastar.arrays import Flags, Floats, Words
from sdastar.core.stock import to_make
from sdastar.engines.general.book import Book, Mode
from sdastar.engines.general.diagram import Diagram, ranges
from sdastar.engines.general.grains import Grains
from sdastar.engines.general.lattice import bit_of, lay_out
from sdastar.engines.general.layers import CANDIDATE, Layer
from sdastar.engines.general.passes import Goal, Pass, RefiningPass, Setting
from sdastar.engines.general.survival import scratch_for
from sdastar.engines.general.tables import cost_if_next
from sdastar.engines.general.times import Times
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Records, fields, records

# A sequence by its last label, which is number `label` of those with `length` orders.
ENDING = fields(orders="u8", value="f8", length="i8", label="i8")

_NUMBERS_A_SLICE = 300_000
# The work of a slice, of a number in it, of a table for the gains, and of a label that is listed.
_SLICE_WORK, _NUMBER_WORK, _TABLE_WORK, _LABEL_WORK = 3e-4, 3e-8, 3e-4, 3e-7


class Listing(NamedTuple):
    """`sets` are of places in the subset, lowest value first. No sequence has a lower value than
    its set's, unless that is at least the diagram's `excluded`. `values` are of all labels."""

    sets: Records
    diagram: Diagram
    values: list[Floats]

    @property
    def least(self) -> float:
        return float(self.sets["value"].min(initial=self.diagram.excluded))

    def modes(self, place: int) -> list[Mode]:
        """The best sequence of one of the sets, without its stand-ins."""
        diagram, modes, label = self.diagram, list[Mode](), self.sets["label"][place]
        for layer in reversed(range(self.sets["length"][place])):
            arcs = diagram.arcs[layer][diagram.arcs[layer]["child"] == label]
            arc = arcs[np.argmin(self.values[layer][arcs["parent"]] + arcs["cost"])]
            modes, label = [diagram.modes[arc["mode"]], *modes], arc["parent"]
        book = diagram.book
        return [mode for mode in modes if book.orders[mode.order].number in book.numbers]


class _Listed(Pass):
    """Keeps the set and the value of every label, layer by layer."""

    ends_anywhere = True
    done: list[Words]
    values: list[Floats]

    def _root(self, numbers: Floats, position: float) -> Layer:
        self.done, self.values = [], []
        return self._noted(super()._root(numbers, position))

    def _next(self, number: int, old: Layer, found: Records, pool: Floats) -> Working[Layer]:
        return self._noted((yield from super()._next(number, old, found, pool)))

    def _noted(self, layer: Layer) -> Layer:
        self.done.append(layer.labels["done"].copy())
        self.values.append(layer.labels["cost"].copy())
        return layer


class _FinerPass(_Listed, RefiningPass):
    pass


class _FirstPass(_Listed):
    """`prices` are by the book's orders. `if_next` has what each mode pays, by cell."""

    prices: Floats
    if_next: Floats

    def _candidates(self, number: int, layer: Layer) -> Working[Records]:
        parts, most = [records(0, CANDIDATE)], self._memory // (16 * CANDIDATE.itemsize)
        longest = layer.labels["size"].max(initial=0) + 4 * len(self._setting.modes)
        count = int(_NUMBERS_A_SLICE // longest) + 1
        for begin in range(0, len(layer.labels), count):
            labels = layer.labels[begin : begin + count]
            parts.append(found := self._branches(number, labels, layer.numbers))
            found["parent"] += begin
            self._state.expanded += len(labels)
            if sum(map(len, parts)) > 2 * most:
                parts = [self._best(np.concatenate(parts), most)]
            yield _SLICE_WORK + _NUMBER_WORK * float(labels["size"].sum() + 20 * len(found))
        return np.concatenate(parts)

    def _branches(self, number: int, labels: Records, numbers: Floats) -> Records:
        book, _, lattice, *_ = self._setting
        orders = lattice.modes["order"]
        paid = _masses(labels, numbers, lattice.points) @ self.if_next
        shortest = np.searchsorted(orders, np.arange(len(book.orders)))
        is_open = labels["done"][:, None] & lattice.modes["bit"][shortest] == 0
        gains = np.maximum(self.prices - paid[:, shortest], 0.0) * is_open
        rest = gains[:, orders] - gains.sum(axis=1)[:, None]
        estimates = labels["cost"][:, None] + paid - self.prices[orders] + rest
        allowed = orders == number if number < book.fixed else self._allowed(~is_open)
        parents, modes = np.nonzero(allowed & (estimates < self._cutoff()))
        found = records(len(parents), CANDIDATE)
        found["parent"], found["mode"] = parents, modes
        found["estimate"], found["rest"] = estimates[parents, modes], rest[parents, modes]
        return found

    def _allowed(self, done: Flags) -> Flags:
        """By label and mode, given which free orders each label has made."""
        book, modes, lattice, *_ = self._setting
        done[:, : book.fixed] = True
        allowed = ~done[:, lattice.modes["order"]]
        needs, products = np.array([(it.need, it.product) for it in book.orders]).T
        for place, (order, amount, _) in enumerate(modes):
            _, product, need, *_ = own = book.orders[order]
            alike = products == product
            if not need:
                allowed[:, place] &= ~done[:, alike & (needs > 0)].all(axis=1)
            elif len(own.amounts) > 1:
                levels, level = np.unique(done[:, alike] @ needs[alike], return_inverse=True)
                made = np.array([to_make(at, need, 0.0, book.batch[product]) for at in levels])
                more = (made > np.mean(own.amounts))[level]
                more &= ~done[:, alike & (needs == 0)].any(axis=1)
                allowed[:, place] &= more == (amount > own.amounts[0])
        return allowed


def _masses(labels: Records, numbers: Floats, points: int) -> sparse.csr_array:
    """By label and cell, the chance of ending there."""
    label, places = ranges(labels["begin"], labels["begin"] + labels["size"])
    values, ends = numbers[places], np.cumsum(labels["size"])
    following = np.append(values[1:], 0.0)
    following[ends - 1] = 0.0
    cells = places + (labels["first"] - labels["begin"])[label]
    return sparse.csr_array((values - following, cells, np.append(0, ends)), (len(labels), points))


class Lister:
    """For a book with some orders. Call `prepare` first. Multipliers are by place in the subset."""

    def __init__(
        self, state: SearchState, book: Book, subset: Sequence[int], times: Times, memory: int
    ) -> None:
        self._state, self._book, self._times, self._memory = state, book, times, memory
        # By the book's orders, and by the subset's.
        self._places = np.equal.outer([order.number for order in book.orders], subset)
        operations = state.instance.operations
        tools = {operations[number].tool for number in subset} - {None}
        users = ([n for n, it in enumerate(subset) if operations[it].tool == t] for t in tools)
        self._tools = [np.uint64(sum(1 << place for place in places)) for places in users]

    def prepare(self, upper: float) -> Working[None]:
        """`upper` is the cost of a known plan."""
        book, modes = self._book, self._book.first_modes()
        for time in dict.fromkeys(map(book.time, modes)):
            yield self._times.lay_out(time)
        self._grains = Grains(book, modes, self._times, upper)
        self._first = yield from self._setting(modes, list(range(len(book.setups.times))), 1.0)
        lattice = self._first.lattice
        self._if_next = np.zeros((lattice.points, len(modes)))
        for place, mode in enumerate(lattice.modes):
            self._if_next[:, place] = cost_if_next(lattice, lattice.penalties[mode["late"]], mode)
            yield _TABLE_WORK

    def first_pass(self, multipliers: Floats, limit: float, width: int) -> Working[Listing]:
        """Of the sequences whose value is under the limit."""
        goal = Goal(lambda: limit, width, beam=True)
        setting = self._priced(self._first, multipliers)
        first = _FirstPass(self._state, self._memory, setting, goal, limit)
        first.prices, first.if_next = self._places @ multipliers, self._if_next
        return (yield from self._listing(first))

    def can_refine(self, coarse: Listing) -> bool:
        return coarse.diagram.can_refine(self._grains.most_fineness)

    def refine(
        self, coarse: Listing, multipliers: Floats, limit: float, factor: float
    ) -> Working[Listing]:
        """With the same multipliers, on a lattice so many times as fine."""
        diagram = coarse.diagram
        modes, parts, kinds = diagram.finer_modes()
        fineness = min(factor * diagram.fineness, self._grains.most_fineness)
        setting = self._priced((yield from self._setting(modes, kinds, fineness)), multipliers)
        goal = Goal(lambda: limit, 2**30, beam=True)
        finer = _FinerPass(self._state, self._memory, setting, goal, diagram.excluded)
        finer.coarse, finer.parts = diagram, parts
        return (yield from self._listing(finer))

    def _setting(self, modes: list[Mode], kinds: list[int], fineness: float) -> Working[Setting]:
        book, grain = self._book, self._grains.at(fineness)
        lattice = yield from lay_out(book, modes, kinds, self._times, grain, 0)
        scratch, delays = scratch_for(grain.points), np.zeros(0, np.int64)
        return Setting(book, modes, lattice, scratch, grain.step, fineness, delays)

    def _priced(self, setting: Setting, multipliers: Floats) -> Setting:
        modes = setting.lattice.modes.copy()
        modes["cost"] -= (self._places @ multipliers)[modes["order"]]
        return setting._replace(lattice=setting.lattice._replace(modes=modes))

    def _listing(self, search: _Listed) -> Working[Listing]:
        diagram, fixed = (yield from search.run()), self._book.fixed
        done, sizes = np.concatenate(search.done), np.array([len(it) for it in search.done])
        found = records(len(done), ENDING)
        found["length"], found["label"] = ranges(0 * sizes, sizes)
        found["value"] = np.concatenate(search.values)
        for order, place in zip(*np.nonzero(self._places), strict=True):
            made = done & np.uint64(bit_of(self._book, int(order))) > 0
            found["orders"][made] |= np.uint64(1 << int(place))
        kept = found["length"] >= fixed
        for users in self._tools:
            kept &= np.isin(found["orders"] & users, np.array([0, users], np.uint64))
        found = found[kept][np.argsort(found["value"][kept], kind="stable")]
        firsts = np.unique(found["orders"], return_index=True)[1]
        yield _SLICE_WORK + _LABEL_WORK * len(done)
        return Listing(found[np.sort(firsts)], diagram, search.values)
