"""The problem without its crews, moves and lots, in which machines are independent."""

from sdastar.core import routing
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.distributions.durations import distribution_of
from sdastar.engines.shared.parts import P, changed
from sdastar.evaluation.simulation.draws import BLOCK, Draws, Purpose
from sdastar.evaluation.simulation.floor import Floor
from sdastar.schema.assignment import Assignment
from sdastar.schema.durations import Skewed
from sdastar.schema.problem import Problem
from sdastar.schema.products import ProductOnMachine


def mean_wait(instance: Instance, plan: Plan) -> float:
    """The working time that a setup of this plan loses to its crew."""
    if not any(machine.setup_crew for machine in instance.problem.machines):
        return 0.0
    planned, draws = routing.planned(instance, plan), Draws(instance, BLOCK, Purpose.SEARCH)
    floor = Floor.for_plan(instance, planned, draws)
    lost = sum(float(floor.play(each).held.by_setter.mean()) for each in planned)
    return max(lost, 0.0) / max(sum(bool(each.step.setup) for each in planned), 1)


def simpler_problem(instance: Instance, wait: float) -> Problem:
    """A tool that no one machine can take is left out."""
    given = instance.problem
    problem = instance.varied(
        previous=None,
        tools=[],
        crews=[],
        machines=[changed(each, setup_crew=None, run_crew=None) for each in given.machines],
        orders=[changed(order, min_lot=None) for order in given.orders],
        changeovers=[_longer(rule, "time", wait) for rule in given.changeovers],
    )
    assigned, products = Assignment(problem), []
    stuck = {tool for tool, users in assigned.tools.items() if not assigned.allowed[users[0]]}
    for product in given.products:
        machines = product.machines and [
            _longer(each, "setup_time", wait) if isinstance(each, ProductOnMachine) else each
            for each in product.machines
        ]
        tool = None if product.tool in stuck else product.tool
        product = changed(product, machines=machines, tool=tool, min_lot=None)
        products.append(_longer(product, "setup_time", wait))
    return problem.model_copy(update={"products": products})


def _longer(part: P, field: str, wait: float) -> P:
    """A setup that takes no time needs no setter."""
    if not wait or not (given := getattr(part, field)):
        return part
    time = distribution_of(given)
    mean, sd = time.mean + wait, time.variance**0.5
    longer = Skewed.model_construct(type="gamma", mean=mean, sd=sd) if sd else mean
    return changed(part, **{field: longer})
