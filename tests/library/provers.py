"""Each engine by itself, from a poor plan, so that no good plan hides a false bound."""

from sdastar import Problem, blas
from sdastar.core.instance import Instance
from sdastar.engines import enumeration, exact, general, plant
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.registry import improver_for
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import finish
from sdastar.schema.plan import GivenPlan
from tests.library.enumeration import least_cost, leeway
from tests.library.plant.parts import QUICK
from tests.library.wild import any_plan

PROVERS = {"enumeration": enumeration, "plant": plant, "exact": exact, "general": general}
# A small plant would else be enumerated, and its bound never used.
_UNENUMERATED = PlantParameters(enumerated_orders=0)


@blas.one_thread()
def _run(problem, build, work_limit, *parameters):
    """The state after the task that `build` gives, or None if it gives none."""
    instance, work = Instance(problem), 0.0
    state = SearchState(instance, clock=lambda: work, end=work_limit, parameters=parameters)
    score = state.evaluator.score(instance.numbered(GivenPlan(**any_plan(problem, 0))))
    state.exact = score.exact
    state.accept(score.plan, score.cost)
    if not (task := build(state)):
        return None
    for more in task:
        if (work := work + more) > work_limit:
            break
    return state


def proved_alone(
    problem, names=("plant", "exact", "general"), work_limit=1.0, tuning=_UNENUMERATED
):
    """By the first of these provers that takes the problem; None if all decline."""

    def build(state):
        provers = (finish(PROVERS[name].build(state)) for name in names)
        return next((prover.run() for prover in provers if prover), None)

    return _run(problem, build, work_limit, tuning)


def improved_alone(problem, work_limit=0.02):
    """The true cost of the local search's plan."""

    def search(state):
        yield from (improver := improver_for(state)).first_plan()
        yield from improver.improve(0)

    state = _run(problem, search, work_limit)
    return state.evaluator.score(state.candidate.plan).cost


def beside_an_idle_machine(problem):
    """The same book of one machine, as the plant's prover takes it."""
    data = problem.model_dump(by_alias=True, exclude_unset=True)
    machine = data.get("machines", [{}])[0] | {"id": "used"}
    orders = [order | {"machines": ["used"]} for order in data["orders"]]
    return Problem.model_validate(data | {"machines": [machine, {"id": "idle"}], "orders": orders})


def on_every_prover(problem, least, resolution=48, work_limit=3.0):
    """Asserts that no bound on a book of one machine is above its `least` cost.

    Returns the names of the provers that take it, and of those that find and prove its best plan.
    """
    taken, proven = set(), set()
    for name in PROVERS:
        given, true = problem, least
        if name == "plant":
            given = beside_an_idle_machine(problem)
            # With several machines, stock is given out before planning.
            if any(product.stock for product in problem.products):
                true = least_cost(given, resolution=resolution)
        if state := proved_alone(given, [name], work_limit, QUICK):
            taken.add(name)
            closed_form = state.exact and not any(order.release for order in problem.orders)
            assert state.promised_bound <= true + leeway(true, closed_form), name
            error = 0.0 if closed_form else state.evaluator.allowed_error(true)
            if state.upper_bound - state.promised_bound <= state.allowed + error:
                proven.add(name)
    return taken, proven
