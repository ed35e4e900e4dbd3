"""The plan as tables: all operations, lists for machines and setters, travellers and a summary."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import TypeVar

from sdastar.schema.problem import Problem
from sdastar.schema.result import Result, Step
from sdastar.tables.export.changeovers import Changeover, changeovers
from sdastar.tables.export.grid import Chance, Grid, Value, as_csv, as_xlsx, sheet_name
from sdastar.tables.export.lines import (
    COMPARISONS,
    PRICE_OF_TIME,
    TODAY_ONLY,
    Line,
    bottleneck,
    is_routed,
    lines_by_machine,
    lines_by_order,
)
from sdastar.tables.export.times import Moment, Times

Columns = dict[str, Callable[[Line], Value]]
Moments = dict[str, Callable[[Line], Moment]]
_Row = TypeVar("_Row")

_RUN_MOMENTS: Moments = {
    "Setup starts": lambda line: line.setup.start if line.setup else None,
    "Run starts": lambda line: line.run.start if line.run else None,
    "Run ends": lambda line: line.run.end if line.run else None,
}
_TIME_SPENT = {
    "busy": "Other work",
    "other_runs": "Earlier orders",
    "setups": "Setups",
    "repairs": "Repairs",
    "waiting": "Waiting",
    "own_run": "Own run",
    "closed": "Closed",
}
_WAITS = {
    "waiting_for_tool": "Waiting for its tool",
    "waiting_for_setter": "Waiting for a setter",
    "waiting_for_operator": "Waiting for an operator",
}
# The columns that many tables share.
_COLUMNS: Columns = {
    "Position": lambda line: line.position,
    "Order": lambda line: line.given.id,
    "Operation": lambda line: line.operation_name,
    "Lot": lambda line: line.lot,
    "Tool": lambda line: line.run.tool if line.run else None,
    "Setup crew": lambda line: line.setup.crew if line.setup else None,
    "Run crew": lambda line: line.run.crew if line.run else None,
    "Product": lambda line: line.given.product,
    "Product name": lambda line: line.product_name,
    "Customer": lambda line: line.customer,
    "Quantity": lambda line: line.given.quantity,
    "To make": lambda line: line.run.quantity if line.run else 0,
    "From stock": lambda line: line.planned.from_stock if line.is_last or not line.lot else 0,
    "Machine": lambda line: line.machine,
    "Where": Line.place,
    "Comes from": lambda line: line.place(-1),
    "Goes to": lambda line: line.place(1),
    "Change": lambda line: line.change,
    "Chance of being late": lambda line: Chance(line.planned.late_probability),
    # Once for each order, so that the column adds up.
    "Expected penalty": lambda line: line.planned.expected_penalty if line.is_last else None,
    "Start quantity": lambda line: line.planned.start_quantity,
    "Chance of too few": lambda line: _chance(line.planned.short_probability),
    "Scrap allowance": lambda line: line.allowance,
    "Why it may be late": lambda line: line.planned.cause.message if line.planned.cause else None,
}


def schedule_csv(problem: Problem, result: Result) -> bytes:
    """One row for each operation. Text that a spreadsheet would run gets a leading apostrophe."""
    lines, times = lines_by_order(problem, result), Times(problem, to_the_minute=False)
    columns = _plan_columns(problem, result, times)
    if times.dated:
        # A local time alone is ambiguous in the hour that a clock change repeats.
        moments = _RUN_MOMENTS | {"Deadline": lambda line: line.planned.deadline}
        for heading, moment_of in (moments | _quantiles(result)).items():
            columns[f"{heading} (ISO 8601)"] = partial(_with_offset, moment_of)
    columns |= _routing_columns(problem, lines) | _sharing_columns(problem, result)
    return as_csv(_grid(columns, chain(*lines_by_machine(result, lines).values())))


def schedule_xlsx(problem: Problem, result: Result) -> bytes:
    """Plan, Steps and Summary, each machine's list, and what routings, tools and crews call for."""
    lines, times = lines_by_order(problem, result), Times(problem, to_the_minute=True)
    by_machine, routed = lines_by_machine(result, lines), is_routed(lines)
    columns = _plan_columns(problem, result, times) | _routing_columns(problem, lines)
    sheets = {
        "Plan": _grid(columns | _sharing_columns(problem, result), chain(*by_machine.values())),
        "Steps": _steps(problem, result, times, routed),
        "Summary": _summary(problem, result, routed),
    }
    if routed:
        sheets |= {"Orders": _orders(result, times, lines), "Travellers": _travellers(times, lines)}
    if problem.tools or problem.crews:
        sheets["Changes for the setters"] = _for_setters(times, changeovers(problem, result, lines))
    if len(result.machines) > 1:
        for machine in result.machines:
            sheets[sheet_name(machine.id, sheets)] = _floor_list(times, by_machine[machine.id])
    return as_xlsx(sheets)


