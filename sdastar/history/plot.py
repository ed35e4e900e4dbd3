"""A back-test as a picture: how far each real end lay from its median date."""

import math
from collections.abc import Iterator

import numpy as np

from sdastar.arrays import Floats
from sdastar.history.backtest import LEVELS, BackTest

_WIDTH, _HEIGHT = 640, 360
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 624, 36, 312
_MOST_DOTS = 1_500
_MEDIAN, _HIGH = LEVELS.index(0.5), LEVELS.index(0.9)
_COLOURS = {"held": "#175d73", "missed": "#ad2419"}


def plot(found: BackTest) -> str:
    """An SVG document. It holds only numbers and its own words, and its classes suit a page."""
    cases = found.cases[:: math.ceil(len(found.cases) / _MOST_DOTS)]
    ahead = np.array([case.dates[_MEDIAN] for case in cases])
    late = np.array([case.real for case in cases]) - ahead
    across, up = _ticks(0, ahead.max()), _ticks(min(late.min(), 0), max(late.max(), 0))
    xs = np.interp(ahead, across[[0, -1]], [_LEFT, _RIGHT])
    ys = np.interp(late, up[[0, -1]], [_BOTTOM, _TOP])
    marks = [
        _mark(x, y, case.real <= case.dates[_HIGH])
        for case, x, y in zip(cases, xs, ys, strict=True)
    ]
    title = "Real ends against their median dates"
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
            f'aria-label="{title}" font-family="sans-serif" font-size="12" fill="currentColor">',
            f'<rect class="paper" width="{_WIDTH}" height="{_HEIGHT}" fill="#fff"/>',
            *_axes(across, up),
            *marks,
            _mark(_LEFT + 4, 14, True),
            _text(_LEFT + 14, 18, "Ended by its 90% date", "start"),
            _mark(_LEFT + 184, 14, False),
            _text(_LEFT + 194, 18, "Ended later", "start"),
            "</svg>\n",
        ]
    )


def _ticks(low: float, high: float) -> Floats:
    """Round numbers that take in both."""
    rough = max(high - low, 1e-3) / 7
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * times for times in (1, 2, 5, 10) if power * times >= rough)
    first = math.floor(low / step)
    ticks: Floats = step * np.arange(first, max(math.ceil(high / step), first + 1) + 1, dtype=float)
    return ticks


def _axes(across: Floats, up: Floats) -> Iterator[str]:
    for value, x in zip(across, np.linspace(_LEFT, _RIGHT, len(across)), strict=True):
        yield _text(x, _BOTTOM + 18, f"{value:g}")
    for value, y in zip(up, np.linspace(_BOTTOM, _TOP, len(up)), strict=True):
        line = f'd="M{_LEFT} {y:.1f}H{_RIGHT}" opacity="{0.15 if value else 0.8}"'
        yield f'<path {line} stroke="currentColor"/>'
        yield _text(_LEFT - 8, y + 4, f"{value:g}", "end")
    yield _text((_LEFT + _RIGHT) / 2, _HEIGHT - 10, "Days from the morning to the median date")
    label = _text(-(_TOP + _BOTTOM) / 2, 16, "Days that it ended after that date")
    yield f'<g transform="rotate(-90)">{label}</g>'


def _mark(x: float, y: float, held: bool) -> str:
    """A dot or a triangle, so that colour is not the only sign."""
    name = "held" if held else "missed"
    paint = f'class="{name}" fill="{_COLOURS[name]}" opacity="0.6"'
    if held:
        return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5" {paint}/>'
    return f'<path d="M{x:.1f} {y - 4:.1f}l4 7h-8z" {paint}/>'


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{words}</text>'
