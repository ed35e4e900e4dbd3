"""The result: a plan, what it costs, and when each order ships."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, model_validator

from sdastar.schema.old_results import upgraded

Status = Literal["optimal", "feasible", "evaluated"]
Method = Literal["exact", "simulation"]
StepKind = Literal["busy", "setup", "wait", "make", "ship"]
WaitsFor = Literal["parts", "tool", "setter", "operator"]
StoppedBy = Literal["proof", "time_limit", "work_limit", "memory_limit", "request"]


class _Output(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Instant(_Output):
    """A moment on the clock."""

    time: float
    """Time units since time 0."""
    at: datetime | None
    """The same as a timestamp in the plant's zone; null without `start`."""


class Quantile(_Output):
    """The moment by which something has happened with a given chance."""

    level: float
    """The chance, between 0 and 1."""
    time: float
    """Time units since time 0."""
    at: datetime | None
    """The same as a timestamp in the plant's zone; null without `start`."""


class Completion(_Output):
    """An uncertain moment on the clock."""

    mean: float
    """Its mean, in time units since time 0."""
    sd: float
    """Its standard deviation."""
    quantiles: list[Quantile]
    """One for each level in `options.quantiles`."""


class Plan(_Output):
    """Which machine makes which orders, and in what order."""

    sequences: dict[str, list[str]]
    """For every machine's id, its orders from first to last. An operation is `ORDER/OPERATION`."""
    start_quantities: dict[str, int]
    """The units to start, for every order that runs with scrap that is found after the run."""
    tools: dict[str, list[str]] = {}
    """For each tool that moves, who has it from first to last."""
    lots: dict[str, list[float]] = {}
    """The units of each lot, for every split order. Its first lot is `ORDER#1`."""


class TimeSpent(_Output):
    """Mean clock time from time 0 to an order's completion. The parts add up to that."""

    busy: float
    """The machine's `busy_for`."""
    other_runs: float
    """Running time of the orders before it."""
    setups: float
    """Setups up to and including its own."""
    repairs: float
    """Repairs in earlier runs and in its own."""
    waiting: float
    """Open hours in which its machine waits for a release or for parts."""
    own_run: float
    """Its own running time."""
    closed: float
    """Closed hours."""
    outside: float = 0.0
    """Its outside operations and delays."""
    waiting_for_tool: float = 0.0
    """Open hours in which its machine waits for a tool that is in use elsewhere, or on its way."""
    waiting_for_setter: float = 0.0
    """Open hours in which a setup on its machine waits, as the setters are busy or away."""
    waiting_for_operator: float = 0.0
    """The same for runs and operators."""


class Cause(_Output):
    """Why an order may be late."""

    code: str
    """`overdue`, `scrap`, `pinned`, `release`, `too_long`, `queue`, `variability`, or a new one."""
    message: str
    """The cause, and what would help, in a planner's words."""
    operation: str | None = None
    """The operation at which most time is lost. Null without a routing."""


class OrderResult(_Output):
    """What to expect of one order."""

    id: str
    """The order's id."""
    product: str
    """Its product."""
    machine: str | None
    """The machine of its last operation on one. Null if its routing has none of these left."""
    deadline: Instant | None
    """When it is due. Null without a deadline."""
    from_stock: float
    """Units taken from opening stock or from the surplus of an earlier batch."""
    late_probability: float
    """The chance that it ships after its deadline, or with too few good units."""
    expected_penalty: float
    """The mean penalty that it pays."""
    expected_tardiness: float
    """The mean clock time by which it is late, counting on time as 0."""
    completion: Completion
    """When it ships."""
    time_spent: TimeSpent | None = None
    """Where the time until then goes. Null only in results stored by version 0.1."""
    cause: Cause | None = None
    """Why it may be late, where that chance is 5 % or more."""
    start_quantity: int | None = None
    """The units to start, where scrap is found after the run."""
    short_probability: float | None = None
    """The chance of too few good units, where scrap is found after the run."""
    metadata: dict[str, Any] | None
    """The order's `metadata`, untouched."""