def _grid(columns: dict[str, Callable[[_Row], Value]], rows: Iterable[_Row]) -> Grid:
    return Grid(list(columns), [[cell(row) for cell in columns.values()] for row in rows])


def _shared(*headings: str) -> Columns:
    return {heading: _COLUMNS[heading] for heading in headings}


def _if_used(lines: Sequence[Line], *headings: str) -> Columns:
    return {name: cell for name, cell in _shared(*headings).items() if any(map(cell, lines))}


def _plan_columns(problem: Problem, result: Result, times: Times) -> Columns:
    """Programs read these by their places, so a new column goes at the end."""
    return {
        **_shared("Position", "Order", "Product", "Quantity", "To make", "From stock"),
        **_timed(times, _RUN_MOMENTS),
        times.heading("Deadline"): times.deadline,
        **_shared("Chance of being late", "Expected penalty"),
        **_timed(times, _quantiles(result)),
        **_shared("Machine", "Customer", "Product name", "Change"),
        **_shared("Start quantity", "Chance of too few", "Why it may be late"),
        **{
            f"{heading} ({problem.time_unit})": partial(_time_spent, part)
            for part, heading in _TIME_SPENT.items()
        },
    }


def _routing_columns(problem: Problem, lines: list[Line]) -> Columns:
    outside = {f"Outside ({problem.time_unit})": partial(_time_spent, "outside")}
    return _shared("Operation") | outside if is_routed(lines) else {}


def _shares(problem: Problem) -> bool:
    """Whether it allows lots, moving tools or crews. So all its plans have the same columns."""
    may_split = [it.min_lot for it in problem.products] + [it.min_lot for it in problem.orders]
    return bool(problem.tools or problem.crews or any(may_split))


def _sharing_columns(problem: Problem, result: Result) -> Columns:
    if not _shares(problem):
        return {}
    origins = {move.needed_by: move.origin for move in result.tool_moves}
    return {
        **_shared("Lot", "Tool"),
        "Tool comes from": lambda line: origins.get(line.name),
        **_shared("Setup crew", "Run crew"),
        **{
            f"{heading} ({problem.time_unit})": partial(_time_spent, part)
            for part, heading in _WAITS.items()
        },
    }


def _for_setters(times: Times, changes: Sequence[Changeover]) -> Grid:
    columns: dict[str, Callable[[Changeover], Value]] = {
        times.heading("Setup starts"): lambda it: times.cell(it.setup.start),
        times.heading("Setup ends"): lambda it: times.cell(it.setup.end),
        "Machine": lambda it: it.line.machine,
        "From": lambda it: it.before,
        "To": lambda it: it.after,
        "For": lambda it: it.line.name,
        "Tool": lambda it: it.tool,
        "Tool comes from": lambda it: it.origin,
        times.heading("Tool is free"): lambda it: times.cell(it.move.start if it.move else None),
        "Crew": lambda it: it.setup.crew,
    }
    return _grid(columns, changes)


def _floor_list(times: Times, lines: Sequence[Line]) -> Grid:
    """What one machine's crew needs, narrow enough to print."""
    columns = {
        **_shared("Position", "Order"),
        **_if_used(lines, "Lot", "Operation", "Change", "Customer"),
        **_shared("Product"),
        **_if_used(lines, "Product name", "Tool"),
        **_shared("To make"),
        **_if_used(lines, "From stock", "Scrap allowance", "Comes from"),
        **_timed(times, _RUN_MOMENTS),
        **_if_used(lines, "Goes to"),
        times.heading("Deadline"): times.deadline,
    }
    return _grid(columns, lines)


def _orders(result: Result, times: Times, lines: Sequence[Line]) -> Grid:
    columns: Columns = {
        **_shared("Order"),
        **_if_used(lines, "Customer"),
        **_shared("Product", "Quantity"),
        "Path": lambda line: " > ".join(each.machine or "Outside" for each in line.path),
        times.heading("Deadline"): times.deadline,
        **_shared("Chance of being late", "Expected penalty"),
        **_timed(times, _quantiles(result)),
        **_shared("Why it may be late"),
    }
    last = [line for line in lines if line.is_last]
    return _grid(columns, sorted(last, key=lambda line: line.planned.completion.mean))


