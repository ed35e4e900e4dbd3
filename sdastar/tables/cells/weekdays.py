"""Days of the week, as people write them."""

import re

from sdastar.tables.columns import vocabulary
from sdastar.tables.files.sheet import fold

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

# Short forms clash between languages ("do" is Thursday or Sunday), so each is tried whole.
_LANGUAGES = [vocabulary.names(days) for days in vocabulary.section("weekdays").values()]
_LETTERS = vocabulary.meanings("day_letters")


def numbers_in(text: str) -> set[int]:
    """The day numbers of a cell such as "1-5" or "1, 3, 5". Empty if it holds anything else."""
    found: set[int] = set()
    for ends in _spans(text):
        if len(ends) > 2 or not all(re.fullmatch("[0-7]", end) for end in ends):
            return set(map(int, text)) if re.fullmatch("1?2?3?4?5?6?7?", text) else set()
        found |= set(range(int(ends[0]), int(ends[-1]) + 1))
    return found


def days_in(text: str) -> set[int]:
    """The days that a cell names, with Monday as 0. Empty if it holds anything else."""
    if re.fullmatch("(?i)[01]{7}|[yjnx-]{7}", text):  # a mark for each day, from Monday on
        return {day for day, mark in enumerate(text.lower()) if mark in "1yjx"}
    spans = [[_LETTERS.get(word, word) for word in ends] for ends in _spans(text)]
    for language in _LANGUAGES:
        numbered = [[_day(word, language) for word in ends] for ends in spans]
        if all(len(ends) <= 2 and -1 not in ends for ends in numbered):
            return {
                (ends[0] + step) % 7
                for ends in numbered
                for step in range((ends[-1] - ends[0]) % 7 + 1)
            }
    return set()


def _spans(text: str) -> list[list[str]]:
    text = fold(text[:200]).replace("ł", "l")
    for pattern, meaning in vocabulary.section("days_restated").items():
        text = re.sub(pattern, meaning, text)
    parts = re.split(r"(?:[ ,;/&+|]|\b(?:and|und|et|y|e|en)\b)+", text.strip(" ,;"))
    return [part.split("-") for part in parts]


def _day(word: str, language: tuple[str, ...]) -> int:
    for number, name in enumerate(language):
        is_initial = word in ("l", "j", "v") and name.startswith(word)
        if word == DAYS[number] or is_initial or (len(word) > 1 and f"{name}s".startswith(word)):
            return number
    return -1
