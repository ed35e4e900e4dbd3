"""Which changeover applies, against the first match in the order that the docs give."""

import random
import tracemalloc

import pytest

import sdastar
from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.engines.local_search import machines
from sdastar.engines.local_search.workspace import Workspace
from sdastar.evaluation.evaluator import evaluator_for
from tests.library.local_search.books import random_plan


def plant(seed, size, count, rules):
    """Each rule has a time of its own, by which a test can tell it."""
    rng, names = random.Random(seed), [f"P{n}" for n in range(size)]
    families = [rng.choice(["light", "dark", None]) for _ in names]
    ends = names + 5 * ["*", *sorted(set(families) - {None})]
    ids = [f"M{n}" for n in range(count)]
    keys = {(rng.choice(ends), rng.choice(ends), rng.choice(["", "", *ids])) for _ in range(rules)}
    own = [{"id": ids[0], "setup_time": 0.25, "setup_cost": 7}, *ids[1:]]
    return {
        "machines": [{"id": name} for name in ids],
        "products": [
            {"id": name, "family": family, "run_time": 1, "setup_time": 0.5, "setup_cost": 3}
            | {"machines": rng.choice([None, own])}
            for name, family in zip(names, families, strict=True)
        ],
        "changeovers": [
            {
                "from": old,
                "to": new,
                "machine": on or None,
                "time": n,
                "cost": rng.choice([None, n]),
            }
            for n, (old, new, on) in enumerate(sorted(keys), 1)
        ],
        "orders": [{"id": n, "product": n, "quantity": 1, "deadline": 50} for n in names],
        "default_penalty": {"per_time": 1},
    }


def first_match(data, machine, old, new):
    rules = {(r["from"], r["to"], r["machine"]): r for r in data["changeovers"]}
    a, f = (old["id"], old["family"]) if old else (None, None)
    b, g = new["id"], new["family"]
    time, cost = (0.25, 7) if new["machines"] and machine == "M0" else (0.5, 3)
    pairs = [(a, b), (a, g), (f, b), (f, g), ("*", b), ("*", g), (a, "*"), (f, "*"), ("*", "*")]
    for key in ((*pair, on) for pair in pairs for on in (machine, None)):
        if rule := rules.get(key):
            return rule["time"], cost if rule["cost"] is None else rule["cost"]
    return time, cost


@pytest.mark.parametrize(("size", "rules"), [(4, 0), (4, 12), (6, 60), (90, 40), (90, 130)])
@pytest.mark.parametrize("seed", range(3))
def test_the_first_match_applies(seed, size, rules):
    data, rng = plant(seed, size, 3, rules), random.Random(seed)
    products = [*data["products"], None]
    for machine in Instance(Problem.model_validate(data)).machines:
        setups = machine.setups
        for old, new in ((rng.randint(0, size), rng.randrange(size)) for _ in range(150)):
            time, cost = setups.between(old, new)
            assert (time.mean, cost) == first_match(data, machine.id, products[old], products[new])
            [[rule]] = setups.rules([setups.row[old]], [new])
            assert setups.times[rule] is time
            assert set(setups.into(new)) == set(setups.rules(None, [new])[:, 0])


@pytest.mark.parametrize("most_cells", [0, 10**6])
@pytest.mark.parametrize("seed", range(5))
def test_the_local_search_finds_the_same_rules_with_and_without_tables(
    seed, most_cells, monkeypatch
):
    monkeypatch.setattr(machines, "_MOST_CELLS", most_cells)
    instance = Instance(Problem.model_validate(plant(seed, 30, 3, 150)))
    workspace, plan = Workspace(instance), random_plan(instance, seed)
    assert bool(len(workspace.arrays.setup_of)) == bool(most_cells)
    cost = workspace.load(workspace.modes_in(plan))
    assert cost == pytest.approx(evaluator_for(instance).score(plan).cost)


def test_an_evaluation_keeps_no_table_of_all_pairs_of_products():
    data = plant(0, 1_000, 20, 0)
    data["changeovers"] = [{"from": f"P{n}", "to": f"P{n - 1}", "time": 2} for n in range(1, 1_000)]
    data["changeovers"] += [
        {"from": "*", "to": f"P{n}", "time": 9, "machine": f"M{n}"} for n in range(20)
    ]
    data["options"] = {"quantiles": [0.5]}
    data["orders"] = [order | {"deadline": 1e6} for order in data["orders"]]
    problem = Problem.model_validate(data)
    plan = {"sequences": {f"M{m}": [f"P{n}" for n in range(m, 1_000, 20)] for m in range(20)}}
    tracemalloc.start()
    sdastar.evaluate(problem, plan)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # such tables would take 80 MB
