"""What a planner knows of the floor at one moment, as a problem."""

from datetime import datetime, timedelta
from typing import Any

from benchmarks.daily.floor import Floor, Machine, Task
from benchmarks.daily.plants import Product, Step

Data = dict[str, Any]

_FIRST_MORNING = datetime(2027, 1, 4, 6)  # a Monday
_SHIFTS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"}]


def name_of(task: Task) -> str:
    """Its id in a plan."""
    return f"{task.order.id}/{task.step}" if _is_routed(task.order.product) else task.order.id


def problem(floor: Floor, margin: float | None = None) -> Data:
    """With a `margin`, each time is a constant that is longer than its mean by that share."""
    plant, now = floor.plant, floor.plant.clock(floor.now)
    running = {each.running.order.id: each for each in floor.machines if each.running}
    tasks = [*floor.book.values(), *(each.set_up_for for each in floor.machines if each.set_up_for)]
    products = list(dict.fromkeys(task.order.product for task in tasks))
    families = dict.fromkeys(product.family for product in products)
    orders = [
        {
            "id": order.id,
            "product": order.product.id,
            "quantity": order.quantity,
            "deadline": plant.clock(order.deadline, ending=True) - now,
            "penalty": {"flat": order.flat, "per_time": order.per_minute},
            **_progress(Task(order, step), running.get(order.id), floor.now),
        }
        for order, step in floor.book.values()
    ]
    return {
        "start": (_FIRST_MORNING + timedelta(minutes=now)).isoformat(),
        "timezone": "UTC",
        "machines": [_machine(floor, machine) for machine in floor.machines],
        "products": [_product(floor, product, margin) for product in products],
        "changeovers": [{"from": family, "to": family, "time": 0} for family in families],
        "orders": orders,
    }


def _is_routed(product: Product) -> bool:
    return len(product.steps) > 1


def _machine(floor: Floor, machine: Machine) -> Data:
    data: Data = {"id": machine.id, "busy_for": max(machine.set_up_at - floor.now, 0)}
    if floor.plant.shifts:
        data["calendar"] = {"shifts": _SHIFTS}
    if task := machine.set_up_for:
        data["initial_product"] = task.order.product.id
        if _is_routed(task.order.product):
            data["initial_operation"] = str(task.step)
    if machine.running:
        data["fixed"] = [name_of(machine.running)]
    return data


def _product(floor: Floor, product: Product, margin: float | None) -> Data:
    def terms(step: Step) -> Data:
        factor = 1 + (margin or 0)
        uncertain = {"type": "lognormal", "mean": step.rate, "sd": step.spread * step.rate}
        return {
            "run_time": uncertain if margin is None else step.rate * factor,
            "variation": "per_order",
            "setup_time": step.setup * factor,
            "machines": [each.id for each in floor.machines if each.group == step.group],
        }

    steps = [terms(step) | {"id": str(number)} for number, step in enumerate(product.steps)]
    names = {"id": product.id, "family": product.family}
    return ({"operations": steps} if _is_routed(product) else steps[0]) | names


def _progress(task: Task, machine: Machine | None, now: float) -> Data:
    order, step = task
    share = max(now - machine.begins, 0) / (machine.ends - machine.begins) if machine else 0
    made = int(share * order.quantity)
    if not _is_routed(order.product):
        return {"completed": made}
    return {"progress": {str(n): order.quantity for n in range(step)} | {str(step): made}}
