"""When tools move, and when crews are away."""

from collections.abc import Iterator

from sdastar.core.instance import Instance
from sdastar.evaluation.figures import PlanFigures
from sdastar.reporting.steps import closures, instant
from sdastar.schema.result import CrewResult, Hours, ToolMove


def tool_moves(instance: Instance, figures: PlanFigures) -> list[ToolMove]:
    plan, moves = figures.score.plan, []
    found, lots = {each.number: each for each in figures.operations}, instance.lots(plan)
    for tool, users in zip(instance.tools, plan.tools, strict=False):
        free = 0.0
        for use in (found[number] for number in users):
            assert use.machine is not None
            if use.tool_from is not None:
                moves.append(
                    ToolMove(
                        tool=tool.id,
                        origin=instance.machines[use.tool_from].id,
                        machine=instance.machines[use.machine].id,
                        needed_by=lots.name(use.number),
                        start=instant(instance.clock, free),
                        end=instant(instance.clock, free + tool.move_time.mean),
                    )
                )
            free = figures.machines[use.machine].calendar.end_of(use.times.end)
    return sorted(moves, key=lambda move: move.start.time)


def crews(instance: Instance, until: float) -> Iterator[CrewResult]:
    for crew in instance.problem.crews:
        calendar = instance.calendars(crew.calendar).covering(0.0, until)
        closed = [Hours(start=a, end=b) for a, b in closures(instance.clock, calendar, until)]
        yield CrewResult(id=crew.id, count=crew.count, closed=closed)
