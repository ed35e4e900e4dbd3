"""What a plant's journal adds up to. The ERP, the planner and the floor each have their part."""

from dataclasses import dataclass, field
from functools import cache
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter

from sdastar.plants.journal import Data
from sdastar.schema import zones
from sdastar.schema.moments import SECONDS

# Fields of the planner's that no problem has.
MARKS = ("added", "removed")


@dataclass
class Erp:
    """What was last sent. Stock and what machines are doing go on to `Floor`."""

    at: float = 0.0
    origin: float = 0.0  # the time 0 of moments that are sent as numbers
    settings: Data = field(default_factory=dict)  # a problem's fields that are not lists
    products: dict[str, Data] = field(default_factory=dict)
    machines: dict[str, Data] = field(default_factory=dict)
    changeovers: list[Data] = field(default_factory=list)
    orders: dict[str, Data] = field(default_factory=dict)
    stock: dict[str, float] = field(default_factory=dict)
    positions: dict[str, Data] = field(default_factory=dict)


@dataclass
class Planner:
    """By id, the values that overrule the ERP's."""

    orders: dict[str, Data] = field(default_factory=dict)
    products: dict[str, Data] = field(default_factory=dict)
    machines: dict[str, Data] = field(default_factory=dict)
    changeovers: list[Data] = field(default_factory=list)
    crews: dict[str, Data] = field(default_factory=dict)


@dataclass
class Report:
    """What the floor has said of one operation."""

    completed: float = 0.0
    scrap: float | None = None
    machine: str | None = None
    has_run: bool = False
    sent_at: float | None = None
    due_back: float | None = None
    finished_at: float | None = None
    has_lot_begun: bool = False  # which, unlike `has_run`, says nothing of earlier operations


@dataclass
class Lot:
    key: int  # tells it from its order's other lots, whatever their numbers become
    number: int | None = None  # in the last released plan that split its order
    size: float = 0.0  # the good units that it is to make in all; 0 if no plan has it
    reported_as: int | None = None  # the number that the floor last gave it
    reports: dict[str, Report] = field(default_factory=dict)  # by operation


@dataclass
class Split:
    """An order that is made in lots. Its own reports hold their sum."""

    made_before: float  # the units that were completed outside these lots
    lots: list[Lot] = field(default_factory=list)
    is_planned: bool = False  # whether the released plan has them


@dataclass
class Running:
    order: str
    operation: str  # empty for an order without a routing
    since: float
    in_setup: bool = False
    reported: bool = True  # by the floor, and not by the ERP
    lot: int | None = None  # its key, if a lot was named

    def is_of(self, order: str, operation: str, lot: int | None = None) -> bool:
        """Where no lot is named, any will do."""
        is_lot = lot is None or self.lot in (None, lot)
        return (self.order, self.operation) == (order, operation) and is_lot


@dataclass
class Down:
    since: float
    until: float | None


@dataclass
class Position:
    """Where a machine stands."""

    running: Running | None = None
    product: str | None = None  # what it is set up for
    operation: str | None = None
    down: Down | None = None
    busy_for: float | Data = 0.0
    busy_since: float = 0.0
    heard_at: float | None = None  # the floor's last word on what it runs


@dataclass
class Floor:
    reports: dict[str, dict[str, Report]] = field(default_factory=dict)  # by order and operation
    machines: dict[str, Position] = field(default_factory=dict)
    stock: dict[str, float] = field(default_factory=dict)
    # Orders that are no longer open, oldest first, and whether the floor finished each.
    closed: dict[str, bool] = field(default_factory=dict)
    splits: dict[str, Split] = field(default_factory=dict)  # by order
    tools: dict[str, str] = field(default_factory=dict)  # the machine that had each last


@dataclass
class Outlook:
    """What a released plan said of one order."""

    late_probability: float
    deadline: float | None
    median: float | None  # of its completion, if the job reported that quantile
    high: float | None  # the same at 90 %
    need: float  # the units that it had left to make


@dataclass
class Release:
    job: str
    at: float
    automatic: bool
    expected_cost: float
    plan: Data
    orders: dict[str, Outlook]


@dataclass
class State:
    erp: Erp = field(default_factory=Erp)
    planner: Planner = field(default_factory=Planner)
    floor: Floor = field(default_factory=Floor)
    release: Release | None = None

    @property
    def zone(self) -> ZoneInfo:
        return zones.zone(self.erp.settings.get("timezone", "UTC"))

    @property
    def unit(self) -> int:
        """The seconds in the plant's time unit."""
        return SECONDS[self.erp.settings.get("time_unit", "minutes")]

    def order(self, name: str) -> Data | None:
        """An open order, with the planner's values."""
        if name in self.floor.closed:
            return None
        return _merged(name, self.erp.orders, self.planner.orders)

    def product(self, name: str) -> Data | None:
        """If one side gives it a routing and the other a run time, the routing holds."""
        product = _merged(name, self.erp.products, self.planner.products)
        if product and "operations" in product and "run_time" in product:
            return {key: value for key, value in product.items() if key != "run_time"}
        return product

    def machine(self, name: str) -> Data | None:
        """The planner's `shifts`, `closed` and `extra` stand beside the ERP's `calendar`."""
        return _merged(name, self.erp.machines, self.planner.machines)

    def orders(self) -> dict[str, Data]:
        names = self.erp.orders | self.planner.orders
        return {name: order for name in names if (order := self.order(name))}

    def products(self) -> dict[str, Data]:
        names = self.erp.products | self.planner.products
        return {name: product for name in names if (product := self.product(name))}

    def machines(self) -> dict[str, Data]:
        names = self.erp.machines | self.planner.machines
        return {name: machine for name in names if (machine := self.machine(name))}

    def crews(self) -> dict[str, Data]:
        """With the planner's hours, as for a machine."""
        sent = self.erp.settings.get("crews", ())
        return {crew["id"]: crew | self.planner.crews.get(crew["id"], {}) for crew in sent}

    def position(self, machine: str) -> Position:
        return self.floor.machines.get(machine) or Position()

    def dump(self) -> bytes:
        return _adapter().dump_json(self, exclude_defaults=True)

    @classmethod
    def load(cls, dumped: bytes) -> "State":
        return _adapter().validate_json(dumped)

    def copy(self) -> "State":
        return State.load(self.dump())


@cache
def _adapter() -> TypeAdapter[State]:
    return TypeAdapter(State)


def _merged(name: str, sent: dict[str, Data], own: dict[str, Data]) -> Data | None:
    if (values := own.get(name)) is None:
        return sent.get(name)
    if values.get("removed") or not (name in sent or values.get("added")):
        return None
    merged = {"id": name} | sent.get(name, {}) | values
    return {key: value for key, value in merged.items() if key not in MARKS}
