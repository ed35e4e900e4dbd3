"""The paper's Figures 2 and 3, as PNG. Needs the `plot` extra."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdastar.study.nova import LEAST_LOAD, MOST_LOAD, MOST_ORDERS
from sdastar.study.trials import Trial

_PLANS = {
    "deterministic": ("Planned on means", "#d55e00", "s"),
    "stochastic": ("Planned on distributions", "#0072b2", "o"),
}


def figure2(trials: Sequence[Trial]) -> bytes:
    """Expected penalty against load."""
    figure = Figure((7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    _against_load(axes, trials, "", bands=12)
    axes.set(ylabel="Expected penalty (units late)", title=f"{len(trials)} problems")
    axes.legend(title="Lines join the means of bands of load")
    return _png(figure)


def figure3(trials: Sequence[Trial]) -> bytes:
    """Expansions and dominations against load, for the problems with the most orders."""
    largest = [trial for trial in trials if trial.orders == MOST_ORDERS]
    figure = Figure((9, 4), layout="constrained")
    figure.suptitle(f"The main search on the {len(largest)} problems of {MOST_ORDERS} orders")
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, count in ((left, "expanded"), (right, "pruned")):
        axes.set_yscale("symlog", linthresh=10)
        _against_load(axes, largest, f"_{count}", bands=6)
        axes.set_ylabel(f"Nodes {count}")
    left.set_ylim(bottom=-1)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return _png(figure)


def _against_load(axes: Axes, trials: Sequence[Trial], suffix: str, bands: int) -> None:
    loads = np.array([100 * trial.load for trial in trials])
    band = np.digitize(loads, np.linspace(100 * LEAST_LOAD, 100 * MOST_LOAD, bands + 1)[1:-1])
    groups = [band == number for number in np.unique(band)]
    centres = [loads[group].mean() for group in groups]
    for plan, (label, colour, marker) in _PLANS.items():
        values = np.array([getattr(trial, plan + suffix) for trial in trials])
        axes.scatter(loads, values, s=10, color=colour, marker=marker, alpha=0.3, linewidths=0)
        means = [values[group].mean() for group in groups]
        axes.plot(centres, means, color=colour, marker=marker, markersize=4, label=label)
    axes.set_xlabel("Load (% of capacity)")
    axes.grid(alpha=0.25)


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return image.getvalue()
