"""Uncut normals that stand in for the cut ones in the search, which is quicker in closed form.

An order that ships anywhere near a deadline has more than 50 draws before it. Such a sum of cut
normals is all but the normal of the same mean and variance.
"""

import math

from sdastar.distributions.durations import distribution_of
from sdastar.schema.durations import Duration, Normal
from sdastar.schema.problem import Problem

# The most by which an order's chance of being late differs. Edgeworth's series gives 0.023 times
# the sum's excess kurtosis: 0.014 for one draw, times 1.6 for unequal sds, over 50 draws.
CHANCE_ERROR = 1e-5


def as_normals(problem: Problem) -> Problem:
    products = [
        product.model_copy(
            update={
                "run_time": _like(product.run_time or 0),
                "setup_time": _like(product.setup_time),
            }
        )
        for product in problem.products
    ]
    return problem.model_copy(update={"products": products})


def _like(duration: Duration) -> Normal:
    law = distribution_of(duration)
    return Normal(type="normal", mean=law.mean, sd=math.sqrt(law.variance))
