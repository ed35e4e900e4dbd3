"""The changeovers table: a list of rules, or a matrix with "from" down and "to" across."""

import re
from fnmatch import fnmatchcase

from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.headings import LENGTHS, unit_of
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, Entry, loose, report_matches
from sdastar.tables.sheets.precedence import by_specificity, pair_of
from sdastar.tables.sheets.times import stated_time

_ANY = vocabulary.words("any_product")
_MOST_PATTERNS = 200


class Names:
    """Products, families and `*`."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.families = catalog.families()
        self.loose = dict.fromkeys(_ANY, "*") | {loose(own): own for own in sorted(self.families)}
        self.unknown: list[str] = []
        self.matches: dict[str, str] = {}
        self.patterns: dict[str, list[str]] = {}

    def find(self, text: str) -> str | None:
        if text in self.families or text in self.catalog.products:
            return text
        by_id = self.catalog.find(text, by_name=False) if text else None
        return (by_id or self.loose.get(loose(text)) or self.catalog.find(text)) if text else None

    def all_of(self, text: str) -> list[str]:
        """What a cell names: one name, a list such as "A, B", or a pattern such as "PT-.*"."""
        if name := self.find(text):
            self.matches[text] = text if name == "*" else name
            return [name]
        if text not in self.patterns and len(self.patterns) < _MOST_PATTERNS:
            self.patterns[text] = []
            for part in re.split(r" ?[,;|] ?", text[:200].strip("()^$")):
                found = [name] if (name := self.find(part)) else self._matching(part)
                self.patterns[text] += found
                self.unknown += [] if found or not part else [part]
        elif text not in self.patterns:
            self.unknown.append(text)
        return self.patterns.get(text, [])

    def report(self, table: Table) -> None:
        report_matches(table, self.matches, "names_matched")
        if self.unknown and self.catalog.complete:
            message = f"left out the rules for {listed(self.unknown)}: no such product or family."
            table.warn("rows_left_out", message)

    def _matching(self, part: str) -> list[str]:
        pattern = part.replace(".*", "*").replace("%", "*").casefold()
        for names in (sorted(self.families), self.catalog.products) if "*" in pattern else ():
            if found := [name for name in names if fnmatchcase(name.casefold(), pattern)]:
                return found
        return []


def read_matrix(table: Table, catalog: Catalog, most: int) -> list[Entry]:
    """A first column of machines may stand before the names."""
    names = Names(catalog)
    corner = table.columns["from"]
    filled = [at for at in range(corner + 1, len(table.headings)) if table.is_filled(at)]
    table.take("time", *filled)  # a product that is new needs no new profile
    if len(table.rows) * len(filled) > 4 * most:
        table.fault(None, None, "too_large", f"The limit is {most:,} changeovers. Use families.")
        return []
    machines.keep_chosen_machine(table, catalog)
    places = machines.named(table, catalog)
    named = next(iter(table.units.values()), None) or unit_of(table.text(table.header, corner))
    is_transposed = table.rule("rows") == "to"
    rules = []
    for place in filled:
        times = values.durations(table, place, LENGTHS.get(named or ""))
        for row in (row for row in table.rows if row.number in times):
            ends = [table.text(row, corner), table.text(table.header, place)]
            ends = ends[::-1] if is_transposed else ends
            rule = Entry({"time": stated_time(table.job, times[row.number])}, table, row)
            rules += _entries(rule, [*map(names.all_of, ends)], places.get(row.number))
    names.report(table)
    down, across = ("to", "from") if is_transposed else ("from", "to")
    table.assume(f"each row is a changeover {down}, and each column one {across}, its product.")
    return rules


def read_changeovers(table: Table, catalog: Catalog, most: int) -> list[Entry]:
    is_ranked = "priority" in table.columns  # as frePPLe's rules, in which a blank is any setup
    for row in table.rows if is_ranked else ():
        for place in (table.columns["from"], table.columns["to"]):
            if row.cells[place] == "" and table.has(row, "time"):
                row.cells[place] = "*"
    drop_notes(table, "from", ["to"])
    machines.keep_chosen_machine(table, catalog)
    places = machines.of_group(table, catalog, "matrix") | machines.named(table, catalog)
    names = Names(catalog)
    times, costs = values.durations(table, "time"), values.amounts(table, "cost")
    sds = values.durations(table, "sd", table.unit("time"))
    priorities = values.amounts(table, "priority", signed=True)
    rules: list[Entry] = []
    for row in sorted(table.rows, key=lambda row: priorities.get(row.number, 0)):
        table.require(row, "time")
        ends = [names.all_of(table.name(row, end)) for end in ("from", "to")]
        if len(rules) + len(ends[0]) * len(ends[1]) > most:
            table.fault(row, None, "too_large", f"The limit is {most:,} changeovers. Use families.")
            return []
        if (at := row.number) in times:
            rule = {"time": stated_time(table.job, times[at], sds.get(at))}
            rule |= {"cost": costs[at]} if at in costs else {}
            rules += _entries(Entry(rule, table, row), ends, places.get(at))
    names.report(table)
    if is_ranked:
        table.assume("of the rules that match, the one with the lowest priority counts.")
        return by_specificity(rules, catalog, most)
    return _without_covered(rules, names)


def _entries(rule: Entry, ends: list[list[str]], places: list[str] | None) -> list[Entry]:
    return [
        Entry({"from": old, "to": new, **rule.data, **where}, rule.table, rule.row)
        for old in ends[0]
        for new in ends[1]
        for where in ([{"machine": machine} for machine in places] if places else [{}])
    ]


def _without_covered(rules: list[Entry], names: Names) -> list[Entry]:
    """A rule that names its pair outright takes the place of one from a list or a pattern."""

    def is_outright(rule: Entry) -> bool:
        return not any(rule.text(end) in names.patterns for end in ("from", "to"))

    outright = {pair_of(rule) for rule in rules if is_outright(rule)}
    return [rule for rule in rules if is_outright(rule) or pair_of(rule) not in outright]
