"""The open orders that can be planned at one moment, and what is first on each machine."""

import math
from functools import cached_property

from sdastar.plants import lots, routings, stock, tools
from sdastar.plants.journal import Data
from sdastar.plants.routings import Operation
from sdastar.plants.state import State
from sdastar.plants.stock import may_end_short
from sdastar.schema.base import quoted
from sdastar.schema.result import Notice
from sdastar.schema.units import default_start, whole_units


class Book:
    """The three sources may disagree. What no problem could hold is left out, with a notice."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.machines, self.products = state.machines(), state.products()
        self.notices: list[Notice] = []
        self.routings: dict[str, list[Operation]] = {}  # by order
        for name, order in state.orders().items():
            operations = routings.operations(state, order)
            if reason := self._obstacle(operations):
                self._say("order_left_out", name, f"Order {quoted(name)} is left out: {reason}.")
            else:
                self.routings[name] = operations
        self._from_stock = stock.shares(state, self.products)
        # What stands in a plan, by its id there.
        self.operations = {
            operation.id: operation
            for operations in self.routings.values()
            for operation in operations
            if not operation.name or (self.left(operation) and not operation.terms.get("outside"))
        }
        # By machine. One with nothing left to make stays there until it is reported finished.
        self.running = {
            machine: operation
            for machine in self.machines
            if (now := state.position(machine).running)
            for operation in self.routings.get(now.order, ())
            if operation.name == now.operation
            and operation.can_run_on(machine)
            and not operation.done
        }
        # By order, the released plan's lots that are left. A problem's first lot comes first.
        self.lots = {
            name: lots.open_lots(state, self.routings[name][0].order, self.to_start(name))
            for name, split in state.floor.splits.items()
            if split.is_planned and name in self.routings
        }
        # As `running`, with lots in place of a split order.
        self.at_work = {machine: self._lot_on(machine, it) for machine, it in self.running.items()}
        busy = {it.id for it in self.at_work.values() if it.left}
        for own in self.lots.values():
            own.sort(key=lambda routing: _precedence(routing, busy))
        # As `operations`, with lots too.
        self.items = self.operations | {
            it.id: it
            for own in self.lots.values()
            for routing in own
            for it in routing
            if it.left and not it.terms.get("outside")
        }

    def _lot_on(self, machine: str, whole: Operation) -> Operation:
        """Where the floor names no lot, it is on the one that the plan has next there."""
        now, release = self.state.position(machine).running, self.state.release
        own = [it for lot in self.lots.get(whole.order["id"], ()) for it in lot]
        own = [it for it in own if it.name == whole.name]
        if not (own and now and release):
            return whole
        if now.lot is not None:
            return next((it for it in own if it.key == now.lot), whole)
        left = {it.id: it for it in own if it.left}
        planned = (name for name in release.plan["sequences"].get(machine, ()) if name in left)
        return left.get(next(planned, next(iter(left), "")), whole)

    def first_lot(self, operation: Operation) -> Operation:
        """What a pin on a whole operation holds."""
        own = self.lots.get(operation.order["id"])
        return next(it for it in own[0] if it.name == operation.name) if own else operation

    def need(self, order: str) -> float:
        """The good units that it has left to make."""
        last = self.routings[order][-1]
        lacking = last.order["quantity"] - last.passed
        return float(max(round(lacking - self._from_stock.get(order, 0.0), 9), 0.0))

    def to_start(self, order: str) -> float:
        """The need in whole batches, with an allowance for scrap that is found after the run."""
        units, data = self.need(order), self.routings[order][-1].order
        product = self.products[data["product"]]
        if units and may_end_short(product):
            planned = self.start_quantity(order) or self.released_start(order)
            return planned or _usual_start(units, product)
        batch = product.get("batch_size")
        return float(whole_units(units / batch) * batch if batch else units)

    def start_quantity(self, order: str) -> int | None:
        """The units still to go through, if that is settled. It is never less than the need."""
        first, last = self.routings[order][0], self.routings[order][-1]
        data = first.order
        if not may_end_short(product := self.products[data["product"]]):
            return None
        if first.done and first.passed > last.passed:
            started = first.passed - last.passed
        elif "start_quantity" in data:
            started = data["start_quantity"] - (last.passed - data.get("completed", 0))
        elif first.done:  # it is too late to start more
            started = self.released_start(order) or _usual_start(self.need(order), product)
        else:
            return None
        return max(math.floor(started), whole_units(self.need(order)))

    def released_start(self, order: str) -> int | None:
        """The released plan's start quantity, which shrinks and grows with the need."""
        release, need = self.state.release, self.need(order)
        if not release or not (units := release.plan["start_quantities"].get(order)):
            return None
        then = release.orders[order].need
        return max(whole_units(units * need / then), whole_units(need)) if then else None

    def left(self, operation: Operation) -> float:
        if operation.lot:
            return operation.left
        order = operation.order["id"]
        ahead = operation.passed - self.routings[order][-1].passed
        return 0.0 if operation.done else max(round(self.to_start(order) - ahead, 9), 0.0)

    @cached_property
    def fixed(self) -> dict[str, list[str]]:
        """For each machine what it is running, then what is pinned there."""
        pins = _Pins(self)
        listed = (name for name, it in self.running.items() if self._can_fix(name, it))
        newest_first = sorted(listed, key=lambda name: -self._since(name))
        wanted = [(machine, self.running[machine]) for machine in newest_first]
        started = {operation.id for operation in self.running.values()}
        for machine, data in self.machines.items():
            stated = self.state.erp.positions.get(machine, {})
            wanted += [
                (machine, self.operations[name])
                for name in (stated | data).get("fixed", ())
                if name in self.operations and name not in started
            ]
        for machine, operation in wanted:
            if reason := pins.add(machine, operation, is_running=operation.id in started):
                message = f"{quoted(operation.id)} is not held first on {quoted(machine)}"
                self._say("not_pinned", operation.order["id"], f"{message}: {reason}.")
        return pins.fixed

    def _can_fix(self, machine: str, running: Operation) -> bool:
        """Of a split order, a problem can fix only the first lot."""
        lot = self.at_work[machine]
        is_first = not lot.lot or (lot is self.first_lot(running) and lot.left > 0)
        return running.id in self.operations and is_first

    def _since(self, machine: str) -> float:
        running = self.state.position(machine).running
        return running.since if running else 0.0

    def _obstacle(self, operations: list[Operation]) -> str | None:
        order = operations[0].order
        if order["product"] not in self.products:
            return f"there is no product {quoted(order['product'])}"
        inside = (it for it in operations if not it.terms.get("outside"))
        if not all(operation.machines(self.machines) for operation in inside):
            return "none of the plant's machines can make it"
        return None

    def _say(self, code: str, order: str, message: str) -> None:
        self.notices.append(Notice(code=code, message=message, order=order))


