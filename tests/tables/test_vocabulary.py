"""The vocabulary's steps name things in text, where a slip would only never match."""

import re

import pytest

from sdastar.tables.columns import vocabulary
from sdastar.tables.detection.signs import SIGNS
from sdastar.tables.detection.steps import ACTIONS

KEYS = {"among", "has", "lacks", "if", "unless", "only", "field", "adds", "shares", "drops", "unit"}
KEYS |= {"note", "code", "what", "so", "asks", "offers", "do"}
SOURCES = {"all", "unused", "spares", "headings", "clue"}


@pytest.mark.parametrize("kind", vocabulary.KINDS)
def test_steps_name_only_what_there_is(kind):
    fields = set(vocabulary.FIELDS[kind])
    # A step that tables share may name the fields of any of them.
    any_fields = fields.union(*vocabulary.FIELDS.values())
    shared = vocabulary.section("steps", "common").values()
    parts = {f"<{name}>" for name in vocabulary.section("parts", "common")}
    patterns = vocabulary.section("patterns")
    words = {*SIGNS, *parts, "not", "and", "or", "is_chosen", "FIELD"}
    words |= {f"{some}:{name}" for some in ("any", "all") for name in patterns}

    for rule in (rule for rule in vocabulary.section("kinds", "common") if rule["kind"] == kind):
        conditions = f"{rule.get('if', '')} {rule.get('unless', '')}"
        assert set(re.findall(r"[\w<>:]+", conditions)) <= fields | words
    for section in ("first_steps", "steps", "suspects"):
        for step in vocabulary.steps(section, kind):
            known = any_fields if step in shared else fields
            named = {key: set(re.findall(r"[\w<>:]+", str(step.get(key, "")))) for key in KEYS}
            assert step.keys() <= KEYS
            assert named["field"] | set(step.get("offers", ())) <= known
            assert named["among"] <= known | SOURCES
            assert named["if"] | named["unless"] <= known | words
            assert named["do"] <= ACTIONS.keys()
            assert set(re.findall(r"{(\w+)}", step.get("note", ""))) <= known | {"it"}
            re.compile(vocabulary.parts(step.get("has", "") + step.get("lacks", "")))
