"""What a bound must allow for normal times that can be negative.

A normal time with a mean of at least 4 sd keeps its negative tail, so making an order first can
bring the next one forward. The provers' rules assume that it cannot. Let X be any sum of such
times, and ε the largest chance that one of them is negative. Means add up and sds at most do, so
X is negative with a chance of at most ε too. No penalty f is negative or falls with time, so

    E f(T + X) ≥ (1 − ε) E f(T).

So a bound that leaves some times out is true once the share ε is taken off it. That share
also covers flow time, which the provers count as max(T, 0) and the evaluator as T.
"""

import math

from scipy import special

from sdastar.core.instance import Instance
from sdastar.schema.durations import SAFELY_POSITIVE, Normal
from sdastar.schema.products import Product, ProductOnMachine


def chance_negative(instance: Instance) -> float:
    """ε, over all setups and runs. It is never above 3.2e-5."""
    units = [math.inf] * len(instance.products)
    for order in (order for order in instance.orders if order.need):
        least, stock = order.need, instance.stock[order.product]
        if stock:  # it can leave any part of the need
            least = 0.0 if order.need % 1 or stock % 1 else 1.0
        units[order.product] = min(units[order.product], instance.batch[order.product] or least)
    draws: list[tuple[object, float]] = [(rule.time, 1.0) for rule in instance.problem.changeovers]
    if instance.time_prices.flow:
        draws += [(machine.busy_for, 1.0) for machine in instance.problem.machines]
    for product, least in zip(instance.products, units, strict=True):
        entries: list[Product | ProductOnMachine | str] = [product, *(product.machines or ())]
        count = least if product.variation == "per_unit" else 1.0
        for terms in (entry for entry in entries if not isinstance(entry, str)):
            draws += [(terms.run_time, count), (terms.setup_time, 1.0), (terms.fixed_time, 1.0)]
    sds_above_zero = (
        time.mean / time.sd * math.sqrt(count)
        for time, count in draws
        if isinstance(time, Normal) and time.sd and time.mean
    )
    return float(special.ndtr(-max(min(sds_above_zero, default=math.inf), SAFELY_POSITIVE)))
