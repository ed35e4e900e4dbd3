"""One thread's plan as the kernels hold it, and the way there and back from a `Plan`."""

import math

import numpy as np

from sdastar.core.plan import Plan
from sdastar.engines.shared.randomness import new_generator
from sdastar.engines.shop import arrays, edits
from sdastar.engines.shop.arrays import DONE, TIMES, Schedule
from sdastar.engines.shop.model import Model
from sdastar.engines.shop.playing import play_all
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.kernels.jit import Records, records
from sdastar.schema import precedence

# So sharp a ramp is a step.
_STEP = 1e20
_WORK_OF_A_CALL, _WORK_PER_NODE, _WORK_PER_DRAWS = 2e-4, 1.5e-6, 2e-8


class Workspace:
    """It has nodes and orders of its own, since a search turns their draws and smooths them."""

    def __init__(self, model: Model, seed: int) -> None:
        self.model, shop = model, model.shop
        self.shop = shop._replace(
            nodes=shop.nodes.copy(), orders=shop.orders.copy(), draws=_aligned(model.pool.size)
        )
        self.most_blocks = blocks = model.blocks
        self.random, size = np.random.default_rng(seed % 2**64), model.none + 1
        sequence, kept, touched, spare = np.zeros((4, size), np.uint32)
        self.schedule = Schedule(
            records(size, arrays.LINK),
            records(size, arrays.LINK),
            touched,
            sequence,
            kept,
            np.full(size, -1, np.int32),
            records(size, arrays.STAMP),
            _aligned((blocks + 1) * size * TIMES),
            np.zeros(blocks * size, np.uint16),
            np.zeros((2, len(shop.fronts) + 1), np.int32),
            spare,
            records(1, arrays.STATUS),
            new_generator(seed),
        )
        self.status, self._work = self.schedule.status[0], 0.0
        self.status["move"] = 1
        self.use_blocks(1)

    def work(self) -> float:
        """What has been done since the last call."""
        work, self._work = self._work + 1e-9 * int(self.status["work"]), 0.0
        self.status["work"] = 0
        return work

    def load(self, plan: Plan) -> None:
        """The plan may lack operations. Raises `precedence.Cycle`."""
        model, shop, schedule = self.model, self.shop, self.schedule
        links, nodes, none = schedule.links, shop.nodes, model.none
        modes = np.append(
            nodes["first_mode"][: model.size], np.arange(-len(shop.fronts), 0) + len(shop.modes)
        )
        links[:] = np.zeros(1, arrays.LINK)
        links["mode"][:none], links["before"], links["after"] = modes, none, none
        links["slot"] = len(shop.fronts)
        for name in ("machine", "calendar", "run", "drift"):
            links[name][:none] = shop.modes[name][modes]
        links["start"][: model.size] = self._starts(plan)[nodes["order"][: model.size]]
        links["scale"] = (
            1 + shop.modes["growth"][links["mode"]] * shop.starts["more"][links["start"]]
        )
        links["end"][model.size : none] = [machine.busy.mean for machine in model.instance.machines]
        lists = [list(self._with_modes(m, own)) for m, own in enumerate(plan.sequences)]
        self._sort([[node for node, _ in own] for own in lists])
        for machine, own in enumerate(lists):
            edits.put_all_in(shop, schedule, machine, np.array(own, np.int64).reshape(-1, 2))
        self._work += _WORK_OF_A_CALL + 3 * _WORK_PER_NODE * model.size
        self.play()

    def restore(self, links: Records) -> None:
        self.schedule.links[:] = links
        self._sort(self._lists(links))
        self.play()

    def plan(self, links: Records | None = None) -> Plan:
        """Orders that ship at once follow the fixed ones, or stay where they were before."""
        model, instance = self.model, self.model.instance
        links = self.schedule.links if links is None else links
        sequences = [
            machine.fixed
            + [n for node in own if (n := model.operations[node]) not in instance.assigned.fixed_on]
            for machine, own in zip(instance.machines, self._lists(links), strict=True)
        ]
        for number, machine, ahead in model.at_once:
            own, fixed = sequences[machine], len(instance.machines[machine].fixed)
            own.insert(max(own.index(ahead) + 1 if ahead in own else 0, fixed), number)
        units = self.shop.starts["units"][links["start"][self.shop.orders["first_node"]]].tolist()
        starts = {work.order: n for work, n in zip(model.work, units, strict=True) if n}
        self._work += _WORK_PER_NODE * model.size
        return Plan.of(sequences, starts if instance.margin is None else {})

    def play(self) -> float:
        """Plays all blocks afresh. Gives the plan's cost, without that of moving operations."""
        shop, schedule, status = self.shop, self.schedule, self.status
        paid = play_all(shop, schedule)
        last = schedule.links["start"][shop.orders["first_node"]]
        cost = float(
            paid
            + schedule.links["cost"].sum(dtype=float)
            + shop.starts["cost"][last].sum(dtype=float)
        )
        status["cost"], status["low"], status["high"] = cost, shop.size, 0
        if status["stays"]:
            staying = [edits.count_staying(shop, schedule, m) for m in range(len(shop.fronts))]
            schedule.staying[0, :-1] = staying
            status["cost"] += status["change_cost"] * (
                len(self.model.instance.planned_before) - sum(staying)
            )
        self._work += _WORK_OF_A_CALL
        return cost

    def use_blocks(self, blocks: int) -> None:
        """So many blocks of new draws. The plan must then be played again."""
        self.status["blocks"], self.status["block"] = min(blocks, self.most_blocks), 0
        self._turn(self.random)

    def renew(self, blocks: int, smoothing: float) -> None:
        """Takes new draws, and smooths each jump over so many sd of its order's end."""
        self._smooth(smoothing)
        self.use_blocks(blocks)
        # In order of time, a move has fewer nodes to pass over.
        schedule, size = self.schedule, self.model.size
        keys, sequence = np.empty(size), schedule.sequence[:size]
        edits.sort_keys(self.shop, schedule, keys)
        schedule.kept_sequence[:size] = sequence[:] = sequence[
            keys[sequence].argsort(kind="stable")
        ]
        schedule.position[sequence] = np.arange(size)
        self.play()

    def span(self) -> float:
        """About the clock time at which the last node ends."""
        stretch = max(1 / m.calendars.open_share for m in self.model.instance.machines)
        return stretch * float(self.schedule.links["end"].max())

    def judge(self, rounds: int) -> float:
        """The plan's cost without smoothing, on draws that are the same for every plan."""
        random = np.random.default_rng(0)
        self.shop.orders["sharpness"], self.status["blocks"] = _STEP, self.most_blocks
        costs = []
        for _ in range(rounds if self.model.blocks > 1 else 1):
            self._turn(random)
            costs.append(self.play())
        return math.fsum(costs) / len(costs)

    def _turn(self, random: np.random.Generator) -> None:
        """Each node starts elsewhere in its pool, which makes new draws of the whole plan."""
        model, shop, blocks = self.model, self.shop, int(self.status["blocks"])
        shop.nodes["setup_turn"] = random.integers(model.blocks, size=len(shop.nodes))
        turns = random.integers(model.blocks, size=model.owners.max() + 1)[model.owners]
        # Copied side by side, since reading them from all over the pool would miss the cache.
        chosen = (
            np.arange(shop.rows) * model.blocks
            + (turns + np.arange(blocks)[:, None]) % model.blocks
        )
        draws = shop.draws.reshape(-1, BLOCK)[: chosen.size]
        model.pool.reshape(-1, BLOCK).take(chosen.ravel(), axis=0, out=draws, mode="clip")
        self._work += _WORK_PER_DRAWS * chosen.size

    def _smooth(self, smoothing: float) -> None:
        shop, last = self.shop, self.shop.orders["end_node"] - 1
        times = self.schedule.times.reshape(self.most_blocks + 1, -1, TIMES)
        ends = times[: min(self.status["blocks"], 4), last, DONE : DONE + BLOCK]
        spread = ends.std(axis=(0, 2)) if self.model.blocks > 1 else 0.0
        shop.orders["sharpness"] = 1 / np.maximum(smoothing * spread, 1 / _STEP)

    def _starts(self, plan: Plan) -> np.ndarray:
        """For each order, the start quantity that is nearest to the plan's."""
        chosen = []
        for work in self.model.work:
            units, own = plan.start_quantities.get(work.order), [each.units for each in work.starts]
            chosen.append(int(np.abs(np.subtract(own, units)).argmin()) if units else work.usual)
        return np.asarray(self.shop.orders["first_start"] + np.array(chosen, np.uint32))

    def _with_modes(self, machine: int, sequence: tuple[int, ...]) -> list[tuple[int, int]]:
        node_of, mode_of = self.model.node_of, self.model.mode_of
        nodes = (node_of[number] for number in sequence if number in node_of)
        return [(node, mode_of[node, machine]) for node in nodes if (node, machine) in mode_of]

    def _lists(self, links: Records) -> list[list[int]]:
        after, size, lists = links["after"].tolist(), self.model.size, []
        for head in range(size, self.model.none):
            own, node = [], after[head]
            while node < size:
                own.append(node)
                node = after[node]
            lists.append(own)
        return lists

    def _sort(self, lists: list[list[int]]) -> None:
        schedule, size = self.schedule, self.model.size
        ordered = precedence.in_order(precedence.with_lists(self.model.sources, lists))
        schedule.sequence[:size] = schedule.kept_sequence[:size] = ordered
        schedule.position[ordered] = np.arange(size)
        self._work += _WORK_PER_NODE * size


def _aligned(size: int) -> arrays.Singles:
    """Zeros that begin at a cache line, so that no block of times straddles two."""
    room = np.zeros(size + BLOCK, np.float32)
    return room[-room.ctypes.data // 4 % BLOCK :][:size]