def _precedence(lot: list[Operation], busy: set[str]) -> tuple[bool, bool, bool]:
    """A problem's first lot has the parts that are between operations, and the order's pins."""
    first, last = lot[0], lot[-1]
    is_on_its_way = first.done or first.passed > last.passed
    return not last.left, not is_on_its_way, busy.isdisjoint(it.id for it in lot)


def _usual_start(need: float, product: Data) -> int:
    return default_start(need, product["yield"]["mean"], max(product.get("batch_size", 1.0), 1.0))


class _Pins:
    """Takes pins one by one, and refuses any that would leave no plan possible."""

    def __init__(self, book: Book) -> None:
        self._book, self._moving = book, tools.moving(book.state)
        self.fixed: dict[str, list[str]] = {machine: [] for machine in book.machines}
        self._on: dict[str, str] = {}
        self._tool_on: dict[str, str] = {}
        self._waiting: set[str] = set()  # machines with a pin whose parts have yet to come
        self._users: dict[str, list[Operation]] = {}
        for operation in book.operations.values():
            if tool := self._tool(operation):
                self._users.setdefault(tool, []).append(operation)

    def add(self, machine: str, operation: Operation, *, is_running: bool) -> str | None:
        """Why not, if it cannot be pinned."""
        if operation.id in self._on:
            return f"it is pinned on {quoted(self._on[operation.id])} already"
        if not (is_running or operation.machines([machine])):
            return "it cannot be made there"
        tool = self._tool(operation)
        if tool and not self._tool_can_stay(tool, machine, operation):
            return f"other orders need its tool {quoted(tool)} on another machine"
        awaited = self._awaited(operation)
        if not all(self._can_come(earlier, machine) for earlier in awaited):
            return "work that must come before it would have to wait for it"
        self.fixed[machine].append(operation.id)
        self._on[operation.id] = machine
        if tool:
            self._tool_on[tool] = machine
        if awaited:
            self._waiting.add(machine)
        return None

    def _tool(self, operation: Operation) -> str | None:
        """Its tool, if that must stay on one machine."""
        tool: str | None = operation.terms.get("tool")
        return tool if tool not in self._moving and self._book.need(operation.order["id"]) else None

    def _tool_can_stay(self, tool: str, machine: str, operation: Operation) -> bool:
        others = (it for it in self._users[tool] if it is not operation and it.id not in self._on)
        is_free = self._tool_on.get(tool, machine) == machine
        return is_free and all(other.machines([machine]) for other in others)

    def _awaited(self, operation: Operation) -> list[Operation]:
        book = self._book
        routing = book.routings[operation.order["id"]]
        earlier = routing[: routing.index(operation)]
        orders, seen = [] if has_begun(routing) else [*operation.order.get("after", ())], set()
        while orders:
            if (name := orders.pop()) in book.routings and name not in seen:
                seen.add(name)
                earlier += book.routings[name]
                orders += book.routings[name][0].order.get("after", ())
        return [it for it in earlier if it.id in book.operations]

    def _can_come(self, earlier: Operation, machine: str) -> bool:
        """Whether it is pinned already, or has a machine that waits for nothing."""
        free = self._book.machines.keys() - self._waiting - {machine}
        return earlier.id in self._on or bool(earlier.machines(free))


def has_begun(routing: list[Operation]) -> bool:
    """Whether the floor has worked on it, which shows that its material is there."""
    return any(
        it.done or it.report.has_run or it.report.has_lot_begun or it.report.sent_at is not None
        for it in routing
    )
