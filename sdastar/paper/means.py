"""The deterministic model of a problem that the paper's formulation accepts."""

from sdastar.model.problem import Problem
from sdastar.times.durations import law_of


def on_means(problem: Problem) -> Problem:
    """The same problem with every run and setup time a constant, its mean."""
    products = [
        product.model_copy(
            update={
                "run_time": law_of(product.run_time).mean,
                "setup_time": law_of(product.setup_time).mean,
            }
        )
        for product in problem.products
    ]
    return problem.model_copy(update={"products": products})
