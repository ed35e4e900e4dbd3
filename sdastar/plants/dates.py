"""How the dates of a plant's released plans held."""

from dataclasses import dataclass, field

from sdastar.plants.journal import Entry
from sdastar.plants.queues import Answer
from sdastar.plants.state import State
from sdastar.schema.moments import SECONDS

# The upper ends of the horizons, in days from a release to the order's median date.
_HORIZONS = (1, 3, 7, None)


class DatesHeld(Answer):
    """Orders that were planned to end about so far ahead, each by the first plan that said so."""

    from_days: int
    """The least days from the release to the order's median date."""
    to_days: int | None
    """The most; null for no limit."""
    orders: int
    """Orders that the floor has finished, or that are still open past their 90 % date."""
    by_median: float
    """The share that was finished by its median date. It should be about 0.5."""
    by_90: float
    """The share that was finished by its 90 % date. It should be about 0.9."""


@dataclass
class Dates:
    """Call `see` with each entry, once the entry has been applied to the state."""

    state: State
    _promised: dict[str, dict[int, tuple[float, float]]] = field(default_factory=dict)
    _finished: dict[str, float] = field(default_factory=dict)

    def see(self, entry: Entry) -> None:
        if entry["type"] == "finished" and self.state.floor.closed.get(entry["order"]):
            self._finished.setdefault(entry["order"], entry["at"])
        elif entry["type"] == "release":
            for name, it in entry["orders"].items():
                if it["need"] and it["median"] and it["high"] and self.state.order(name):
                    days = (it["median"] - entry["at"]) / SECONDS["days"]
                    horizon = next(
                        n for n, most in enumerate(_HORIZONS) if not most or days <= most
                    )
                    own = self._promised.setdefault(name, {})
                    own.setdefault(horizon, (it["median"], it["high"]))

    def held(self, now: float) -> list[DatesHeld]:
        """An order that left the ERP's list unreported tells nothing, and is not counted."""
        cases: dict[int, list[tuple[bool, bool]]] = {}
        for name, promises in self._promised.items():
            for horizon, (median, high) in promises.items():
                end = self._finished.get(name)
                if end is not None:
                    cases.setdefault(horizon, []).append((end <= median, end <= high))
                elif now > high and self.state.order(name):
                    cases.setdefault(horizon, []).append((False, False))
        return [
            DatesHeld(
                from_days=(0, *_HORIZONS)[horizon] or 0,
                to_days=_HORIZONS[horizon],
                orders=len(own),
                by_median=sum(median for median, _ in own) / len(own),
                by_90=sum(high for _, high in own) / len(own),
            )
            for horizon, own in sorted(cases.items())
        ]
