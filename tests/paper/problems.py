"""Small seeded problems in the paper's model, and their costs by enumeration."""

import functools
import itertools
import random

from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.engines.paper.factory import Factory
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator

FORMS = {
    "constant": lambda mean: mean,
    "normal": lambda mean: {"type": "normal", "mean": mean, "sd": mean / 5},
    "truncated": lambda mean: {"type": "truncated_normal", "mean": mean, "sd": mean / 2},
    "lognormal": lambda mean: {"type": "lognormal", "mean": mean, "sd": mean / 2},
    "uniform": lambda mean: {"type": "uniform", "min": mean / 2, "max": 1.5 * mean},
    "rare_jam": lambda mean: {
        "type": "empirical",
        "values": [mean / 2, 5.5 * mean],
        "weights": [9, 1],
    },
}
KINDS = [*FORMS, "mixed"]


def random_data(kind, seed, size, batch=None):
    draw = random.Random(f"{kind}/{seed}")

    def duration(low, high):
        form = draw.choice(list(FORMS)) if kind == "mixed" else kind
        return FORMS[form](draw.randint(low, high))

    return {
        "machines": [{"initial_product": draw.choice(["A", "B", None])}],
        "products": [
            {
                "id": name,
                "run_time": duration(2, 6),
                "setup_time": duration(1, 8),
                "batch_size": batch,
            }
            for name in "ABC"
        ],
        "orders": [
            {
                "id": number,
                "product": draw.choice("AABBC"),
                "quantity": draw.randint(1, 4),
                "deadline": draw.choice([4, 7, 11]) * size,
                "penalty": draw.randint(1, 20),
            }
            for number in range(size)
        ],
    }


def with_paper(data, options=None, **paper):
    return Problem.model_validate({**data, "options": {**(options or {}), "paper": paper}})


def factory_of(data):
    return Factory(AnalyticEvaluator(Instance(Problem.model_validate(data))).machines[0])


def all_costs(data):
    """The evaluator's score of every sequence."""
    evaluator = AnalyticEvaluator(
        Instance(Problem.model_validate({**data, "options": {"quantiles": []}}))
    )
    sequences = itertools.permutations(range(len(data["orders"])))
    return {sequence: evaluator.machines[0].score(sequence) for sequence in sequences}


@functools.cache
def enumerated(kind, seed, size, batch=None):
    return all_costs(random_data(kind, seed, size, batch))


def cheapest(scores):
    return min(scores.values(), key=lambda score: score.cost)
