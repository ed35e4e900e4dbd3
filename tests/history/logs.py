"""Logs of made-up plants whose truth is known, as the files that a planner would have."""

import heapq
import itertools
from datetime import datetime, timedelta

import numpy as np

MONDAY = datetime(2026, 9, 7)
SHIFTS = "Days,From,To\nMon-Fri,06:00,22:00"
DAY, WEEK = 16 * 60, 5 * 16 * 60  # in open minutes
HEADINGS = "Order,Product,Machine,Activity,Reason,Qty,Start,End"


def noise(rng, cv):
    variance = np.log1p(cv**2)
    return rng.lognormal(-variance / 2, variance**0.5)


def clock(minutes):
    """The time at which so many open minutes have passed."""
    week, day, minute = minutes // WEEK, minutes % WEEK // DAY, minutes % DAY
    return (
        f"{MONDAY + timedelta(weeks=week, days=day, hours=6, minutes=round(minute)):%Y-%m-%d %H:%M}"
    )


def presses(seed, weeks=26, drifts=(0,), cv=0.2, lost=0, idle=0, named=False):
    """Runs of about five hours on a press for each drift, which is drawn anew each week.

    After each run, a press loses `lost` minutes on average, and has no work with the chance `idle`.
    Only a `named` log has rows for those hours. Each day has rows of its own.
    """
    rng = np.random.default_rng(seed)
    rates, rows = rng.uniform(0.5, 1.5, 8), []
    for number, drift in enumerate(drifts):
        paces, now = [noise(rng, drift) for _ in range(weeks)], 0.0
        while now < weeks * WEEK:
            pace, product = paces[int(now // WEEK)], rng.integers(len(rates))
            units = round(rng.uniform(150, 450) / rates[product])
            job = f"{len(rows)},P{product},Press {number + 1}"
            parts = [
                ("Setup,", 30 * pace * noise(rng, 0.3)),
                ("Run,", units * rates[product] * pace * noise(rng, cv)),
                ("Stop,No material", rng.exponential(2 * lost) * (rng.random() < 0.5)),
                ("Stop,No orders", rng.uniform(1, 3) * DAY * (rng.random() < idle)),
            ]
            for what, minutes in parts:
                nights = range(int(now // DAY + 1) * DAY, int(now + minutes), DAY)
                for begin, end in itertools.pairwise([now, *nights, now + minutes]):
                    made = round(units * (end - begin) / minutes, 2) if what == "Run," else ""
                    if end - begin >= 1 and (named or not what.startswith("Stop")):
                        rows.append(f"{job},{what},{made},{clock(begin)},{clock(end - 1e-6)}")
                now += minutes
    return "\n".join([HEADINGS, *rows])


ROUTINGS = {  # each operation's machines, minutes a unit, and hours of waiting after it
    "Shaft": [(["Saw"], 1, 3), (["Lathe 1", "Lathe 2"], 6, 0), (["Inspection"], 1, 0)],
    "Gear": [
        (["Lathe 1", "Lathe 2"], 4, 0),
        (["Inspection"], 0.5, 0),
        (["Mill"], 5, 12),
        (["Inspection"], 2, 0),
    ],
}


def shop(seed, orders=80, wait_cv=0.3):
    """A shop that works round the clock. One order in twenty also passes a bench, for rework."""
    rng = np.random.default_rng(seed)
    queue, free, rows = [], {}, []
    for order, arrival in enumerate(rng.exponential(900, orders).cumsum()):
        product = rng.choice([*ROUTINGS])
        steps = ROUTINGS[product] + [(["Bench"], 1, 0)] * (order % 20 == 7)
        queue.append((arrival, order, product, rng.integers(20, 60), steps))
    while queue:
        ready, order, product, units, [(machines, rate, wait), *rest] = heapq.heappop(queue)
        machine = rng.choice(machines)
        begin = max(ready, free.get(machine, 0))
        end = free[machine] = begin + units * rate * noise(rng, 0.1)
        stamps = (f"{MONDAY + timedelta(minutes=at):%Y-%m-%d %H:%M}" for at in (begin, end))
        rows.append(f"{order},{product},{machine},Run,,{units},{','.join(stamps)}")
        if rest:
            heapq.heappush(
                queue, (end + 60 * wait * noise(rng, wait_cv), order, product, units, rest)
            )
    return "\n".join([HEADINGS, *rows])
