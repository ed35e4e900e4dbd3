"""A problem that was accepted never fails, however odd its numbers are."""

import contextlib
import math
import random

import pytest

import sdastar
from tests.library.problems import random_data
from tests.library.wild import any_plan, plant_data, with_yield

OPTIONS = {"options": {"work_limit": 0.1, "time_limit": 3}}
ODD = [0, 0, 0, 1e-300, 1e-9, 1e-3, 1e6, 1e9, 1e15]


def numbers_in(part):
    for key, value in part.items() if isinstance(part, dict) else enumerate(part):
        if isinstance(value, dict | list):
            yield from numbers_in(value)
        elif isinstance(value, int | float):
            yield part, key


def odd_problem(seed, data):
    """Some numbers, or all of one field, are replaced for as long as the problem stays valid."""
    rng = random.Random(seed)
    problem = sdastar.Problem.model_validate(data | OPTIONS)
    for _ in range(5):
        places, odd = list(numbers_in(data)), rng.choice(ODD)
        chosen = rng.choice(places)
        changed = [place for place in places if place[1] == chosen[1]] if seed % 2 else [chosen]
        before = [part[key] for part, key in changed]
        for part, key in changed:
            part[key] = -odd if key == "deadline" and rng.random() < 0.3 else odd
        with contextlib.suppress(ValueError):
            problem = sdastar.Problem.model_validate(data | OPTIONS)
            continue
        for (part, key), value in zip(changed, before, strict=True):
            part[key] = value
    return problem


def check(problem):
    result = sdastar.solve(problem)
    assert sorted(result.sequence) == sorted(order.id for order in problem.orders)
    other = sdastar.evaluate(problem, any_plan(problem, 0))
    assert result.expected_cost < math.inf
    assert result.lower_bound <= (other.expected_cost + other.cost_error) * (1 + 1e-9)
    assert all(0 <= order.late_probability <= 1 for order in result.orders)
    # JSON has null for a number that is not finite, which would not read back.
    sdastar.Result.model_validate_json(result.model_dump_json())
    return result


@pytest.mark.parametrize("seed", [*range(60), 142, 271, 5227, 5444])
def test_odd_numbers_give_a_whole_result(seed):
    check(odd_problem(seed, random_data(seed, 4)))


@pytest.mark.parametrize("seed", [*range(12), 25, 32, 79])
def test_odd_numbers_give_whole_answers_on_larger_books_and_plants_with_scrap(seed):
    data = (plant_data if seed // 2 % 2 else random_data)(seed, 8)
    problem = odd_problem(seed, with_yield(data, seed) if seed % 3 else data)
    answer = sdastar.placements(problem, check(problem).plan, problem.orders[0].id)
    assert answer.places
    answer.model_validate_json(answer.model_dump_json())
