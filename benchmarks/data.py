"""Benchmark problems from a data folder, each with the best cost known for it.

The folder holds `benchmarks/FAMILY-N.jsonl`, OR-Library's weighted tardiness problems in
`public/orlib_wt`, their optima on identical machines in `public/parallel_wt`, Cicirello's problems
with changeovers in `public/wtsds`, job shops in `public/jobshop` and
`public/flexible_jobshop`, and a moulding plant in `public/moulding`.
"""

import csv
import itertools
import json
import math
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from sdastar import Problem

Data = dict[str, Any]

_WT_VALUES = {"wt40": "wtopt40", "wt50": "wtopt50", "wt100": "wtbest100b"}
_RULES = ("usual_machines", "mean_rule", "safe_rule")
_NOVA = [(2.9, 0.2, 5, 0.1), (3.1, 0.2, 5, 0.1), (3.1, 0.2, 12, 0.1)]
_NOVA += [(3.4, 0.3, 15, 0.2), (3.7, 0.3, 15, 0.2), (4.0, 0.4, 15, 0.2)]


class Case(NamedTuple):
    """`known` is the best cost known, to within `error`. `rules` are the costs of simpler plans."""

    problem: Problem
    known: float | None
    error: float
    rules: dict[str, float]


def cases(folder: Path, name: str, time_limit: float) -> Iterator[Case]:
    """`name` is a file's stem, `lognormal-` and a stem, or a public set.

    Those are `wt40`, `wt50`, `wt100`, `wtsds`, `parallel_wt`, `jobshop`, `flexible_jobshop`,
    `moulding` and `moulding-no-yield`.
    """
    if name in _WT_VALUES:
        found = _or_library(folder / "public" / "orlib_wt", name)
    elif name == "wtsds":
        found = _cicirello(folder / "public" / "wtsds")
    elif name == "parallel_wt":
        found = _parallel(folder / "public")
    elif name == "jobshop":
        found = _job_shops(folder / "public" / name)
    elif name == "flexible_jobshop":
        found = _flexible_job_shops(folder / "public" / name)
    elif name.startswith("moulding"):
        found = _moulding(folder / "public" / "moulding", with_yield=name == "moulding")
    else:
        found = _generated(folder / "benchmarks", name)
    for data, known in found:
        notes = data.pop("notes", {})
        problem = Problem.model_validate(data | {"options": {"time_limit": time_limit}})
        rules = {rule: notes[rule] for rule in _RULES if rule in notes}
        yield Case(problem, known, notes.get("error", 0.0), rules)


def first_of(folder: Path, name: str) -> Data:
    """The first problem of a generated set."""
    with (folder / "benchmarks" / f"{name}.jsonl").open() as lines:
        return json.loads(next(lines))["problem"]


def nova(size: int, seed: int) -> Data:
    """The paper's factory with plain normals, about eight orders a day, at 95–125 % load."""
    rng = random.Random(seed)
    days = max(1, round(size / 8))
    kinds = [rng.randrange(len(_NOVA)) for _ in range(size)]
    shares = [rng.uniform(5, 25) for _ in range(size)]
    dues = [1 + number % days for number in range(size)]
    setups = sum(_NOVA[kind][2] for kind, _ in set(zip(kinds, dues, strict=True)))
    runs = sum(share * _NOVA[kind][0] for share, kind in zip(shares, kinds, strict=True))
    scale = (rng.uniform(0.95, 1.25) * 480 * days - setups) / runs
    products = [
        {
            "id": f"P{kind}",
            "run_time": {"type": "normal", "mean": run, "sd": run_sd},
            "setup_time": {"type": "normal", "mean": setup, "sd": setup_sd},
        }
        for kind, (run, run_sd, setup, setup_sd) in enumerate(_NOVA)
    ]
    orders = [
        {
            "id": n,
            "product": f"P{kind}",
            "quantity": max(1, round(share * scale)),
            "deadline": 480 * due,
        }
        for n, (kind, share, due) in enumerate(zip(kinds, shares, dues, strict=True))
    ]
    return {
        "machines": [{"initial_product": f"P{kinds[0]}"}],
        "products": products,
        "orders": orders,
    }


def _generated(folder: Path, name: str) -> Iterator[tuple[Data, float | None]]:
    stem = name.removeprefix("lognormal-")
    for line in (folder / f"{stem}.jsonl").read_text().splitlines():
        case = json.loads(line if stem == name else line.replace('"normal"', '"lognormal"'))
        yield (
            case.pop("problem") | {"notes": case},
            case.get("best_known") if stem == name else None,
        )


def _moulding(folder: Path, *, with_yield: bool) -> Iterator[tuple[Data, float | None]]:
    data = json.loads((folder / "problem.json").read_text())
    for product in [] if with_yield else data["products"]:
        product.pop("yield", None)
    yield data, None


