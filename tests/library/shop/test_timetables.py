"""Each draw of the simulator, and the steps of a result, are timetables that can be kept."""

import pytest

import sdastar
from sdastar.core import routing
from sdastar.core.instance import Instance
from sdastar.evaluation.simulation.crews import crew_waits
from sdastar.evaluation.simulation.draws import Draws, Purpose
from sdastar.evaluation.simulation.floor import Floor
from sdastar.schema.base import plan_id
from sdastar.schema.plan import GivenPlan
from tests.library.shop.checker import Checker, Work
from tests.library.shop.problems import any_plan, shop_data, with_resources
from tests.library.shop.twin import Hours, home

DRAWS = 32


class Case:
    """One in three leaves the tools' lists out."""

    def __init__(self, seed):
        self.data = with_resources(shop_data(seed, 6), seed)
        problem = sdastar.Problem.model_validate(self.data)
        given = any_plan(problem, seed) | ({"tools": {}} if seed % 3 == 0 else {})
        self.result, self.instance = sdastar.evaluate(problem, given), Instance(problem)
        plan = self.instance.numbered(GivenPlan(**self.result.plan.model_dump()))
        self.planned, self.name = (
            routing.planned(self.instance, plan),
            self.instance.lots(plan).name,
        )

    def tool(self, number):
        return self.instance.processes[self.instance.operation(number).process].terms.tool

    def draws(self):
        """The works of each draw."""
        draws, found = Draws(self.instance, DRAWS, Purpose.SEARCH), [[] for _ in range(DRAWS)]
        floor = Floor(self.instance, draws, crew_waits(self.instance, self.planned, draws))
        hours = [Hours(self.data, machine) for machine in self.data["machines"]]
        for played in map(floor.play, self.planned):
            number, machine, step, _ = played.planned
            if machine is None or not step.run:
                continue
            spans = {"run": (played.run.start, played.run.end, played.time)}
            if step.setup:
                time = draws.setup(number, step.setup, machine)
                spans["setup"] = played.held.begun, played.run.set_up, time
            own, where = hours[machine], (f"M{machine}", self.tool(number))
            moves = draws.move(number) if self.tool(number) else floor.zero
            for kind, times in spans.items():
                for works, begin, end, *more in zip(found, *times, moves, strict=True):
                    span = own.opening(own.after(0, begin)), own.after(0, end)
                    works.append(Work(self.name(number), kind, *where, *span, *more))
        return found

    def steps(self):
        """The works that the result shows."""
        planned = {self.name(each.number): each for each in self.planned}
        moves = {tool.id: tool.move_time.mean for tool in self.instance.tools}
        for step in self.result.steps:
            if step.machine and step.kind in ("setup", "make"):
                name = plan_id(step.order, step.operation, step.lot)
                kind, tool = step.kind.replace("make", "run"), self.tool(planned[name].number)
                times = step.start.time, step.end.time, getattr(planned[name].step, kind).mean
                assert step.tool == tool
                yield Work(name, kind, step.machine, tool, *times, moves.get(tool, 0))


@pytest.mark.parametrize("seed", range(30))
def test_no_draw_and_no_result_has_a_tool_in_two_places_or_too_much_work_for_a_crew(seed):
    case = Case(seed)
    checker, shown = Checker(case.data), sorted(case.steps(), key=lambda work: work.begin)

    for works in [*case.draws(), shown]:
        assert list(checker.faults(works)) == []
    for tool in case.data["tools"]:
        place, free, needed = home(case.data, tool), 0.0, []
        for work in (work for work in shown if work.tool == tool["id"]):
            if place not in (None, work.machine):
                span = pytest.approx((free, free + work.move))
                needed.append((place, work.machine, work.name, span))
            place, free = work.machine, work.end
        assert needed == [
            (move.origin, move.machine, move.needed_by, (move.start.time, move.end.time))
            for move in case.result.tool_moves
            if move.tool == tool["id"]
        ]


@pytest.mark.parametrize(
    ("second", "fault"),
    [
        ({}, None),
        ({"machine": "M", "begin": 5, "tool": None}, "machine M has too much work at 5"),
        ({"begin": 9, "tool": None}, "crew C has too much work at 9"),
        ({"begin": 9, "kind": "setup"}, "b has the tool T while it is in use"),
        ({"begin": 12}, "b has the tool T before it can have come"),
        ({"end": 55}, "the run of b is out of hours"),
        ({"begin": 45, "end": 62}, "the run of b is out of hours"),
    ],
)
def test_the_checker_finds_each_kind_of_fault(second, fault):
    data = {
        "start": "2027-01-11T06:00",
        "timezone": "Europe/Berlin",
        "products": [],
        "machines": [{"id": name, "run_crew": "C"} for name in "MN"],
        "crews": [{"id": "C", "calendar": {"closed": [{"from": 50, "to": 60}]}}],
        "tools": [{"id": "T"}],
    }
    first = Work("a", "run", "M", "T", 0, 10, 10, 5)
    works = [first, first._replace(name="b", machine="N", begin=15, end=25)._replace(**second)]

    assert next(Checker(data).faults(works), None) == fault
