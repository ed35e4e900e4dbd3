"""One thread's plan as the kernels hold it, and the way there and back from a `Plan`."""

import math

import numpy as np

from sdastar.core.plan import Plan
from sdastar.engines.shared.randomness import new_generator
from sdastar.engines.shop import arrays, edits
from sdastar.engines.shop.arrays import DONE, TIMES, Schedule
from sdastar.engines.shop.crews import mean_waits, queues_of
from sdastar.engines.shop.lots import ROUNDING
from sdastar.engines.shop.model import Model
from sdastar.engines.shop.playing import play_all
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.kernels.jit import Records, records
from sdastar.schema import precedence

# So sharp a ramp is a step.
_STEP = 1e20
# A plan is judged on at least so many blocks, and at most on so many whole pools.
_FEWEST_JUDGED, _MOST_ROUNDS = 16, 4
# Mean waits for crews move by this share towards those of the latest draws.
_LEARNING = 0.3
_WORK_OF_A_CALL, _WORK_PER_NODE, _WORK_PER_DRAWS = 2e-4, 1.5e-6, 2e-8


class Workspace:
    """It has nodes, orders and crews of its own, since a search changes their draws and estimates.

    `contention` is the time that its plans have lately waited for crews, ÷ all work.
    """

    def __init__(self, model: Model, seed: int) -> None:
        self.model, shop = model, model.shop
        self.shop = shop._replace(
            nodes=shop.nodes.copy(),
            orders=shop.orders.copy(),
            crews=shop.crews.copy(),
            draws=_aligned(model.pool.size),
        )
        self.queues, self.contention = queues_of(model), 0.0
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
            np.zeros(blocks * size, np.uint32),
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
        """The plan may lack operations, but not in its tools' lists alone.

        Raises `precedence.Cycle`.
        """
        model, shop, schedule = self.model, self.shop, self.schedule
        self._empty_lists()
        self._set_units(plan)
        lists = [list(self._with_modes(m, own)) for m, own in enumerate(plan.sequences)]
        listed = {node for own in lists for node, _ in own if shop.nodes["tool"][node]}
        tools = [
            [node for n in own if (node := model.node_of.get(n, -1)) in listed]
            for own in plan.tools
        ]
        self._sort([[node for node, _ in own] for own in lists] + tools)
        for machine, own in enumerate(lists):
            edits.put_all_in(shop, schedule, machine, np.array(own, np.int64).reshape(-1, 2))
        for head, users in enumerate(tools, model.first_tool):
            edits.give_tool_to_all(shop, schedule, head, np.array(users, np.int64))
        self._work += _WORK_OF_A_CALL + 3 * _WORK_PER_NODE * model.size
        self.play()

    def restore(self, links: Records) -> None:
        self.schedule.links[:] = links
        machines, tools = self._lists()
        self._sort(machines + tools)
        self.play()

    def plan(self) -> Plan:
        """Orders that ship at once follow the fixed ones, or stay where they were before."""
        model, instance, links = self.model, self.model.instance, self.schedule.links
        (numbers, lots), (machines, tools) = self._lots(), self._lists()
        sequences = [
            machine.fixed
            + [n for node in own if (n := numbers[node]) not in instance.assigned.fixed_on]
            for machine, own in zip(instance.machines, machines, strict=True)
        ]
        for number, machine, ahead in model.at_once:
            own, fixed = sequences[machine], len(instance.machines[machine].fixed)
            own.insert(max(own.index(ahead) + 1 if ahead in own else 0, fixed), number)
        units = self.shop.starts["units"][links["start"][self.shop.orders["first_node"]]].tolist()
        starts = {work.order: n for work, n in zip(model.work, units, strict=True) if n}
        self._work += _WORK_PER_NODE * model.size
        plan = Plan.of(sequences, starts if instance.margin is None else {})
        return plan._replace(
            tools=tuple(tuple(numbers[n] for n in own) for own in tools), lots=lots
        )

    def play(self) -> float:
        """Plays all blocks afresh. Gives the plan's cost, without that of moving operations."""
        shop, schedule, status = self.shop, self.schedule, self.status
        paid = play_all(shop, schedule, self.queues)
        last = schedule.links["start"][shop.orders["first_node"]]
        cost = float(
            paid
            + schedule.links["cost"].sum(dtype=float)
            + shop.starts["cost"][last].sum(dtype=float)
            + float(status["lot_cost"]) * self._further_lots()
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
        if self.model.instance.has_scarce_crew:
            waits, contention = mean_waits(self.shop, schedule, self.queues)
            self.shop.crews["wait"] += _LEARNING * (waits - self.shop.crews["wait"])
            self.contention += _LEARNING * (contention - self.contention)
        self.play()

    def span(self) -> float:
        """About the clock time at which the last node ends."""
        stretch = max(1 / m.calendars.open_share for m in self.model.instance.machines)
        return stretch * float(self.schedule.links["end"].max())

    def judge(self, blocks: int) -> float:
        """The plan's cost without smoothing, on about so many blocks: the same for every plan."""
        rounds = min(max(blocks // self.most_blocks, 1), _MOST_ROUNDS)
        random = np.random.default_rng(0)
        self.shop.orders["sharpness"] = _STEP
        self.status["blocks"] = min(max(blocks, _FEWEST_JUDGED), self.most_blocks)
        costs, queues = [], bool(self.status["queues"])
        self.status["queues"] = self.model.instance.has_scarce_crew
        for _ in range(rounds if self.model.blocks > 1 else 1):
            self._turn(random)
            costs.append(self.play())
        self.status["queues"] = queues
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

    def _empty_lists(self) -> None:
        model, shop, links = self.model, self.shop, self.schedule.links
        heads, machines = slice(model.first_tool, model.none), len(shop.fronts)
        modes = np.append(
            shop.nodes["first_mode"][: model.size], np.arange(-machines, 0) + len(shop.modes)
        )
        links[:] = np.zeros(1, arrays.LINK)
        for name in ("before", "after", "tool_before", "tool_after"):
            links[name] = model.none
        links["slot"] = links["tool_slot"] = machines
        links["mode"][: len(modes)] = modes
        for name in ("machine", "calendar", "run", "drift"):
            links[name][: len(modes)] = shop.modes[name][modes]
        links["end"][model.size : len(modes)] = [m.busy.mean for m in model.instance.machines]
        links["machine"][heads] = [
            machines if t.home is None else t.home for t in model.instance.tools
        ]

    def _set_units(self, plan: Plan) -> None:
        model, shop, links = self.model, self.shop, self.schedule.links[: self.model.size]
        orders = shop.nodes["order"][: model.size]
        links["start"] = self._starts(plan)[orders]
        links["more"], links["shrunk"] = shop.starts["more"][links["start"]], 1.0
        for work, order in zip(model.work, shop.orders, strict=True):
            if lot := work.lot:
                sizes, own = plan.lots.get(work.order, [lot.units]), slice(*order.item()[:2])
                size = sizes[lot.number] if lot.number < len(sizes) else 0.0
                units, links["more"][own] = size - shop.passed[own], size - lot.units
                links["is_idle"][own] = idle = units <= ROUNDING * lot.units
                links["shrunk"][own] = (lot.units - shop.passed[own]) / np.where(idle, 1.0, units)
        links["scale"] = 1 + shop.modes["growth"][links["mode"]] * links["more"]

    def _further_lots(self) -> int:
        ends = self.shop.orders["end_node"][self.shop.orders["end_lot"] > 0] - 1
        return int(
            (~self.schedule.links["is_idle"][ends]).sum() - self.shop.nodes["joins_lots"].sum()
        )

    def _lots(self) -> tuple[list[int], dict[int, tuple[float, ...]]]:
        """Each node's operation, and the sizes of the lots.

        They are counted in the order in which they end, but keep that of a previous plan.
        """
        model, links, instance = self.model, self.schedule.links, self.model.instance
        numbers, lots, count = list(model.operations), {}, len(instance.operations)
        for first, work in enumerate(model.work):
            if not work.lot or work.lot.number:
                continue
            own = self.shop.orders[first : first + work.lot.most]
            own = own[~links["is_idle"][own["end_node"] - 1] | own["is_pinned"]]
            if len(own) > 1 and not (instance.previous and work.order in instance.previous.lots):
                own = own[np.lexsort((links["end"][own["end_node"] - 1], ~own["is_pinned"]))]
            for lot, (begin, end) in enumerate(own[["first_node", "end_node"]].tolist()):
                numbers[begin:end] = [n % count + lot * count for n in numbers[begin:end]]
            if len(own) > 1:
                sizes = own["units"] + links["more"][own["first_node"]]
                lots[work.order] = tuple(float(f"{size:.12g}") for size in sizes)
        return numbers, lots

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

    def _lists(self) -> tuple[list[list[int]], list[list[int]]]:
        """Those of the machines, and those of the tools."""
        model, links, lists = self.model, self.schedule.links, []
        on_machine, with_tool = links["after"].tolist(), links["tool_after"].tolist()
        for head in range(model.size, model.none):
            after = on_machine if head < model.first_tool else with_tool
            own, node = [], after[head]
            while node < model.size:
                own.append(node)
                node = after[node]
            lists.append(own)
        return lists[: len(self.shop.fronts)], lists[len(self.shop.fronts) :]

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
