"""The experiment: its problems, its two plans, its figures and its command."""

import csv
import itertools
import json
import random
import subprocess
import sys

import numpy as np
import pytest

import sdastar
from sdastar.core.instance import Instance
from sdastar.core.sequencing import schedule
from sdastar.distributions.arithmetic import Arithmetic
from sdastar.engines.paper.means import on_means
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.evaluation.analytic.figures import figures
from sdastar.study.normals import CHANCE_ERROR, as_normals
from sdastar.study.nova import generate
from sdastar.study.plans import best_plan
from sdastar.study.summary import summarise
from sdastar.study.ties import Ties
from sdastar.study.trials import Trial


def starts_without_setup(problem, sequence):
    return sdastar.evaluate(problem, sequence).steps[0].kind == "make"


def test_problems_are_seeded_and_span_the_papers_ranges():
    cases = [generate(0, number) for number in range(200)]
    assert cases[7] == generate(0, 7) != generate(1, 7)
    assert {len(case.problem.orders) for case in cases} == set(range(6, 21))
    loads = [case.load for case in cases]
    assert 0.95 <= min(loads) < 0.96
    assert 1.24 < max(loads) <= 1.25


def test_the_load_is_that_of_one_run_per_product_and_day():
    for number in range(20):
        problem, load = generate(0, number)
        initial = problem.machines[0].initial_product
        orders = sorted(problem.orders, key=lambda o: (o.deadline, o.product != initial, o.product))
        steps = sdastar.evaluate(on_means(problem), [order.id for order in orders]).steps
        # A run may carry on into the second day, and save a setup of up to 15 minutes.
        assert -1e-6 < 960 * load - steps[-1].end.time < 15 + 1e-6


def test_uncut_normals_give_the_chances_of_the_cut_ones():
    in_doubt = 0
    for number in range(12):
        problem = generate(0, number).problem
        models = [Instance(model).machines[0] for model in (problem, as_normals(problem))]
        sequence = range(len(problem.orders))
        fine = Arithmetic(192)
        cut, uncut = (
            figures(
                m, list(schedule(m, sequence)), fine, np.empty(0), lambda: None, with_doubts=False
            )
            for m in models
        )
        for one, other in zip(cut.shipments, uncut.shipments, strict=True):
            assert abs(one.risk.late_probability - other.risk.late_probability) < CHANCE_ERROR
            in_doubt += 0.01 < one.risk.late_probability < 0.99
    assert in_doubt


def test_the_best_plan_is_the_best_that_begins_without_a_setup():
    bitten = 0
    for number in range(12):
        problem = generate(0, number, size=4).problem
        for model in (as_normals(problem), on_means(problem)):
            evaluator = AnalyticEvaluator(Instance(model))
            costs = {
                sequence: evaluator.machines[0].estimate(sequence)
                for sequence in itertools.permutations(range(4))
            }
            initial = model.machines[0].initial_product
            best = min(c for s, c in costs.items() if model.orders[s[0]].product == initial)
            plan = best_plan(model)
            assert plan.proven
            assert starts_without_setup(model, plan.sequence)
            assert plan.cost == pytest.approx(best, abs=plan.tolerance)
            bitten += best > min(costs.values()) + 0.1
    assert bitten


def test_other_tie_rules_choose_other_plans_of_the_same_cost_on_means():
    problem = on_means(generate(0, 0, size=10).problem)
    plan = best_plan(problem)
    ties = Ties(problem, plan.sequence)
    careful, indifferent = ties.most_slack(), ties.at_random(random.Random(0))
    assert indifferent != plan.sequence

    def slacks(sequence):
        orders = sdastar.evaluate(problem, sequence).orders
        on_time = (order for order in orders if not order.late_probability)
        return sorted(round(o.deadline.time - o.completion.mean, 6) for o in on_time)

    assert slacks(careful) > slacks(plan.sequence)
    for sequence in (careful, indifferent):
        assert sdastar.evaluate(problem, sequence).expected_cost == plan.cost
        assert starts_without_setup(problem, sequence)


def test_the_summary_follows_its_definitions():
    rows = [(0.96, 0, 0), (0.99, 1, 2), (1.1, 30, 40), (1.1, 50, 50.005), (1.2, 10, 8)]
    trials = [
        Trial(0, 6, load, ours, theirs, ours, theirs, 0.01, True, False, 0, 0, 0, 0)
        for load, ours, theirs in rows
    ]
    summary = summarise(trials, 0, 0.0)
    assert (summary.strictly_better_share, summary.worse) == (2 / 5, 1)
    assert summary.strictly_better_interval == pytest.approx((0.1176, 0.7693), abs=1e-4)
    assert summary.overloaded_better_share == pytest.approx(1 / 3)
    assert summary.mean_reduction == pytest.approx((1 / 2 + 1 / 4 - 1 / 4) / 5)
    assert summary.total_reduction == pytest.approx(9 / 100.005)
    assert summary.other_tie_rules["most_slack"].strictly_better_share == 0
    assert summarise(trials[:1], 0, 0.0).overloaded_better_share is None


@pytest.mark.slow
def test_the_command_prints_json_and_writes_its_files(tmp_path):
    flags = ["--problems", "2", "--json", "--csv", tmp_path / "all.csv", "--plots", tmp_path]
    command = [sys.executable, "-c", "from sdastar.app.cli import main; main()", "study", *flags]
    summary = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (summary["problems"], summary["proven"], summary["worse"]) == (2, 2, 0)
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))
    better = [
        float(row["deterministic"]) - float(row["stochastic"]) > float(row["tolerance"])
        for row in rows
    ]
    assert summary["strictly_better_share"] == sum(better) / 2
    for name in ("figure2.png", "figure3.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
