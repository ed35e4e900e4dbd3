"""The setters' work: each change of a machine, with what it ran before and where its tool is."""

from collections.abc import Sequence
from typing import NamedTuple

from sdastar.schema.problem import Problem
from sdastar.schema.result import Result, Step, ToolMove
from sdastar.tables.export.lines import Line, lines_by_machine


class Changeover(NamedTuple):
    line: Line
    setup: Step
    before: str | None
    """What its machine was set up for."""
    tool: str | None
    move: ToolMove | None
    """If the tool has to be fetched from another machine."""

    @property
    def origin(self) -> str | None:
        return self.move.origin if self.move else None

    @property
    def after(self) -> str:
        return _process(self.line.given.product, self.line.operation_name)


def changeovers(problem: Problem, result: Result, lines: Sequence[Line]) -> list[Changeover]:
    """Earliest first. A setup that takes no time is left out, unless a tool moves for it."""
    products = {product.id: product for product in problem.products}
    moves = {move.needed_by: move for move in result.tool_moves}
    by_machine, found = lines_by_machine(result, lines), []
    for machine in problem.machines:
        product = machine.initial_product
        before = product and _process(product, machine.initial_operation)
        for line in (line for line in by_machine[machine.id] if line.run):
            own, move = products[line.given.product], moves.get(line.name)
            steps = line.given.operations or own.operations or ()
            terms = next((step for step in steps if step.id == line.operation_name), own)
            if (setup := line.setup) and (move or setup.end.time > setup.start.time):
                found.append(Changeover(line, setup, before, terms.tool, move))
            before = _process(own.id, line.operation_name)
    return sorted(found, key=lambda each: each.setup.start.time)


def _process(product: str, operation: str | None) -> str:
    return product if operation is None else f"{product}, operation {operation}"
