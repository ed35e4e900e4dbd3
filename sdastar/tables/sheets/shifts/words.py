"""The words by which a row of the shifts table says what it is. They match folded text."""

from sdastar.tables.columns import vocabulary

SAYS_CLOSED = vocabulary.pattern("says_closed")
# A weekly row must say so with a whole cell: "not on holidays" or "after lunch" is a shift.
IS_STOP = vocabulary.pattern("is_stop")
SAYS_OVERTIME = vocabulary.pattern("says_overtime")
SAYS_WORK = vocabulary.pattern("says_work")
# As in "no overtime" or "maintenance cancelled".
DENIED = vocabulary.pattern("denied")
SAYS_SOME_WEEKS = vocabulary.pattern("says_some_weeks")


def meaning_of(text: str, *, may_be_work: bool) -> str | None:
    if SAYS_OVERTIME.search(text):
        return "overtime"
    if SAYS_CLOSED.search(text):
        return "closed"
    return "work" if may_be_work and SAYS_WORK.search(text) else None
