"""Times fitted to a plant's own events. They are only proposed: the planner sets them."""

import copy
import math
import statistics
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from sdastar.history.breakdowns import fit_breakdowns
from sdastar.history.calibration import calibrated
from sdastar.history.fit import Fit, Forecasts
from sdastar.history.forms import mean_of, variance_of
from sdastar.history.levels import Hint
from sdastar.history.records import Log, Record, grouped, split_outliers
from sdastar.history.yields import fit_yields
from sdastar.plants import replay, routings
from sdastar.plants.dates import Dates, DatesHeld
from sdastar.plants.journal import Data, Entry
from sdastar.plants.problem import changeovers, rule_key
from sdastar.plants.production import Item, Recorder
from sdastar.plants.queues import Answer
from sdastar.plants.state import State
from sdastar.plants.stock import may_end_short

LEAST_RECORDS = 3  # of one thing, before anything is proposed for it


class Figure(Answer):
    """A time, or a share of good units."""

    mean: float
    """Its mean."""
    sd: float
    """Its standard deviation."""


class Finding(Answer):
    """One value that the events would change."""

    what: Literal["run_time", "setup_time", "changeover", "yield", "repair_time", "time_between"]
    """The kind of value. A `run_time` here is that of a whole run of `quantity` units."""
    product: str | None = None
    """Its product. For a `changeover`, the rule's `to`."""
    operation: str | None = None
    """Its operation, if the product has a routing."""
    machine: str | None = None
    """The machine that it was seen on, or that it is about."""
    before: str | None = None
    """For a `changeover`, the rule's `from`."""
    quantity: float | None = None
    """For a `run_time`, the units of a usual run."""
    records: int
    """The runs, setups or repairs that it rests on."""
    now: Figure | None
    """What plans take today; null if they take nothing."""
    fitted: Figure
    """What the events show."""


class Proposal(Answer):
    """New values for one product or one machine, or for the changeovers."""

    findings: list[Finding]
    """What would change."""
    values: dict[str, Any]
    """To accept it, send this to `PATCH /v1/plants/{id}`."""


class Learning(Answer):
    """What a plant's events say of its times, and of its past dates."""

    runs: int
    """The runs whose start and count were both reported."""
    setups: int
    """The setups whose start and end were both reported."""
    proposals: list[Proposal]
    """For whatever has three records or more, and differs from what plans take today."""
    dates: list[DatesHeld]
    """How the released plans' dates held, by how far ahead they were given."""


def learn(state: State, entries: Iterable[Entry], at: float) -> Learning:
    """`entries` are in order, and follow on `state`, which is changed."""
    recorder, dates = Recorder(state), Dates(state)
    for entry in entries:
        recorder.see(entry)
        replay.apply(state, entry)
        dates.see(entry)
    log = recorder.finish()
    return Learning(
        runs=len(log.runs),
        setups=len(log.setups),
        proposals=_Fitter(state, log, recorder.items).proposals(),
        dates=dates.held(at),
    )