class OperationResult(_Output):
    """When one operation runs. An order without a routing is one operation."""

    id: str
    """Its name in the plan: `ORDER/OPERATION`, or without a routing `ORDER`. A lot is `ORDER#1`."""
    order: str
    """Its order."""
    operation: str | None
    """Its id in the routing. Null without a routing."""
    lot: int | None = None
    """Its lot, counted from 1. Null if the order is not split."""
    machine: str | None
    """Where it runs. Null for outside work."""
    quantity: float
    """The units that it makes."""
    start: Completion | None
    """The first moment at which its run advances. Null only in results stored by version 0.2."""
    end: Completion
    """When its run ends."""


class Step(_Output):
    """One thing that the floor does, at its mean working time on the calendar."""

    kind: StepKind
    """What happens. `make` includes expected repairs; a `wait` says what it is for."""
    machine: str | None
    """Where. Null for outside work, and for shipping that follows such work or a delay."""
    product: str | None
    """For which product; null for `busy`."""
    order: str | None
    """For which order; null for `busy`."""
    operation: str | None = None
    """For which operation of its routing; null without one."""
    lot: int | None = None
    """For which lot, counted from 1; null if the order is not split."""
    waits_for: WaitsFor | None = None
    """What a `wait` is for. `parts` may also be the order's release."""
    crew: str | None = None
    """The crew of which it takes a member, or waits for one."""
    tool: str | None = None
    """The moving tool that it holds, or waits for."""
    quantity: float | None
    """Units made or shipped; null for other kinds."""
    start: Instant
    """When it begins."""
    end: Instant
    """When it ends."""


class Closed(_Output):
    """Hours in which the machine does not work."""

    machine: str
    """The machine."""
    start: Instant
    """When it closes."""
    end: Instant
    """When it opens again."""


class ToolMove(_Output):
    """A tool goes to another machine, at mean times as in `steps`."""

    tool: str
    """The tool's id."""
    origin: str
    """The machine that it leaves."""
    machine: str
    """The machine that it goes to."""
    needed_by: str
    """The name in the plan of the order, lot or operation that needs it there."""
    start: Instant
    """When it is free to go."""
    end: Instant
    """When it has arrived."""


class Hours(_Output):
    """A span of the clock."""

    start: Instant
    """When it begins."""
    end: Instant
    """When it ends."""


class CrewResult(_Output):
    """One crew's part in the plan. Its work is in the `steps` that name it."""

    id: str
    """The crew's id."""
    count: int
    """Its members."""
    closed: list[Hours]
    """The hours that the plan spans in which it is away."""


class MachineResult(_Output):
    """One machine's part in the plan."""

    id: str
    """The machine's id."""
    expected_cost: float
    """Its share of the plan's cost."""
    setups: int
    """The number of its setups."""
    finish: Completion
    """When it has done everything."""
    critical: float = 0.0
    """The share of the expected penalty whose longest path runs through this machine."""


class Changes(_Output):
    """How the plan differs from `previous.plan`."""

    moved: list[str]
    """What is on another machine, or outside the longest sequence that stays as it was."""
    added: list[str]
    """Orders that the previous plan did not have."""
    dropped: list[str]
    """Orders of the previous plan that the problem no longer has."""
    change_cost: float
    """What moving one order had to save. It is no part of `expected_cost`."""


class Comparison(_Output):
    """Another way to plan, scored under the true uncertainty."""

    name: str
    """`mean_times`, `earliest_deadline`, `padded_times` or `previous`. Expect new ones."""
    sequence: list[str]
    """Its machines' lists, joined."""
    plan: Plan
    """Its plan."""
    expected_cost: float
    """What it would cost."""
    expected_penalty: float | None = None
    """The late penalties in that. Null only in results stored by version 0.2 or earlier."""


