"""The diagram of a book of fewer orders, as the heuristic of a search on more.

A sequence without the orders that the smaller book lacks is a path in that diagram, or costs too
much. The runs of those other orders delay all that follows, so each label of the diagram has its
least cost on for several delays. This is a pattern database (Culberson and Schaeffer).
"""

from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.engines.general.book import Book, RunChoice
from sdastar.engines.general.diagram import Diagram
from sdastar.kernels.jit import Record, Records, fields, helper, records

# `no_wait` is the chance that the machine need not wait for the release, so that a delay goes on.
STEP = fields(key="i4", child="i4", no_wait="f8", runs="?", rejects="?")


class Guide(NamedTuple):
    """Label n has the `steps` from `firsts[n]` to `firsts[n + 1]`, and label 0 is the first. The
    last stands for no guidance.

    `keys` name each run of the search among the steps, or are −1. `rest[n, 0]` is the least cost
    on, and `rest[n, k + 1]` that after `delays[k]`.
    """

    keys: Ints
    firsts: Ints
    steps: Records
    rest: Floats
    delays: Floats


def no_guide(runs: list[RunChoice]) -> Guide:
    keys, firsts = np.full(len(runs), -1, np.int64), np.zeros(2, np.int64)
    return Guide(keys, firsts, records(0, STEP), np.zeros((1, 1)), np.zeros(0))


def guide_of(diagram: Diagram, book: Book, runs: list[RunChoice]) -> Guide | None:
    """None if the fixed orders do not lead both books to one state."""
    small = diagram.book
    if len(diagram.rest[small.fixed]) != 1 or _last_fixed(small) != _last_fixed(book):
        return None
    jobs, names = {job.order: job for job in small.jobs}, dict[tuple[int, int], int]()

    def key(book: Book, run: RunChoice) -> int:
        if (order := book.jobs[run.job].order) not in jobs:
            return -1
        choice = -1 if book.rejects(run) else run.least if jobs[order].scrap else 0
        return names.setdefault((order, choice), len(names))

    own = np.array([key(small, run) for run in diagram.runs])
    rejects = np.array([small.rejects(run) for run in diagram.runs])
    # Labels are numbered anew without those on no path, and all that are at the end are one.
    numbers, onward = (
        np.zeros(len(diagram.rest[-1]), np.int64),
        np.zeros((1, len(diagram.delays) + 1)),
    )
    steps, counts, rests = [records(0, STEP)], [np.zeros(1, np.int64)], [onward]
    for layer in range(len(small.jobs) - 1, small.fixed - 1, -1):
        arcs = diagram.arcs[layer]
        parents, firsts, count = np.unique(arcs["parent"], return_index=True, return_counts=True)
        children = numbers[arcs["child"]]
        totals = np.column_stack([arcs["cost"], diagram.delayed[layer]]) + onward[children]
        totals = np.maximum(totals * arcs["no_wait"][:, None], totals[:, :1])
        step = records(len(arcs), STEP)
        step["key"], step["no_wait"] = own[arcs["run"]], arcs["no_wait"]
        step["rejects"] = rejects[arcs["run"]]
        # For now, counted from the end.
        step["child"], step["runs"] = children - sum(map(len, rests)), arcs["setup"] >= 0
        onward = np.minimum.reduceat(totals, firsts)
        numbers = np.searchsorted(parents, np.arange(len(diagram.rest[layer])))
        steps, counts, rests = [step, *steps], [count, *counts], [onward, *rests]
    joined, rest = np.concatenate(steps), np.concatenate(rests)
    joined["child"] += len(rest)
    keys = np.array([key(book, run) for run in runs], np.int64)
    return Guide(
        keys, np.append(0, np.cumsum(np.concatenate(counts))), joined, rest, diagram.delays
    )


def _last_fixed(book: Book) -> int | None:
    return next((job.order for job in book.jobs[: book.fixed][::-1] if job.amounts[0]), None)


@helper
def follow(
    guide: Guide, label: Record, key: int, run: Record, paid: float, rejecting: bool, new: Record
) -> float:
    """Moves `new` on from the label by a run whose setup cost `paid`. Returns its least cost on."""
    new.coarse, new.spent, new.chance = label.coarse, label.spent + paid, label.chance
    new.delay, new.delay_variance = label.delay, label.delay_variance
    if key < 0:
        new.delay, new.delay_variance = new.delay + run.mean, new.delay_variance + run.variance
    else:
        new.coarse, last = -1, len(guide.rest) - 1
        apart = rejecting or label.coarse == last
        for step in guide.steps[guide.firsts[label.coarse] : guide.firsts[label.coarse + 1]]:
            apart |= step.rejects
            if step.key == key:
                new.coarse, new.spent = step.child, 0.0 if step.runs else new.spent
                new.chance *= step.no_wait if label.delay > 0 else 1.0
        if new.coarse < 0:
            # Where only one of the two searches rejects a job, the guide knows no more.
            new.coarse = last
            return 0.0 if apart else np.inf
    rest = guide.rest[new.coarse]
    delayed = rest[0]
    for k in range(len(guide.delays)):
        # Cantelli's inequality bounds the chance of each delay.
        over = new.delay - guide.delays[k]
        if over > 0:
            delayed += (rest[k + 1] - rest[k]) * over**2 / (over**2 + new.delay_variance)
    return float(max(rest[0], new.chance * delayed) - new.spent)
