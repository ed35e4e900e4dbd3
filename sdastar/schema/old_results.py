"""Gives a result that an earlier version stored the fields that it lacks."""

from typing import Any

from sdastar.schema.machine import DEFAULT_ID

Data = dict[str, Any]


def upgraded(result: Data) -> Data:
    if "plan" not in result:
        result = _with_machines(result)
    return result if "operations" in result else _with_operations(result)


def _with_machines(result: Data) -> Data:
    """Version 0.1 had one machine, and no `plan` or `machines`."""
    named = [*result["orders"], *result["steps"], *result["closed"]]
    machine = dict(named[0])["machine"] if named else DEFAULT_ID

    def with_plan(part: Data) -> Data:
        return {"plan": {"sequences": {machine: part["sequence"]}, "start_quantities": {}}} | part

    share = {
        "id": machine,
        "expected_cost": result["expected_cost"],
        "setups": sum(dict(step)["kind"] == "setup" for step in result["steps"]),
        "finish": result["makespan"],
    }
    comparisons = [with_plan(dict(each)) for each in result["comparisons"]]
    return with_plan(result) | {"machines": [share], "comparisons": comparisons}


def _with_operations(result: Data) -> Data:
    """In version 0.2 each order was one operation, and only the end of its run was worked out."""
    orders, steps = map(dict, result["orders"]), map(dict, result["steps"])
    made = {step["order"]: step["quantity"] for step in steps if step["kind"] == "make"}
    operations, penalties = [], {dict(each)["id"]: 0.0 for each in result["machines"]}
    for order in orders:
        name, machine = order["id"], order["machine"]
        penalties[machine] += order["expected_penalty"]
        own = {"id": name, "order": name, "operation": None, "machine": machine, "start": None}
        operations.append(own | {"quantity": made.get(name, 0.0), "end": order["completion"]})
    total = sum(penalties.values())
    machines = [
        machine | {"critical": penalties[machine["id"]] / total if total else 0.0}
        for machine in map(dict, result["machines"])
    ]
    bottleneck = max(penalties, key=penalties.__getitem__) if total else None
    return result | {"operations": operations, "machines": machines, "bottleneck": bottleneck}