class _Fitter:
    def __init__(self, state: State, log: Log, items: dict[str, Item]) -> None:
        self._state, self._log, self._items = state, log, items
        self._products = state.products()
        self._fitted = copy.deepcopy(self._products)
        self._findings: dict[str, list[Finding]] = {}  # by product
        self._rules = {rule_key(rule): rule for rule in changeovers(state)}

    def proposals(self) -> list[Proposal]:
        runs, setups = self._usable(self._log.runs), self._usable(self._log.setups)
        by_rule = grouped(setups, self._rule_of)
        self._fit_times("run_time", runs)
        self._fit_times("setup_time", by_rule.pop(None, []))
        self._fit_yields()
        found = [self._for_product(name, own) for name, own in self._findings.items()]
        found += [self._for_changeovers({key: it for key, it in by_rule.items() if key})]
        found += self._for_machines()
        return [proposal for proposal in found if any(map(_is_news, proposal.findings))]

    def _terms(self, key: str, products: dict[str, Data]) -> Data | None:
        product, operation = self._items[key]
        return (
            routings.routing({}, products[product]).get(operation) if product in products else None
        )

    def _usable(self, records: list[Record]) -> list[Record]:
        machines = self._state.machines()
        known = [
            r for r in records if r.machine in machines and self._terms(r.product, self._products)
        ]
        return split_outliers(known)[0]

    def _fit_times(self, field: Literal["run_time", "setup_time"], records: list[Record]) -> None:
        if not records:
            return
        by_item = grouped(records, lambda record: record.product)
        hints = {}
        for key in by_item:
            terms = self._terms(key, self._products) or {}
            hints[key] = Hint(terms.get("family"), mean_of(terms.get(field, 0)) or None)
        forecasts = calibrated(records, hints)
        for key, own in by_item.items():
            if len(own) >= LEAST_RECORDS:
                self._set_times(field, key, own, forecasts)

    def _set_times(
        self, field: Literal["run_time", "setup_time"], key: str, own: list[Record], fits: Forecasts
    ) -> None:
        """The item's own fields are those of the machine with most of its records."""
        old, new = self._terms(key, self._products), self._terms(key, self._fitted)
        assert old and new
        seen = grouped(own, lambda record: record.machine)
        main = fits.of(key, max(seen, key=lambda machine: len(seen[machine])))
        new |= _fields(field, main) | ({"variation": main.variation} if field == "run_time" else {})
        entries = _entries(new) or {name: {"id": name} for name in self._state.machines()}
        for machine, entry in entries.items():
            if machine in seen:
                fields = _fields(field, fits.of(key, machine))
                entry |= fields
                for name in [name for name, value in fields.items() if value == new[name]]:
                    del entry[name]
            elif field == "run_time" and "run_time" in entry:  # its stated time stays whole
                entry.setdefault("fixed_time", old.get("fixed_time", 0))
        if "machines" in new or any(len(entry) > 1 for entry in entries.values()):
            new["machines"] = [it if len(it) > 1 else name for name, it in entries.items()]
        product, operation = self._items[key]
        for machine, records in seen.items():
            units = statistics.median(record.quantity for record in records)
            now, fitted = (
                _time(field, it | _entries(it).get(machine, {}), units) for it in (old, new)
            )
            self._findings.setdefault(product, []).append(
                Finding(
                    what=field,
                    product=product,
                    operation=operation or None,
                    machine=machine,
                    quantity=units if field == "run_time" else None,
                    records=len(records),
                    now=now,
                    fitted=fitted,
                )
            )

    def _fit_yields(self) -> None:
        outputs = [it for it in self._log.outputs if self._terms(it.product, self._products)]
        counts = {key: len(own) for key, own in grouped(outputs, lambda it: it.product).items()}
        short = {key for key in counts if may_end_short(self._products[self._items[key].product])}
        for key, share in fit_yields(outputs, short).items():
            if counts[key] >= LEAST_RECORDS:
                name = self._items[key].product
                old = self._products[name].get("yield")
                self._fitted[name]["yield"] = (old or {"found": "while_running"}) | share
                now = Figure(mean=old["mean"], sd=old.get("sd", 0)) if old else None
                finding = Finding(
                    what="yield", product=name, records=counts[key], now=now, fitted=Figure(**share)
                )
                self._findings.setdefault(name, []).append(finding)

    def _for_product(self, name: str, findings: list[Finding]) -> Proposal:
        old = self._products[name]
        values = {key: value for key, value in self._fitted[name].items() if value != old.get(key)}
        return Proposal(findings=findings, values={"products": {name: values}})

    def _rule_of(self, setup: Record) -> tuple[str, str, str | None] | None:
        """The changeover that gives this setup its time, by the first match of a problem."""
        old, new = self._names(setup.previous), self._names(setup.product)
        pairs = [(a, b) for a in old for b in new]
        pairs += [*(("*", b) for b in new), *((a, "*") for a in old), ("*", "*")]
        keys = ((a, b, machine) for a, b in pairs for machine in (setup.machine, None))
        return next((key for key in keys if key in self._rules), None)

    def _names(self, key: str) -> list[str]:
        if not key or not (terms := self._terms(key, self._products)):
            return []
        product = self._items[key].product
        family = terms.get("family", self._products[product].get("family"))
        return [product, family] if family else [product]

    def _for_changeovers(
        self, by_rule: dict[tuple[str, str, str | None], list[Record]]
    ) -> Proposal:
        records = [Record(repr(key), 1, it.time) for key, own in by_rule.items() for it in own]
        hints = {
            repr(key): Hint(standard=mean_of(self._rules[key]["time"]) or None) for key in by_rule
        }
        rules, findings = {rule_key(rule): rule for rule in self._state.planner.changeovers}, []
        forecasts = Forecasts(records, hints) if records else None
        for key, own in by_rule.items():
            if forecasts and len(own) >= LEAST_RECORDS:
                rules[key] = self._rules[key] | {"time": forecasts.of(repr(key)).duration}
                findings.append(
                    Finding(
                        what="changeover",
                        before=key[0],
                        product=key[1],
                        machine=key[2],
                        records=len(own),
                        now=_figure(self._rules[key]["time"]),
                        fitted=_figure(rules[key]["time"]),
                    )
                )
        return Proposal(findings=findings, values={"changeovers": [*rules.values()]})

    def _for_machines(self) -> Iterator[Proposal]:
        repairs = grouped(self._log.repairs, lambda repair: repair.machine)
        for name, failures in fit_breakdowns(self._log).items():
            machine, count = self._state.machine(name), len(repairs.get(name, ()))
            if not machine or count < LEAST_RECORDS:
                continue
            old, new = machine.get("breakdowns"), failures._asdict()
            fields: dict[Literal["time_between", "repair_time"], str] = {
                "time_between": "mean_time_between",
                "repair_time": "repair_time",
            }
            findings = [
                Finding(
                    what=what,
                    machine=name,
                    records=count,
                    now=_figure(old[field]) if old else None,
                    fitted=_figure(new[field]),
                )
                for what, field in fields.items()
            ]
            yield Proposal(findings=findings, values={"machines": {name: {"breakdowns": new}}})


def _fields(field: str, fit: Fit) -> Data:
    return {field: fit.duration} | ({"fixed_time": fit.fixed_time} if field == "run_time" else {})


def _entries(terms: Data) -> dict[str, Data]:
    listed = ({"id": it} if isinstance(it, str) else dict(it) for it in terms.get("machines", ()))
    return {entry["id"]: entry for entry in listed}


def _figure(duration: float | Data) -> Figure:
    return Figure(mean=mean_of(duration), sd=math.sqrt(variance_of(duration)))


def _time(field: str, terms: Data, units: float) -> Figure:
    if field == "setup_time":
        return _figure(terms.get(field, 0))
    mean, variance = routings.run_moments(terms, units)
    return Figure(mean=mean, sd=math.sqrt(variance))


def _is_news(finding: Finding) -> bool:
    """Once a proposal is accepted, a further run or two must not bring it back."""
    if not (now := finding.now):
        return True
    fitted = finding.fitted
    slack = 0.005 if finding.what == "yield" else 0.03 * fitted.mean
    return abs(fitted.mean - now.mean) > slack or abs(fitted.sd - now.sd) > slack
