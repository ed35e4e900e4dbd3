"""What knowing of setters, and allowing moves and lots, is worth in a real moulding plant.

python -m benchmarks.moulding DATA --seeds 3
"""

import argparse
import json
from pathlib import Path

import sdastar
from benchmarks.data import Data

_SHIFT = {"days": ["mon", "tue", "wed", "thu", "fri", "sat"], "from": "06:00", "to": "22:00"}
_DAY = 1_440


def with_setters(data: Data) -> Data:
    return data | {
        "crews": [{"id": "setters", "count": 2, "calendar": {"shifts": [_SHIFT]}}],
        "machines": [machine | {"setup_crew": "setters"} for machine in data["machines"]],
    }


def with_moves_and_lots(data: Data) -> Data:
    """Moulds move in half an hour, and a lot is at least a day's output."""
    moulds = sorted({product["tool"] for product in data["products"] if "tool" in product})
    return data | {
        "tools": [{"id": mould, "move_time": 30} for mould in moulds],
        "products": [p | {"min_lot": _DAY / p["run_time"]["mean"]} for p in data["products"]],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    sdastar.warm_up()
    for seed in range(options.seeds):
        plain = json.loads((options.data / "public" / "moulding" / "problem.json").read_text())
        plain["options"] = {"time_limit": options.time_limit, "seed": seed}
        kinds = plain, with_setters(plain), with_moves_and_lots(with_setters(plain))
        problems = [sdastar.Problem.model_validate(each) for each in kinds]
        unaware, aware, free = map(sdastar.solve, problems)
        scored = sdastar.evaluate(problems[1], unaware.plan).expected_cost
        print(
            f"seed {seed}: unaware of the setters {scored:.1f}, aware {aware.expected_cost:.1f} "
            f"(gap {aware.gap:.0%}); with {len(free.tool_moves)} moves and {len(free.plan.lots)} "
            f"split orders {free.expected_cost:.1f} ± {free.cost_error:.1f} (gap {free.gap:.0%})",
            flush=True,
        )


if __name__ == "__main__":
    main()
