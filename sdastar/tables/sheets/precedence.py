"""Changeover rules of which the first match counts, as rules of which the most specific does."""

import itertools

from sdastar.tables.sheets.catalog import Catalog, Entry

# The problem's order of matching, as kinds of name (0 a product, 1 a family, 2 any) at each end.
_SPECIFICITY = ((0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1), (0, 2), (1, 2), (2, 2))


def ends_of(rule: Entry) -> tuple[str, str]:
    return rule.data["from"], rule.data["to"]


def pair_of(rule: Entry) -> tuple[str, str, str | None]:
    return rule.data["from"], rule.data["to"], rule.data.get("machine")


def by_specificity(rules: list[Entry], catalog: Catalog, most: int) -> list[Entry]:
    """`rules` come in their order of priority. The result gives each pair the same changeover."""
    names = dict.fromkeys(name for rule in rules for name in ends_of(rule))
    machines = list(dict.fromkeys([None, *(rule.data.get("machine") for rule in rules)]))
    if len(names) ** 2 * len(machines) > 4 * most:
        rules[0].table.fault(None, "priority", "too_large", "So many rules cannot have priorities.")
        return []
    # For each name, those that match it: as a product, as a family, and as any.
    levels: list[dict[str, tuple[str | None, ...]]] = [{}, {}, {"*": (None, None, "*")}]
    for name in names:
        if name in catalog.products:
            levels[0][name] = name, catalog.products[name].data.get("family"), "*"
        elif name != "*":
            levels[1][name] = None, name, "*"
    written: dict[tuple[str | None, str | None, str | None], Entry] = {}
    for machine in machines:
        firsts: dict[tuple[str | None, str | None], int] = {}
        for place, rule in enumerate(rules):
            if rule.data.get("machine") in (None, machine):
                firsts.setdefault(ends_of(rule), place)
        for a, b in reversed(_SPECIFICITY):
            for (old, olds), (new, news) in itertools.product(levels[a].items(), levels[b].items()):
                pairs = [(olds[i], news[j]) for i, j in _SPECIFICITY]
                if not (places := [firsts[pair] for pair in pairs if pair in firsts]):
                    continue
                rule = rules[min(places)]
                keys = ((*pair, where) for pair in pairs for where in (machine, None))
                so_far = next((written[key] for key in keys if key in written), None)
                if so_far is None or so_far.row is not rule.row:
                    ends = {"from": old, "to": new} | ({"machine": machine} if machine else {})
                    written[old, new, machine] = Entry(rule.data | ends, rule.table, rule.row)
    return list(written.values())
