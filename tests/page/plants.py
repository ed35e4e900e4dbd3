"""A large plant for the page's tests and its benchmark."""

from tests.service.problems import hard_problem

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def large_plant(time_limit, orders, machines):
    """A crowded book on two shifts, where any machine can make any order."""
    problem = hard_problem(time_limit, orders)
    for order in problem["orders"]:
        order["deadline"] *= 3 / machines
    calendar = {"shifts": [{"days": WEEKDAYS, "from": "06:00", "to": "22:00"}]}
    return problem | {
        "start": "2027-01-11T06:00",
        "timezone": "Europe/Berlin",
        "machines": [{"id": f"M{n + 1}", "calendar": calendar} for n in range(machines)],
    }


def foundry():
    """Nine orders on three machines, with shifts, scrap and a shared tool. Some are at risk."""
    calendar = {"shifts": [{"days": WEEKDAYS, "from": "06:00", "to": "14:00"}]}
    run = {"type": "lognormal", "mean": 4, "sd": 0.6}
    timed = {"run_time": run, "variation": "per_order", "setup_time": 30, "setup_cost": 5}
    return {
        "start": "2027-01-11T06:00",
        "timezone": "Europe/Berlin",
        "machines": [{"id": f"M{n}", "calendar": calendar} for n in (1, 2, 3)],
        "products": [
            {"id": "Cap", "tool": "Die 7", **timed},
            {"id": "Hub", "yield": {"mean": 0.9, "sd": 0.02, "extra_unit_cost": 0.5}, **timed},
            {"id": "Pin", "machines": ["M1", "M3"], **timed},
        ],
        "orders": [
            {
                "id": f"W{n}",
                "product": ["Cap", "Hub", "Pin"][n % 3],
                "quantity": 50 + 7 * n,
                "deadline": f"2027-01-{11 + n // 4}T13:00",
                "penalty": {"flat": 100 + 20 * n, "per_time": 0.05},
            }
            for n in range(9)
        ],
        "options": {"work_limit": 0.2},
    }


def routed_foundry():
    """The same, but pins are cast, plated outside and trimmed, and one order has no deadline."""
    problem = foundry()
    cast = {name: value for name, value in problem["products"].pop().items() if name != "id"}
    plate = {"outside": True, "fixed_time": {"type": "gamma", "mean": 200, "sd": 50}}
    trim = {"run_time": {"type": "normal", "mean": 1, "sd": 0.2}, "machines": ["M2", "M3"]}
    routing = [cast | {"id": "cast"}, plate | {"id": "plate"}, trim | {"id": "trim"}]
    problem["products"].append({"id": "Pin", "operations": routing})
    del problem["orders"][-1]["deadline"], problem["orders"][-1]["penalty"]
    return problem