def _tardiness(times: list[int], weights: list[int], dues: list[int]) -> Data:
    return {
        "products": [{"id": n, "run_time": time} for n, time in enumerate(times)],
        "orders": [
            {"id": n, "product": n, "quantity": 1, "deadline": due, "penalty": {"per_time": weight}}
            for n, (weight, due) in enumerate(zip(weights, dues, strict=True))
        ],
    }


def _or_library(folder: Path, name: str) -> Iterator[tuple[Data, float | None]]:
    size = int(name.removeprefix("wt"))
    numbers = [int(word) for word in (folder / f"{name}.txt").read_text().split()]
    rows = [numbers[begin : begin + size] for begin in range(0, len(numbers), size)]
    values = (folder / f"{_WT_VALUES[name]}.txt").read_text().split()
    for number in range(len(rows) // 3):
        yield _tardiness(*rows[3 * number : 3 * number + 3]), float(values[number])


def _parallel(folder: Path) -> Iterator[tuple[Data, float | None]]:
    """OR-Library's problems on identical machines, with the due dates divided by their number."""
    books = {name: list(_or_library(folder / "orlib_wt", name)) for name in _WT_VALUES}
    for row in csv.DictReader((folder / "parallel_wt" / "optima.csv").read_text().splitlines()):
        data, count = books[f"wt{row['n']}"][int(row["instance"]) - 1][0], int(row["machines"])
        orders = [order | {"deadline": order["deadline"] // count} for order in data["orders"]]
        machines = [{"id": f"M{number}"} for number in range(1, count + 1)]
        yield data | {"orders": orders, "machines": machines}, float(row["value"])


def _cicirello(folder: Path) -> Iterator[tuple[Data, float | None]]:
    headings = ["Process Times:", "Weights:", "Duedates:", "Setup Times:", "End Problem"]
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        text = (folder / f"wt_sds_{row['No']}.instance").read_text()
        times, weights, dues, setups = (
            [int(word) for word in text.split(begin)[1].split(end)[0].split()]
            for begin, end in itertools.pairwise(headings)
        )
        changeovers = [
            {"from": "*" if old < 0 else old, "to": new, "time": time}
            for old, new, time in zip(setups[::3], setups[1::3], setups[2::3], strict=True)
        ]
        yield _tardiness(times, weights, dues) | {"changeovers": changeovers}, float(row["opt"])


def _shop_lines(folder: Path, name: str) -> list[list[int]]:
    lines = (line.split() for line in (folder / f"{name}.txt").read_text().splitlines())
    return [[int(float(word)) for word in words] for words in lines if words and words[0][0] != "#"]


def _shop(machines: int, orders: list[Data]) -> Data:
    return {
        "machines": [{"id": number} for number in range(machines)],
        "products": [{"id": "part"}],
        "orders": [{"id": n, "product": "part", "quantity": 1} | o for n, o in enumerate(orders)],
    }


def _job_shops(folder: Path) -> Iterator[tuple[Data, float | None]]:
    """The first ten jobs of each, with Singer and Pinedo's due dates and weights."""
    for row in csv.DictReader((folder / "best.csv").read_text().splitlines()):
        (_, machines), *jobs = _shop_lines(folder, row["name"])
        orders = [
            {
                "deadline": math.floor(float(row["factor"]) * sum(job[1::2]) + 1e-9),
                "penalty": {"per_time": weight},
                "operations": [
                    {"id": n, "machines": [job[n]], "run_time": job[n + 1]}
                    for n in range(0, len(job), 2)
                ],
            }
            for job, weight in zip(jobs, [4, 4, 2, 2, 2, 2, 2, 2, 1, 1], strict=False)
        ]
        yield _shop(machines, orders), float(row["cost"])


def _flexible_job_shops(folder: Path) -> Iterator[tuple[Data, float | None]]:
    """A last order waits for all others, takes no time, and so pays the makespan."""
    for row in csv.DictReader((folder / "best.csv").read_text().splitlines()):
        (_, machines, *_), *jobs = _shop_lines(folder, row["name"])
        orders: list[Data] = []
        for words in map(iter, jobs):
            choices = [
                [{"id": next(words), "run_time": next(words)} for _ in range(next(words))]
                for _ in range(next(words))
            ]
            steps = [{"id": n, "run_time": 0, "machines": own} for n, own in enumerate(choices)]
            orders.append({"operations": steps})
        end = [{"id": "end", "outside": True, "fixed_time": 0}]
        last = {"operations": end, "deadline": 0, "penalty": {"per_time": 1}}
        yield (
            _shop(machines, [*orders, last | {"after": list(range(len(orders)))}]),
            float(row["makespan"]),
        )
