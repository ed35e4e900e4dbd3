"""The deterministic model of a problem that the paper's formulation accepts."""

from sdastar.distributions.durations import distribution_of
from sdastar.schema.problem import Problem


def on_means(problem: Problem) -> Problem:
    """The same problem with every run and setup time a constant, its mean."""
    products = [
        product.model_copy(
            update={
                "run_time": distribution_of(product.run_time or 0).mean,
                "setup_time": distribution_of(product.setup_time).mean,
            }
        )
        for product in problem.products
    ]
    return problem.model_copy(update={"products": products})
