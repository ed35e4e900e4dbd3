"""One thread's search: run after run of annealing, on draws that are renewed as it goes.

A search fits the draws that it sees. So it never sees the same ones for long, sees more as it
cools, and its results are compared on others.
"""

import math

import numpy as np

from sdastar.engines.shop import moves
from sdastar.engines.shop.annealing import Climate, anneal
from sdastar.engines.shop.construction import complete
from sdastar.engines.shop.cooling import Run, Scale, between
from sdastar.engines.shop.parameters import ShopParameters
from sdastar.engines.shop.workspace import Workspace
from sdastar.engines.state import Candidate, SearchState
from sdastar.engines.tasks import Working

_SLICE = 0.004
# Renewing the draws, and offering the plan, each take at most about this share of the work.
_UPKEEP = 0.05
# With a previous plan, a move that costs nothing still counts this share of a typical penalty.
_LEAST_CHANGE_COST = 1e-5
# A move takes about so many times as long if crews are played in turn.
_QUEUES = 20
# While a run is hot, a further lot costs so many times the temperature, or chance would make many.
_LOT_HEAT = 2.0


class Search:
    def __init__(self, state: SearchState, workspace: Workspace, *, stay: bool = False) -> None:
        self._state, self._workspace, model = state, workspace, workspace.model
        self._parameters, self._scale = state.parameters(ShopParameters), Scale.of(model)
        self._stay = stay and state.instance.previous is not None
        least = _LEAST_CHANGE_COST * self._scale.penalty
        workspace.status["stays"] = self._stay
        workspace.status["change_cost"] = max(state.instance.change_cost, least)
        odds = np.array(self._parameters.odds, float)
        odds[moves.RESTART] *= any(len(work.starts) > 1 for work in model.work)
        odds[moves.RESTORE] *= self._stay
        odds[[moves.REASSIGN, moves.EXCHANGE]] *= len(model.mode_of) > model.size
        odds[[moves.JOIN, moves.CAMPAIGN]] *= bool(
            model.shop.rules["mean"].any()
            or model.shop.modes["setup_mean"].any()
            or model.shop.modes["setup_cost"].any()
        )
        odds[[moves.RELOCATE, moves.TAKE_TOOL]] *= bool(state.instance.tools)
        odds[[moves.SPLIT, moves.INTERRUPT, moves.RESIZE, moves.MERGE]] *= model.count < model.size
        self._lot_cost = workspace.status["lot_cost"] = (
            self._parameters.lot_cost * self._scale.penalty
        )
        self._odds = odds.cumsum() / odds.cumsum()[-1]
        self._best_links = workspace.schedule.links.copy()
        self._began, self._done = state.now, 0.0

    def run(self, usual_heat: float = 1.0) -> Working[None]:
        """Ever longer runs at first, so that a good plan comes early."""
        state, parameters, size = self._state, self._parameters, self._workspace.model.count
        if self._stay and state.instance.previous:
            yield from complete(self._workspace, state.instance.previous, thorough=True)
            self.offer()
        work, usual, heat = parameters.shortest_work * size, parameters.usual_work * size**2, 1.0
        variety = parameters.variety
        if self._workspace.model.blocks == 1:
            variety, usual = parameters.constant_variety, usual * parameters.constant_work
        while state.now < state.end:
            # Mean waits for crews find a good plan quickly. A second run then plays them in turn.
            contended = self._workspace.contention > parameters.contention
            runs = 1 + (contended and work > parameters.queue_work * size**2)
            # If the next runs would not fit, these take the time that is left.
            left = self._work_left() / runs if self._done else math.inf
            work = left if left < (2 if work >= usual else 6) * work else work
            for queues in (False, True)[:runs]:
                yield from complete(self._workspace, self._best().plan, thorough=False)
                model, penalty, cost = self._workspace.model, self._scale.penalty, self._best().cost
                penalty *= usual_heat
                run = Run.of(parameters, model, work / _QUEUES**queues, heat, penalty, cost)
                self._workspace.status["queues"] = queues
                yield from self.cool(run._replace(work=work))
            if work >= usual:
                heat = between(variety, self._workspace.random.random()) / (1 + 3 * self._stay)
            work = min(5 * work, max(usual * (1 + 4 * contended), work * 1.05))

    def cool(self, run: Run) -> Working[None]:
        """A run that would outlast the search cools faster."""
        state, workspace, parameters = self._state, self._workspace, self._parameters
        began, done, renew_at, offer_at = state.now, 0.0, 0.0, run.work / 4
        span, is_certain = max(0.97 * (state.end - began), 1e-9), workspace.model.blocks == 1
        while (share := max(done / run.work, (state.now - began) / span)) < 1:
            temperature, before = between(run.temperature, share), done
            if done >= offer_at:
                self.offer()
                done += (spent := workspace.work())
                renew_at, offer_at = done, done + max(run.work / 12, spent / _UPKEEP, 0.05)
            if done >= renew_at:
                workspace.status["flow_cost"] = (
                    between(parameters.flow, share) * temperature / self._scale.run / run.heat
                )
                workspace.status["lot_cost"] = max(self._lot_cost, _LOT_HEAT * temperature)
                workspace.renew(round(between(run.blocks, share)), between(run.smoothing, share))
                done += (spent := workspace.work())
                renew_at = done + max(min(parameters.renewal, run.work / 30), spent / _UPKEEP)
            climate = Climate(
                temperature,
                self._odds,
                parameters.loose_on_path if workspace.shop.is_loose else parameters.on_path,
                parameters.caution,
                parameters.hope * temperature,
            )
            self._anneal(climate, min(_SLICE, run.work / 30), keeps_best=is_certain and share > 0.3)
            done += workspace.work()
            yield done - before
        self._done += done
        self.offer()
        yield workspace.work()

    def settle(self, work: float) -> Working[None]:
        """Takes only moves that cost nothing, and of those the ones that end orders sooner."""
        workspace, model = self._workspace, self._workspace.model
        workspace.status["flow_cost"] = 1e-6 * self._scale.penalty / self._scale.run
        workspace.status["queues"] = model.instance.has_scarce_crew
        blocks = model.blocks // _QUEUES ** int(workspace.status["queues"])
        workspace.renew(max(blocks, 1), self._parameters.smoothing[1])
        self._anneal(Climate(0.0, self._odds, 0.0, 0.0, math.inf), work, keeps_best=False)
        yield workspace.work()

    def offer(self) -> None:
        workspace = self._workspace
        nodes = self._parameters.judged_nodes // _QUEUES**workspace.model.instance.has_scarce_crew
        blocks = nodes // workspace.model.size
        lot_cost, workspace.status["lot_cost"] = workspace.status["lot_cost"], self._lot_cost
        self._state.offer(workspace.plan(), workspace.judge(blocks))
        workspace.status["lot_cost"] = lot_cost

    def _anneal(self, climate: Climate, work: float, *, keeps_best: bool) -> None:
        """With constant times, the best plan on the way is known for what it is, and is offered."""
        workspace, status = self._workspace, self._workspace.status
        least = self._best().objective * (1 - 1e-6) if keeps_best else -math.inf
        status["least_cost"], nanoseconds = least, math.ceil(1e9 * work)
        anneal(
            workspace.shop,
            workspace.schedule,
            workspace.queues,
            climate,
            nanoseconds,
            self._best_links,
        )
        if status["least_cost"] < least:
            current = workspace.schedule.links.copy()
            workspace.restore(self._best_links)
            self.offer()
            workspace.restore(current)

    def _best(self) -> Candidate:
        state = self._state
        return (
            state.staying
            if self._stay
            else state.candidate._replace(objective=state.candidate.cost)
        )

    def _work_left(self) -> float:
        """At the pace so far, since the thread may be shared."""
        state = self._state
        pace = self._done / (state.now - self._began) if state.now > self._began else 1.0
        return max((state.end - state.now) * pace, 1e-6)
