"""The two roles of an engine. An engine is a module that offers `build` and `warm_up`."""

from typing import Protocol

from sdastar.core.plan import Plan
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working


class Prover(Protocol):
    def run(self) -> Task:
        """Raise the state's lower bound, and accept any better plan that turns up on the way.

        The state must have accepted some plan. The task ends when it has no more to give.
        """


class Improver(Protocol):
    def first_plan(self) -> Task:
        """Offer a decent plan as soon as can be."""

    def improve(self, seed: int, *, stay: bool = False) -> Task:
        """Offer better plans until `state.end`. Each thread runs one such task, with its own seed.

        With `stay` it starts from the previous plan, and minimises the cost + the change cost ×
        the operations moved, then the operations moved.
        """

    def estimate(self, plan: Plan) -> float:
        """The cost at which it would offer this plan. On constant times that is the true cost."""

    def completed(self, plan: Plan) -> Plan:
        """The plan with its missing and displaced operations put in at their cheapest places."""

    def tidied(self, plan: Plan) -> Plan:
        """The planner's choice among the plans that cost the same by the search's estimate."""


class Engine(Protocol):
    def warm_up(self) -> None:
        """Compile every kernel, or load it from the cache."""


class ProvingEngine(Engine, Protocol):
    def build(self, state: SearchState) -> Working[Prover | None]:
        """A prover for this problem, or None to decline. Finding out which may take a while."""


class ImprovingEngine(Engine, Protocol):
    def build(self, state: SearchState) -> Improver | None:
        """An improver for this problem, or None to decline."""
