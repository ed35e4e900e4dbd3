"""What is settled before any planning: the machines that each operation may use."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from sdastar.schema.base import Flaw, Place, listing, quoted
from sdastar.schema.products import ProductOnMachine, Terms
from sdastar.schema.routings import Routings
from sdastar.schema.units import less, whole_units


class Assignment(Routings):
    @cached_property
    def capable(self) -> list[frozenset[int]]:
        """For each operation, the machines that its own list and its order's allow."""
        numbers, orders = self.machine_numbers, self.problem.orders
        # By identity, as many orders share the terms of one product.
        distinct = {id(entry.terms): entry.terms for entry in self.entries}
        of_terms = {key: self.machines_of(terms) for key, terms in distinct.items()}
        capable = []
        for entry in self.entries:
            machines = frozenset() if entry.outside else of_terms[id(entry.terms)]
            if (names := orders[entry.order].machines) is not None:
                machines &= {numbers[name] for name in names}
            capable.append(machines)
        return capable

    def machines_of(self, terms: Terms) -> frozenset[int]:
        if terms.machines is None:
            return frozenset(self.machine_numbers.values())
        names = (each.id if isinstance(each, ProductOnMachine) else each for each in terms.machines)
        return frozenset(self.machine_numbers[name] for name in names)

    @cached_property
    def tools(self) -> dict[str, list[int]]:
        """The `tool_users` of each tool that stays on one machine."""
        return {tool: own for tool, own in self.tool_users.items() if tool not in self.moving_tools}

    @cached_property
    def tool_users(self) -> dict[str, list[int]]:
        """For each tool, the operations that need it and have something left to make."""
        users = defaultdict(list)
        for number, entry in enumerate(self.entries):
            if entry.terms.tool and self.needs[entry.order] and self.is_listed(number):
                users[entry.terms.tool].append(number)
        return users

    @cached_property
    def fixed(self) -> list[list[int]]:
        """Each machine's fixed operations, without those that stand in no list."""
        numbers = self.operation_numbers
        return [
            [numbers[name] for name in machine.fixed if self.is_listed(numbers[name])]
            for machine in self.problem.machines
        ]

    @cached_property
    def fixed_on(self) -> dict[int, int]:
        return {operation: machine for machine, own in enumerate(self.fixed) for operation in own}

    @cached_property
    def allowed(self) -> list[frozenset[int]]:
        """For each operation, the machines that are left by fixed ones and shared tools too."""
        allowed = list(self.capable)
        for operation, machine in self.fixed_on.items():
            allowed[operation] &= {machine}
        for users in self.tools.values():
            common = frozenset.intersection(*(allowed[operation] for operation in users))
            for operation in users:
                allowed[operation] = common
        return allowed

    def flaws(self) -> Iterator[Flaw]:
        """Work and tools that no machine can take, and start quantities that are too small."""
        unplaced = set()
        for number, order in enumerate(self.problem.orders):
            for operation in self.routings[number]:
                if flaw := self._machine_flaw(operation):
                    unplaced.add(operation)
                    yield flaw
            if order.start_quantity is not None:
                place = ("orders", number, "start_quantity")
                yield from self.start_flaws(number, order.start_quantity, place)
        for tool, users in self.tools.items():
            if not self.allowed[users[0]] and unplaced.isdisjoint(users):
                yield self._tool_flaw(tool, users)
        yield from self._initial_flaws()

    def start_flaws(self, number: int, started: int, place: Place) -> Iterator[Flaw]:
        order = self.problem.orders[number]
        product, need = self.products[order.product], self.needs[number]
        least = whole_units(need if self.stock_is_given_out else less(need, product.stock))
        if product.may_end_short and started < least:
            detail = f"Order {quoted(order.id)} needs {least:,} units. Start at least so many."
            yield Flaw(place, "out_of_range", detail)

    def plan_flaws(self, placed: Mapping[int, tuple[int, Place]], place: Place) -> Iterator[Flaw]:
        """Work on machines that cannot do it, and tools on two machines.

        `placed` has each listed operation's machine, and its place in the request.
        """
        used: dict[str | None, dict[int, None]] = defaultdict(dict)
        for listed, (machine, at) in placed.items():
            entry = self.entries[number := listed % len(self.entries)]
            used[entry.terms.tool if self.needs[entry.order] else None][machine] = None
            if machine not in self.capable[number]:
                detail = (
                    f"{_sentence(self.named(number))} cannot be made on {self._names([machine])}, "
                    f"only on {self._names(sorted(self.capable[number]))}."
                )
                yield Flaw(at, "wrong_machine", detail)
        for tool in self.tools:
            if len(machines := list(used[tool])) > 1:
                detail = (
                    f"There is one tool {quoted(tool)}, but its orders are on "
                    f"{self._names(machines)}. Put them all on one machine, or list it in tools."
                )
                yield Flaw(place, "split_tool", detail)

    def _machine_flaw(self, number: int) -> Flaw | None:
        entry, capable = self.entries[number], self.capable[number]
        order = self.problem.orders[entry.order]
        if not capable and self.is_listed(number):
            other = "the operation" if entry.step else f"its product {quoted(order.product)}"
            detail = (
                f"No machine can take {self.named(number)}: none is allowed both by "
                f"{'the order' if entry.step else 'it'} and by {other}."
            )
            key = "product" if order.machines is None else "machines"
            return Flaw(("orders", entry.order, key), "no_machine", detail)
        if (fixed := self.fixed_on.get(number)) is not None and fixed not in capable:
            machine = self.problem.machines[fixed]
            detail = (
                f"{_sentence(self.named(number))} is fixed on {quoted(machine.id)}, but can be "
                f"made only on {self._names(sorted(capable))}."
            )
            place = ("machines", fixed, "fixed", machine.fixed.index(entry.id))
            return Flaw(place, "wrong_machine", detail)
        return None

    def _tool_flaw(self, tool: str, users: list[int]) -> Flaw:
        # One operation for each different choice of machines shows the conflict.
        examples = {
            frozenset([self.fixed_on[n]]) if n in self.fixed_on else self.capable[n]: n
            for n in reversed(users)
        }
        shown = "; ".join(
            f"{quoted(self.entries[number].id)} can go on {self._names(sorted(machines))}"
            for machines, number in list(examples.items())[:5]
        )
        detail = f"No one machine can take all the orders of the tool {quoted(tool)}: {shown}."
        return Flaw((*self.place_of(users[0]), "tool"), "no_machine", detail)

    def _initial_flaws(self) -> Iterator[Flaw]:
        for number, machine in enumerate(self.problem.machines):
            if (name := machine.initial_operation) is None:
                continue
            place = "machines", number, "initial_operation"
            if (product := machine.initial_product) is None:
                yield Flaw(place, "invalid_value", "This needs an initial_product.")
                continue
            owners = [order for order in self.problem.orders if order.product == product]
            routings = [self.products[product].operations, *(each.operations for each in owners)]
            if all(step.id != name for routing in routings for step in routing or ()):
                detail = f"The product {quoted(product)} has no operation {quoted(name)}."
                yield Flaw(place, "unknown_operation", detail)

    def _names(self, machines: Sequence[int]) -> str:
        return listing([self.problem.machines[number].id for number in machines])


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
