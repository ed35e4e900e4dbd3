"""What machines share: tools that move between them, and crews."""

from collections.abc import Sequence
from typing import NamedTuple

from sdastar.core.calendar import Calendars
from sdastar.core.machine import Machine
from sdastar.core.plant import Plant
from sdastar.distributions.base import Distribution


class MovingTool(NamedTuple):
    """`home` is the machine on which it is at time 0. Without one, its first use needs no move."""

    id: str
    move_time: Distribution
    home: int | None


class Staffing(NamedTuple):
    """Who does a machine's setups, or its runs, and in which hours that work advances.

    `crew` numbers one of the problem's `crews`. It `is_scarce` if it serves more machines than it
    has members.
    """

    crew: int | None
    calendars: Calendars
    is_scarce: bool


def moving_tools(plant: Plant, machines: Sequence[Machine]) -> list[MovingTool]:
    mounted = {tool_of(plant, each.initial): each.number for each in reversed(machines)}
    numbers = plant.assigned.machine_numbers
    return [
        MovingTool(
            tool.id,
            plant.time_of(tool.move_time),
            numbers[tool.machine] if tool.machine else mounted.get(tool.id),
        )
        for tool in plant.problem.tools
    ]


def runs_now(machine: Machine, tools: Sequence[MovingTool]) -> bool:
    """Whether its first fixed operation has its setup, its moving tool and all its parts."""
    plant = machine.plant
    if not machine.fixed or machine.initial == len(plant.processes):
        return False
    operation = plant.operations[number := machine.fixed[0]]
    order, tool = plant.orders[operation.order], operation.moving_tool
    return (
        tool is not None
        and tools[tool].home == machine.number
        and plant.processes[machine.initial].state == plant.processes[operation.process].state
        and not (order.release or order.components)
        and not any(plant.assigned.units(each) for each in range(order.operations.start, number))
    )


def tool_of(plant: Plant, process: int) -> str | None:
    """Of a machine that is set up for this process, or for nothing."""
    return plant.processes[process].terms.tool if process < len(plant.processes) else None


def staffing(plant: Plant) -> list[tuple[Staffing, Staffing]]:
    """For each machine, that of its setups and that of its runs."""
    machines, crews = plant.problem.machines, plant.problem.crews
    numbers = {crew.id: number for number, crew in enumerate(crews)}
    served = [sum(crew.id in (m.setup_crew, m.run_crew) for m in machines) for crew in crews]

    def of(machine: int, name: str | None) -> Staffing:
        own = machines[machine].calendar
        if name is None:
            return Staffing(None, plant.calendars(own), False)
        crew = crews[number := numbers[name]]
        return Staffing(number, plant.calendars(own, crew.calendar), served[number] > crew.count)

    return [(of(n, each.setup_crew), of(n, each.run_crew)) for n, each in enumerate(machines)]