class TimeCost(_Output):
    """The price of time. It steers the plan, and is not money that the plant pays."""

    setup: float
    """What a unit of working time in a setup costs."""
    flow: float
    """What a unit of clock time costs, for each order until it is complete."""
    expected_cost: float
    """What both come to in this plan."""


class Search(_Output):
    """How the search went."""

    seconds: float
    """Time spent."""
    expanded: int
    """Labels whose successors were generated."""
    pruned: int
    """Labels dropped because another dominated them."""
    stopped_by: StoppedBy | None
    """Why it ended; null in a best-so-far result, while it goes on."""


class Notice(_Output):
    """Something that a planner should know."""

    code: str
    """A stable name for the kind of warning. Expect new ones."""
    message: str
    """The warning in words."""
    order: str | None = None
    """The order that it concerns, if any."""


class Result(_Output):
    """A plan with its cost and its risks."""

    status: Status
    """`optimal`: proven within `options.gap`. `feasible`: the best found. `evaluated`: yours."""
    method: Method = "exact"
    """`simulation` if the figures come from random draws that did not choose the plan."""
    plan: Plan
    """Which machine makes which orders, and in what order."""
    sequence: list[str]
    """The machines' lists joined, in the order of `machines`."""
    expected_cost: float
    """`expected_penalty` + `setup_cost` + `extra_units_cost` + that of `time_cost`."""
    expected_penalty: float
    """The mean of all late penalties together."""
    setup_cost: float
    """The cost of all setups."""
    extra_units_cost: float = 0.0
    """The cost of units that are started beyond the need."""
    time_cost: TimeCost | None = None
    """The prices of time, given or chosen. Null if the problem has no `time_cost`."""
    cost_error: float
    """A bound on the numerical error of `expected_cost`; under simulation, 3 standard errors."""
    lower_bound: float | None
    """No plan costs less than this. Null when `evaluated`."""
    gap: float | None
    """(cost − bound) / max(cost, 1). Null when `evaluated`."""
    orders: list[OrderResult]
    """Every order, in sequence."""
    operations: list[OperationResult]
    """Every operation that has work left or stands in a list, by order, lot and routing."""
    machines: list[MachineResult]
    """Every machine, in the problem's order."""
    bottleneck: str | None = None
    """The machine on which the longest paths of late orders spend most time. Null without risk."""
    makespan: Completion
    """When all machines have done everything."""
    steps: list[Step]
    """What the floor does."""
    closed: list[Closed]
    """The closed hours that the plan spans."""
    tool_moves: list[ToolMove] = []
    """Each time that a tool changes machines, earliest first."""
    crews: list[CrewResult] = []
    """Every crew, in the problem's order."""
    comparisons: list[Comparison]
    """What simpler ways to plan would cost."""
    changes: Changes | None = None
    """How the plan differs from the previous one. Null without `previous`."""
    search: Search | None
    """How the search went. Null when `evaluated`."""
    warnings: list[Notice]
    """What a planner should know."""
    metadata: dict[str, Any] | None
    """The problem's `metadata`, untouched."""

    @model_validator(mode="before")
    @classmethod
    def _upgrade(cls, data: Any) -> Any:
        return upgraded(data) if isinstance(data, dict) and "sequence" in data else data


class Place(_Output):
    """One place in a plan that an order could take."""

    machine: str | None
    """The machine; with a routing, that of its last operation on one, or null if none is left."""
    after: str | None
    """The order or operation that it would follow there; null for the first place."""
    plan: Plan
    """The whole plan with the order in this place."""
    completion: Completion
    """When it would ship."""
    late_probability: float
    """Its chance of being late there."""
    expected_cost: float
    """What the whole plan would cost."""
    cost_to_others: float
    """`expected_cost`, less this order's own expected penalty and the plan's cost without it."""


class Placements(_Output):
    """Where an order could go, while all others keep their machines and sequence."""

    places: list[Place]
    """Earliest first: up to 50 places that no other beats in both time and `cost_to_others`."""
    warnings: list[Notice] = []
    """`reduced_accuracy`, where the figures could not be confirmed."""
