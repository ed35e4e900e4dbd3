"""How long parts take from one operation to the next, beyond the queue that a plan shows."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from scipy import special

from sdastar.history import forms
from sdastar.history.hours import OpenHours, spans_of
from sdastar.history.records import HOUR, Data, Log, Moment, Record, grouped
from sdastar.history.steps import order_of
from sdastar.schema.hours import Span

_LEAST_WAITS = 3  # in the plant
_PEERS = 2  # how many waits those of the peers count for
_PAUSE = HOUR / 4  # a machine that stands for less is still working off its queue
_NEGLIGIBLE = 60  # seconds
_STEADY = 0.5  # the most sd ÷ mean of a wait that is not erratic


def fit_waits(
    log: Log,
    runs: list[Record],
    routings: Mapping[str, list[Data]],
    closed_of: Callable[[str], list[Span]],
    unit: int,
) -> int:
    """Gives a `delay` to the operations that state none, and says how many waits were seen.

    `runs` are one for each order and operation. A product's waits between two operations are drawn
    toward those of all products between them, and those toward the plant's.
    """
    waits = list(_waits(log, runs, routings, closed_of, unit))
    if len(waits) < _LEAST_WAITS:
        return 0
    plant = np.mean([(wait, wait**2) for _, _, wait in waits], axis=0)
    by_step, by_both = grouped(waits, lambda it: it[1]), grouped(waits, lambda it: it[:2])
    for product, routing in routings.items():
        gammas = {}
        for step, following in itertools.pairwise(routing):
            moments, pair = plant, (step["id"], following["id"])
            for own in (by_step.get(pair, []), by_both.get((product, pair), [])):
                sums = np.sum([_PEERS * moments, *((it[2], it[2] ** 2) for it in own)], axis=0)
                moments = sums / (_PEERS + len(own))
            is_stated = "delay" in step or step.get("outside") or following.get("outside")
            if moments[0] > _NEGLIGIBLE and not is_stated:
                gammas[step["id"]] = (
                    moments[0] / unit,
                    max(moments[1] - moments[0] ** 2, 0) / unit**2,
                )
        _write(routing, gammas)
    return len(waits)


def still_to_wait(routing: list[Data], order: Data) -> Data:
    """The fields of an order under way, or with a part of its product's `routing` as its own.

    It has its share of the waits that were put last. Between two operations, it has that wait
    before it.
    """
    own, passed = order.get("operations", routing), order.get("progress", {})
    begun = max((at + 1 for at, step in enumerate(routing) if passed.get(step["id"])), default=0)
    ahead = {step["id"] for step in routing[begun:]} & {step["id"] for step in own}
    fields: Data = {}
    if begun and ahead and passed[(step := routing[begun - 1])["id"]] >= order["quantity"]:
        fields |= {"release_delay": step["delay"]} if step.get("delay") else {}
    last = routing[-1].get("delay")
    if isinstance(last, dict) and last["type"] == "gamma":  # which no table gives
        share = max(len(ahead) - (not begun), 0) / max(len(routing) - 1, 1)
        delay = forms.from_moments(share * last["mean"], math.sqrt(share) * last["sd"])
        fields["operations"] = [*own[:-1], own[-1] | {"delay": delay}]
    return fields


def _write(routing: list[Data], gammas: Mapping[str, tuple[float, float]]) -> None:
    """`gammas` are means and variances, by the operation before the wait.

    A machine keeps to its list, so in a plan an erratic wait would hold up all orders behind it,
    where the floor takes another. Only its lower quartile stays in place, and the rest comes last.
    """
    rest = np.zeros(2)
    for step in (step for step in routing if step["id"] in gammas):
        mean, variance = gammas[step["id"]]
        if variance <= (_STEADY * mean) ** 2 or "delay" in routing[-1]:
            step["delay"] = forms.from_moments(mean, math.sqrt(variance))
        else:
            quartile = special.gammaincinv(mean**2 / variance, 0.25) * variance / mean
            step["delay"] = forms.rounded(quartile) * (quartile > mean / 100)
            rest += mean - quartile, variance
    if rest[0]:
        routing[-1]["delay"] = forms.from_moments(rest[0], math.sqrt(rest[1]))


def _waits(
    log: Log,
    runs: list[Record],
    routings: Mapping[str, list[Data]],
    closed_of: Callable[[str], list[Span]],
    unit: int,
) -> Iterator[tuple[str, tuple[str, str], float]]:
    """The product, the two operations and the open seconds of each wait.

    A wait ends when the later machine began the unbroken work in which it finished the lot. What
    it had made of the lot by then is taken off.
    """
    machines = grouped([*log.all_runs, *log.setups], lambda record: record.machine)
    hours = {name: OpenHours(closed_of(name)) for name in machines}
    resumed = {name: _resumptions(own, hours[name]) for name, own in machines.items()}
    for (product, _), own in grouped(runs, order_of).items():
        clocked = {run.operation: run for run in own if all(spell.span for spell in run.spells)}
        for ids in itertools.pairwise(step["id"] for step in routings[product]):
            if set(ids) <= clocked.keys():
                earlier, later = (clocked[name] for name in ids)
                ended, finished = (spans_of(run.spells)[-1][1] for run in (earlier, later))
                begins = resumed[later.machine]
                begin = begins[max(bisect.bisect_left(begins, finished) - 1, 0)]
                made = sum(s.time for s in later.spells if s.span and ended < s.span[1] <= begin)
                seconds = float(hours[later.machine].between(ended, begin)) - made * unit
                yield product, ids, max(seconds, 0)


def _resumptions(records: list[Record], hours: OpenHours) -> list[Moment]:
    """When a machine began to work again, after it had stood."""
    begins, ends = np.reshape(spans_of(s for r in records for s in r.spells), (-1, 2)).T
    return [*begins[:1], *begins[1:][hours.between(ends[:-1], begins[1:]) > _PAUSE]]
