"""A plant's events as a production log, in working time."""

from dataclasses import dataclass
from typing import NamedTuple

from sdastar.history.records import Log, Output, Record, Repair
from sdastar.plants import hours, lots, routings, stock
from sdastar.plants.journal import Entry
from sdastar.plants.routings import Operation
from sdastar.plants.state import Running, State


class Item(NamedTuple):
    """What has a time of its own: a product, or one operation of its routing."""

    product: str
    operation: str

    @property
    def key(self) -> str:
        """Its name in a `Log`."""
        return repr(tuple(self))


_Work = tuple[str, str, int | None]


def _work(operation: Operation) -> _Work:
    """Unlike a lot's id, this stays the same when a new plan is released."""
    return operation.order["id"], operation.name, operation.key


@dataclass
class _Spell:
    """One uninterrupted stay of an operation on a machine."""

    running: Running
    operation: Operation  # as it stood at the start
    before: Item | None  # what the machine was set up for
    counted_at: float  # the start, or the latest count since
    completed: float
    scrap: float | None
    first_scrap: float
    down: float = 0.0  # seconds, up to `counted_at`


class Recorder:
    """Call `see` with each entry, before the entry is applied to the state."""

    def __init__(self, state: State) -> None:
        self.log = Log([], [])
        self.items: dict[str, Item] = {}  # by key
        self._state = state
        self._spells: dict[str, _Spell] = {}  # by machine
        self._stops: dict[str, list[tuple[float, float]]] = {}
        # Interrupted with units that nobody counted, so a later count covers more than its spell.
        self._uncounted: set[_Work] = set()

    def see(self, entry: Entry) -> None:
        kind, at, machine = entry["type"], entry["at"], entry.get("machine", "")
        for name, spell in list(self._spells.items()):
            now = self._state.position(name).running
            if not (now and now.is_of(spell.running.order, spell.running.operation)):
                self._end(name)
        if kind in ("machine_up", "run_started"):
            self._repaired(machine, at)
        order, is_start = entry.get("order", ""), kind in ("setup_started", "run_started")
        lot = None
        if "lot" in entry and self._state.order(order):
            lot = lots.reported(self._state, order, entry["lot"], is_start=is_start)
        operation = routings.find(self._state, order, entry.get("operation", ""), lot)
        if operation and is_start:
            self._begin(machine, operation, entry)
        elif operation and kind in ("progress", "finished"):
            self._count(operation, entry)

    def finish(self) -> Log:
        for machine in list(self._spells):
            self._end(machine)
        return self.log

    def _begin(self, machine: str, operation: Operation, event: Entry) -> None:
        in_setup, at = event["type"] == "setup_started", event["at"]
        spell = self._spells.get(machine)
        if spell and _work(spell.operation) == _work(operation):
            if spell.running.in_setup == in_setup:
                return
            if not in_setup:
                self._add_setup(machine, spell, at)
        if spell:
            self._end(machine)
        position = self._state.position(machine)
        before = Item(position.product, position.operation or "") if position.product else None
        running = Running(operation.order["id"], operation.name, at, in_setup)
        self._stops[machine] = []
        self._spells[machine] = _Spell(
            running, operation, before, at, operation.passed, None, operation.report.scrap or 0
        )

    def _count(self, operation: Operation, event: Entry) -> None:
        spells = (it for it in self._spells.items() if _work(it[1].operation) == _work(operation))
        machine, spell = next(spells, ("", None))
        if not spell or spell.running.in_setup:
            self._uncounted.discard(_work(operation))
            return
        spell.completed = event["completed"] if "completed" in event else self._whole(operation)
        spell.scrap, spell.counted_at = event.get("scrap", spell.scrap), event["at"]
        stops = list(self._stops[machine])
        if down := self._state.position(machine).down:
            stops.append((max(down.since, spell.running.since), event["at"]))
        spell.down = sum(self._worked(machine, stop) for stop in stops)
        if event["type"] == "finished":
            self._end(machine)

    def _whole(self, operation: Operation) -> float:
        if operation.lot:
            return max(operation.lot.size, operation.passed)
        order = operation.order
        from_stock = stock.shares(self._state, [order["product"]]).get(order["id"], 0)
        return float(order["quantity"] - from_stock)

    def _repaired(self, machine: str, at: float) -> None:
        if not (down := self._state.position(machine).down):
            return
        if spell := self._spells.get(machine):
            self._stops[machine].append((max(down.since, spell.running.since), at))
        # Stops of an idle machine take no running time, which is what a problem's breakdowns count.
        if (
            spell
            and not spell.running.in_setup
            and (time := self._worked(machine, (down.since, at)))
        ):
            self.log.repairs.append(Repair(machine, time / self._state.unit))

    def _worked(self, machine: str, span: tuple[float, float]) -> float:
        data = self._state.machine(machine)
        return hours.open_seconds(self._state, data, span) if data else 0.0

    def _item(self, operation: Operation) -> str | None:
        """An order's own routing says nothing of its product's times."""
        if "operations" in operation.order:
            return None
        item = Item(operation.order["product"], operation.name)
        self.items[item.key] = item
        return item.key

    def _add_setup(self, machine: str, spell: _Spell, at: float) -> None:
        stops = sum(self._worked(machine, stop) for stop in self._stops[machine])
        time = (self._worked(machine, (spell.running.since, at)) - stops) / self._state.unit
        key, before = self._item(spell.operation), spell.before.key if spell.before else ""
        if spell.before:
            self.items[before] = spell.before
        if key and key != before and time > 0:
            self.log.setups.append(Record(key, 1, time, machine=machine, previous=before))

    def _end(self, machine: str) -> None:
        spell = self._spells.pop(machine)
        operation = spell.operation
        if spell.running.in_setup:
            return
        is_clean = _work(operation) not in self._uncounted
        self._uncounted.add(_work(operation))
        good = spell.completed - operation.passed
        worked = self._worked(machine, (spell.running.since, spell.counted_at)) - spell.down
        if not (is_clean and good > 0 and worked > 0 and (key := self._item(operation))):
            return
        if spell.scrap is None:
            share = (self._state.product(operation.order["product"]) or {}).get("yield", {})
            started = good / share.get("mean", 1)
        else:
            started = good + max(spell.scrap - spell.first_scrap, 0)
            if not operation.name:
                self.log.outputs.append(Output(key, good, started))
        self.log.runs.append(Record(key, started, worked / self._state.unit, machine=machine))
