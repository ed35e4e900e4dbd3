"""A penalty in working time against the same penalty on the clock."""

import random

import numpy as np
import pytest

from sdastar.core.calendar import ALWAYS_OPEN, Calendar
from sdastar.core.penalties import curve
from sdastar.core.working_penalty import in_working_time
from sdastar.schema.penalties import PenaltyTerms

NIGHTS = Calendar(np.arange(0.0, 600, 30), np.arange(0.0, 600, 30) + 12)
TIMES = np.linspace(0, 500, 251).tolist()
cases = pytest.mark.parametrize("seed", range(25))


def any_curve(seed):
    rng = random.Random(seed)
    terms = {"flat": rng.choice([0, 40]), "per_time": rng.choice([0, 0.5, 3])}
    terms["steps"] = [{"late_by": 25, "amount": 15}] * rng.randint(0, 1)
    terms["cap"] = rng.choice([None, 50, 400])
    return curve(PenaltyTerms.model_validate(terms), rng.choice([-70, 0, 5, 30, 110.5]))


def paid(penalty, times=TIMES):
    return np.array([penalty.constant + penalty.rise(time) for time in times])


@cases
@pytest.mark.parametrize("calendar", [ALWAYS_OPEN, NIGHTS])
def test_it_is_the_penalty_and_the_flow_time_at_the_clock_time_of_the_work(seed, calendar):
    late, flow = any_curve(seed), seed % 3 / 4
    penalty = in_working_time(late, calendar, flow)
    true = [late.at(end) + flow * end for end in map(calendar.end_of, TIMES)]

    assert paid(penalty) == pytest.approx(true)
    assert paid(penalty.between(0.0)) == pytest.approx(true)
    assert paid(penalty.between(TIMES[20], TIMES[60]))[20:61] == pytest.approx(true[20:61])


@cases
def test_fewer_breakpoints_only_understate_it_and_still_reach_its_cap(seed):
    late = any_curve(seed)
    exact, fewer = in_working_time(late, NIGHTS), in_working_time(late, NIGHTS, 0, 200, stride=3)

    assert (paid(fewer) <= paid(exact) + 1e-9).all()
    assert paid(fewer, [1e4]) == pytest.approx(paid(exact, [1e4]))


@cases
def test_a_short_order_pays_the_larger_of_its_two_penalties(seed):
    late = any_curve(seed)
    on_clock = np.array([late.at(NIGHTS.end_of(time)) for time in TIMES])
    if_short = in_working_time(late.above(45.0), NIGHTS)._replace(constant=45.0)

    mixed = in_working_time(late, NIGHTS).mixed(if_short, 0.25)

    assert paid(mixed) == pytest.approx(0.75 * on_clock + 0.25 * np.maximum(on_clock, 45))
