"""What an import finds in generated logs whose drift and lost hours are known.

python -m benchmarks.tables.drift
"""

import numpy as np

from sdastar.tables import ImportOptions, Upload, import_problem
from tests.history.logs import SHIFTS, presses

SEEDS = range(100, 120)


def machines_of(log):
    files = {"history": Upload("log", log.encode()), "shifts": Upload("shifts", SHIFTS.encode())}
    return import_problem(files, ImportOptions(timezone="UTC")).problem.machines


def span(values):
    return f"{np.median(values):.3f} | {min(values):.3f} to {max(values):.3f}"


def main():
    print("| True drift | Median found | Range | Logs under 0.05 |")
    for drift in (0, 0.1, 0.2):
        found = [machines_of(presses(seed, drifts=[drift]))[0].drift for seed in SEEDS]
        print(f"| {drift} | {span(found)} | {sum(it < 0.05 for it in found)} |", flush=True)
    print("\n| Rows name the stops | True share lost | Median found | Range |")
    for named, lost in ((True, 30), (False, 30), (False, 0)):
        logs = (presses(seed, lost=lost, idle=0.1, named=named) for seed in SEEDS)
        stops = (machines_of(log)[0].breakdowns for log in logs)
        shares = [it.repair_time.mean / it.mean_time_between if it else 0 for it in stops]
        print(f"| {named} | {lost / 300} | {span(shares)} |", flush=True)


if __name__ == "__main__":
    main()