def _travellers(times: Times, lines: Sequence[Line]) -> Grid:
    """Each lot's operations on a page of its own, which goes with the parts."""
    runs = [line for line in lines if line.run]
    columns: Columns = {
        **_shared("Order"),
        **_if_used(runs, "Lot", "Customer"),
        **_shared("Product", "Operation", "Where", "Position", "To make"),
        **_timed(times, {name: _RUN_MOMENTS[name] for name in ("Run starts", "Run ends")}),
        times.heading("Deadline"): times.deadline,
        **{heading: lambda line: None for heading in ("Good units", "Scrap", "Date and name")},
    }
    firsts = [n for n in range(1, len(runs)) if runs[n].path is not runs[n - 1].path]
    return _grid(columns, runs)._replace(new_pages=firsts)


def _steps(problem: Problem, result: Result, times: Times, routed: bool) -> Grid:
    columns: dict[str, Callable[[Step], Value]] = {
        "Step": lambda step: step.kind,
        "Order": lambda step: step.order,
        "Product": lambda step: step.product,
        "Quantity": lambda step: step.quantity,
        times.heading("Start"): lambda step: times.cell(step.start),
        times.heading("End"): lambda step: times.cell(step.end),
        "Machine": lambda step: step.machine,
    }
    if routed:
        columns["Operation"] = lambda step: step.operation
    if _shares(problem):
        columns |= {
            "Lot": lambda step: step.lot,
            "Waits for": lambda step: step.waits_for,
            "Crew": lambda step: step.crew,
            "Tool": lambda step: step.tool,
        }
    return _grid(columns, result.steps)


def _costs(result: Result) -> list[list[Value]]:
    """The penalty comes first, since the cost may hold a price of time that nobody pays."""
    time = result.time_cost.expected_cost if result.time_cost else 0.0
    rows: list[list[Value]] = [
        ["Expected penalty", result.expected_penalty],
        ["Setup cost", result.setup_cost],
        ["Cost of extra units", result.extra_units_cost or None],
        ["Cost of time", time or None],
        ["Expected cost", result.expected_cost],
        ["Lower bound", result.lower_bound],
        ["About the cost of time", PRICE_OF_TIME if time else None],
    ]
    for other in result.comparisons:
        name = COMPARISONS.get(other.name, other.name)
        rows.append([f"Penalty of {name}", other.expected_penalty])
        rows.append([f"Cost of {name}", other.expected_cost])
    return [*rows, ["About the comparisons", TODAY_ONLY if result.comparisons else None]]


def _summary(problem: Problem, result: Result, routed: bool) -> Grid:
    noun = "operation" if routed else "order"
    pinned = sum(len(machine.fixed) for machine in problem.machines)
    rows: list[list[Value]] = [
        ["Name", problem.name],
        ["Status", result.status],
        ["Time zone", problem.timezone],
        *_costs(result),
    ]
    if len(result.machines) > 1:
        rows += [[f"Expected cost on {part.id}", part.expected_cost] for part in result.machines]
    if result.search:
        rows.append([f"Pinned {noun}s, which no plan above may move", pinned or None])
    if result.method == "simulation":
        rows.append(["Simulated: the cost is good to ±", result.cost_error])
    if routed and (machine := bottleneck(result)):
        rows.append(["Bottleneck", machine.id])
        rows.append(["Share of the expected penalty through it", Chance(machine.critical)])
    if result.changes:
        if result.search:
            rows.append([f"What moving one {noun} must save", result.changes.change_cost])
        rows += [["No longer in the plan", order] for order in result.changes.dropped]
    rows += [["Warning", warning.message] for warning in result.warnings]
    return Grid(["What", "Value"], [row for row in rows if row[1] is not None])


def _quantiles(result: Result) -> Moments:
    def at(index: int, line: Line) -> Moment:
        return line.planned.completion.quantiles[index]

    return {
        f"Done by {100 * quantile.level:g}%": partial(at, index)
        for index, quantile in enumerate(result.makespan.quantiles)
    }


def _timed(times: Times, moments: Moments) -> Columns:
    def cell(moment_of: Callable[[Line], Moment], line: Line) -> Value:
        return times.cell(moment_of(line))

    return {times.heading(heading): partial(cell, of) for heading, of in moments.items()}


def _with_offset(moment_of: Callable[[Line], Moment], line: Line) -> Value:
    moment = moment_of(line)
    return moment.at.isoformat() if moment and moment.at else None


def _chance(chance: float | None) -> Value:
    return None if chance is None else Chance(chance)


def _time_spent(part: str, line: Line) -> Value:
    spent = line.planned.time_spent
    return float(getattr(spent, part)) if spent else None
