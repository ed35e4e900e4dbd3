"""Where each tool is. There is one of each, so a machine that gives it up is set up for nothing."""

from collections.abc import Collection, Mapping

from sdastar.plants import routings
from sdastar.plants.journal import Data
from sdastar.plants.routings import Operation
from sdastar.plants.state import Position, State


def moving(state: State) -> dict[str, Data]:
    return {tool["id"]: tool for tool in state.erp.settings.get("tools", ())}


def bring(state: State, tool: str | None, machine: str) -> None:
    if not tool:
        return
    for name, other in state.floor.machines.items():
        if name != machine and mounted(state, other) == tool:
            other.product = other.operation = None
            if other.running and not other.running.in_setup:
                other.running = None
    state.floor.tools[tool] = machine


def mounted(state: State, position: Position) -> str | None:
    """The tool of what a machine is set up for."""
    steps = routings.routing({}, state.product(position.product or "") or {})
    return steps.get(position.operation or "", {}).get("tool")


def is_in_use(state: State, tool: str | None, but_on: str) -> bool:
    """Whether a tool that moves is at work on another machine."""
    machine = state.floor.tools.get(tool or "", but_on)
    if tool not in moving(state) or machine == but_on:
        return False
    now = state.position(machine).running
    operation = now and routings.find(state, now.order, now.operation)
    return bool(operation and operation.terms.get("tool") == tool)


def placed(state: State, running: Mapping[str, Operation], machines: Collection[str]) -> list[Data]:
    """A problem's `tools`. One that was on a machine which is gone needs no move."""
    held: dict[str, str] = {}
    for machine, operation in running.items():
        tool = operation.terms.get("tool", "")
        if tool not in held or state.floor.tools.get(tool) == machine:
            held[tool] = machine
    found = []
    for name, tool in moving(state).items():
        place = held.get(name) or state.floor.tools.get(name) or tool.get("machine")
        own = {key: value for key, value in tool.items() if key != "machine"}
        found.append(own | {"machine": place} if place in machines else own)
    return found
