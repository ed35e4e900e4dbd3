"""From an instance to the arrays of a `Shop`. All threads of a search share one model."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from sdastar.core.calendar import Calendar
from sdastar.core.instance import Instance
from sdastar.core.resources import tool_of
from sdastar.core.routing import Overlap
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import NO_TIME
from sdastar.engines.shop import arrays, hours
from sdastar.engines.shop.arrays import Shop
from sdastar.engines.shop.parameters import ShopParameters
from sdastar.engines.shop.pools import Pools
from sdastar.engines.shop.setups import setup_tables
from sdastar.engines.shop.work import work_of
from sdastar.engines.tasks import Working
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.evaluation.simulation.events import RUN
from sdastar.evaluation.simulation.tool_lists import ToolLists
from sdastar.kernels.jit import Records, records

_WORK_PER_MODE, _NODES_A_SLICE = 4e-5, 40
_FEWEST_BLOCKS = 4


class Model:
    """`build` sets `shop`. Node n is the operation `operations[n]`, and `node_of` inverts that.

    `sources` has the nodes that each node's parts come from, and `mode_of` its mode on a machine.
    `pool` has all draws by row and block, from which each workspace picks its `Shop.draws`.
    `counted` marks the nodes that there would be without lots, and `count` is their number.
    `reach` is a clock time that few plans pass.
    """

    shop: Shop

    def __init__(self, instance: Instance, parameters: ShopParameters) -> None:
        self.instance, self._parameters, self.work = (
            instance,
            parameters,
            work_of(instance, parameters),
        )
        self._units = {n: units for work in self.work for n, units in work.units.items()}
        self.operations = list(self._units)
        self.node_of = {operation: node for node, operation in enumerate(self.operations)}
        self.size = len(self.operations)
        self.counted = np.array([0 <= n < len(instance.operations) for n in self.operations], bool)
        self.count, self.first_tool = int(self.counted.sum()), self.size + len(instance.machines)
        self.none = self.first_tool + len(instance.tools)
        self.sources = [[node - 1] for node in range(self.size)]
        self.mode_of: dict[tuple[int, int], int] = {}
        choices = sum(len(instance.operation(n).machines) or 1 for n in self.operations if n >= 0)
        self._stride = math.ceil(choices / parameters.most_modes)
        room = parameters.most_draws // (BLOCK * min(max(choices, 1), parameters.most_modes))
        blocks = min(max(2 ** int(math.log2(max(room, 1))), _FEWEST_BLOCKS), parameters.most_blocks)
        self.tool_lists = ToolLists(instance)
        self.blocks = 1 if instance.times_are_constant else blocks
        self._pools, self._nodes = Pools(instance, self.blocks), records(self.none + 1, arrays.NODE)

    def build(self) -> Working[None]:
        instance, nodes = self.instance, self._nodes[: self.size]
        orders, starts = self._orders()
        neighbours = self._connect()
        self._describe()
        self._remember_previous()
        modes, processes = yield from self._modes()
        reach = hours.reach_of(instance, nodes, modes, self.counted)
        calendars, crews = hours.calendars_of(instance, modes, reach)
        self.reach = reach.begin + reach.work / min(
            m.calendars.open_share for m in instance.machines
        )
        short = 0.0 if instance.times_are_constant else self._parameters.short_delay
        hours.choose_units(nodes, modes, calendars, short)
        self._mark_plain(modes, crews)
        fixed = ([self.node_of[n] for n in m.fixed if n in self.node_of] for m in instance.machines)
        fronts = [own[-1] if own else head for head, own in enumerate(fixed, self.size)]
        flow = instance.time_prices.flow
        pays = [not w.lot and instance.orders[w.order].penalty.most + flow > 0 for w in self.work]
        passed = [w.lot.units - n if w.lot else 0.0 for w in self.work for n in w.units.values()]
        setups, times = (
            setup_tables(instance, self._pools, modes, np.array(processes)),
            self._pools.times,
        )
        self.pool = np.reshape(times.rows, (-1, self.blocks, BLOCK))
        self.owners = np.array(times.owners)
        self.shop = Shop(
            self._nodes,
            neighbours,
            modes,
            *setups,
            self._corners(orders, modes, calendars),
            hours.closure_table(calendars),
            orders,
            starts,
            self.pool.ravel(),
            np.concatenate(self._pools.setups.rows),
            np.array(fronts, np.uint32),
            orders["end_node"][np.array(pays, bool)] - np.uint32(1),
            crews,
            np.array(passed, float),
            not (instance.tools or instance.problem.crews),
            all(len(work.units) == 1 for work in self.work),
            self.size,
            len(self.pool),
            BLOCK * self.blocks,
            float(instance.time_prices.setup),
        )
        yield _WORK_PER_MODE * self.size

    @cached_property
    def at_once(self) -> list[tuple[int, int, int | None]]:
        """Free orders that stand in a list but need no run, with a machine and a forerunner."""
        instance, places = self.instance, dict[int, tuple[int, int | None]]()
        for machine, own in enumerate(instance.previous.sequences if instance.previous else ()):
            places |= {n: (machine, own[at - 1] if at else None) for at, n in enumerate(own)}
        idle = {n for n, operation in enumerate(instance.operations) if operation.name is None}
        idle -= {*self.node_of, *instance.assigned.fixed_on}
        allowed = instance.assigned.allowed
        kept = {n: place for n, place in places.items() if n in idle and place[0] in allowed[n]}
        kept |= {n: (min(allowed[n]), None) for n in sorted(idle - kept.keys())}
        return [(number, *place) for number, place in kept.items()]

    def _orders(self) -> tuple[Records, Records]:
        """With their start quantities. Also joins each order's first node to its components."""
        nodes, orders, starts = self._nodes, [], list[tuple[float, ...]]()
        last_of = {work.order: self.node_of[max(work.units)] for work in self.work}
        lot_ends: list[int] = []
        for number, work in enumerate(self.work):
            order = self.instance.orders[work.order]
            first, last = self.node_of[min(work.units)], self.node_of[max(work.units)]
            nodes["order"][first : last + 1], nodes["is_last"][last] = number, True
            nodes["pays"][last], nodes["joins_lots"][last] = not work.lot, self.operations[last] < 0
            if nodes["joins_lots"][last]:
                self.sources[first], lot_ends = lot_ends, []
            else:
                nodes["release"][first] = self._pools.release(work.order)
                self.sources[first] = [last_of[n] for n in order.components if n in last_of]
            fellows, sizes = (0, 0), (0.0, 0.0, 0.0, False)
            if lot := work.lot:
                fellows, sizes = (number - lot.number, number - lot.number + lot.most), lot[2:]
                lot_ends.append(last)
            own = len(starts), len(starts) + len(work.starts)
            release = order.release + order.release_delay.mean
            orders.append((first, last + 1, *own, *fellows, release, arrays.NEVER, *sizes))
            starts += [(s.units, s.units - work.starts[0].units, *s[1:]) for s in work.starts]
        return np.array(orders, arrays.ORDER), np.array(starts or [(0, 0, 0, 0)], arrays.START)

    def _connect(self) -> arrays.Indices:
        """Each node's sources, and then its followers."""
        followers, neighbours = defaultdict(list), list[int]()
        for node, sources in enumerate(self.sources):
            for source in sources:
                followers[source].append(node)
        for node, (record, sources) in enumerate(zip(self._nodes, self.sources, strict=False)):
            record["first_source"] = len(neighbours)
            record["end_source"] = len(neighbours) + len(sources)
            neighbours += sources + followers[node]
            record["end_follower"] = len(neighbours)
        return np.array(neighbours, np.uint32)

    def _describe(self) -> None:
        """The nodes' delays, overlaps and tools, and the other work at the head of each list."""
        instance, nodes, users = self.instance, self._nodes, defaultdict(list)
        nodes["head"] = nodes["tail"] = -1.0
        nodes["next_with_tool"] = np.arange(len(nodes))
        for node, number in enumerate(self.operations):
            if number < 0:
                continue
            operation, record = instance.operation(number), nodes[node]
            record["delay"], record["mean_delay"] = self._pools.delay(number), operation.delay.mean
            record["is_free"] = not operation.outside and number not in instance.assigned.fixed_on
            users[operation.tool].append(node)
            if operation.moving_tool is not None and self._units[number]:
                move = instance.tools[operation.moving_tool].move_time
                record["tool"] = self.first_tool + operation.moving_tool
                record["is_running"] = number in instance.under_way
                record["move"], record["mean_move"] = self._pools.move(number, move), move.mean
            transfer = not (record["is_last"] or operation.outside) and operation.transfer_quantity
            if transfer and not instance.operation(number + 1).outside:
                overlap = Overlap.of(transfer, self._units[number], self._units[number + 1])
                record["head"], nodes["tail"][node + 1] = overlap
        for own in (own for tool, own in users.items() if tool is not None):
            nodes["next_with_tool"][own] = own[1:] + own[:1]
        nodes["release"][self.size : self.first_tool] = [
            self._pools.busy(m.number) for m in instance.machines
        ]

    def _mark_plain(self, modes: Records, crews: Records) -> None:
        nodes = self._nodes[: self.size]
        is_first = np.roll(nodes["is_last"], 1)
        nodes["source"] = np.where(is_first, self.none, np.arange(self.size) - 1)
        waits = (nodes["release"] > 0) | is_first & (nodes["end_source"] > nodes["first_source"])
        overlaps = (nodes["head"] >= 0) | (nodes["tail"] >= 0)
        operators = crews[2 * modes["machine"] + RUN]
        held = np.append(0, np.cumsum((operators["calendar"] > 0) | operators["is_scarce"]))
        waits |= held[nodes["end_mode"]] > held[nodes["first_mode"]]
        nodes["is_plain"] = ~(waits | overlaps | nodes["takes_clock"] | nodes["gives_clock"])

    def _remember_previous(self) -> None:
        nodes, previous = self._nodes, self.instance.previous
        nodes["old_machine"], nodes["old_before"] = self.none, self.none
        for machine, sequence in enumerate(previous.sequences if previous else ()):
            own = [self.node_of[number] for number in sequence if number in self.node_of]
            nodes["old_machine"][own], nodes["old_place"][own] = machine, np.arange(len(own))
            nodes["old_before"][own] = [self.none, *own][:-1]

    def _modes(self) -> Working[tuple[Records, list[int]]]:
        """Node by node, and then one for the head of each list. Also gives each one's process."""
        instance, processes, counted = self.instance, [], 0
        found: list[tuple[int, int, float, float]] = []
        for node, number in enumerate(self.operations):
            record, units = self._nodes[node], self._units[number]
            work = self.work[record["order"]]
            may_grow = len(work.starts) > 1 or work.lot
            record["first_mode"] = len(found)
            for machine in self._machines(node):
                run, self.mode_of[node, machine] = self._run(number, machine, units), len(found)
                longer = self._run(number, machine, units + 1) if may_grow else run
                growth = longer.mean / run.mean - 1 if run.mean else 0.0
                found.append((machine, self._pools.run(number, run), run.mean, growth))
                processes.append(instance.operation(max(number, 0)).process)
            record["end_mode"] = len(found)
            if not node % _NODES_A_SLICE:
                yield _WORK_PER_MODE * (len(found) - counted)
                counted = len(found)
        found += [(machine.number, 0, 0.0, 0.0) for machine in instance.machines]
        modes = records(len(found), arrays.MODE)
        modes["machine"], modes["run"], modes["mean"], modes["growth"] = np.transpose(found)
        drifts = [self._pools.drift(machine.number) for machine in instance.machines]
        modes["drift"] = np.array([*drifts, 0])[modes["machine"]]
        processes += [machine.initial for machine in instance.machines]
        heads = {tool.id: head for head, tool in enumerate(instance.tools, self.first_tool)}
        modes["tool"] = [heads.get(tool_of(instance, process) or "", 0) for process in processes]
        return modes, processes

    def _machines(self, node: int) -> list[int]:
        """Where all would be too many, an even share of them, and that of the previous plan."""
        number, stride = self.operations[node], self._stride
        machines = self.instance.machines_for(number) if number >= 0 else ()
        if 1 < stride < len(machines) and self.instance.operation(number).tool is None:
            old = {int(self._nodes["old_machine"][node])}.intersection(machines)
            return sorted(old.union(machines[node % stride :: stride]))
        return list(machines or [len(self.instance.machines)])

    def _run(self, number: int, machine: int, units: float) -> Distribution:
        if not units:
            return NO_TIME
        instance, operation = self.instance, self.instance.operation(number)
        if operation.outside:
            return instance.outside_time(operation.process, units)
        return instance.machines[machine].run(operation.process, units)

    def _corners(self, orders: Records, modes: Records, calendars: list[Calendar]) -> Records:
        """A last node that gives working time has its deadlines in that of each calendar."""
        rows: list[tuple[float, ...]] = []
        flow = self.instance.time_prices.flow
        for work, last in zip(self.work, self._nodes[orders["end_node"] - 1], strict=True):
            spans: dict[int, tuple[int, int]] = {}
            for mode in modes[last["first_mode"] : last["end_mode"]] if last["pays"] else ():
                if (number := 0 if last["gives_clock"] else int(mode["calendar"])) not in spans:
                    own = hours.corners_on(
                        self.instance.orders[work.order], calendars[number], flow
                    )
                    spans[number] = len(rows), len(rows) + len(own)
                    rows += own
                mode["first_corner"], mode["end_corner"] = spans[number]
        return np.array(rows, arrays.CORNER)
