"""Dates and times of day, as people write them."""

import contextlib
import re
import unicodedata
from datetime import date, datetime, time, timedelta, timezone

from sdastar.tables.columns import vocabulary
from sdastar.tables.files.sheet import Cell, fold

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = vocabulary.meanings("months")
_WEEKDAY = vocabulary.pattern("weekday")
_TIME = re.compile(
    r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?)? ?(?:([ap])\.? ?m\.?|uhr|h)?"
    r" ?(z|(?:utc|gmt)?(?:([-+])(\d\d?):?(\d\d)?)?)",
    re.ASCII,
)
_TIME_BEGINS = re.compile(
    r"(?:,? at |,? um |, ?| - | |(?<=\d)t)(?=\d\d?(?::\d|h\d| ?[ap]\.? ?m\b))"
)
_WEEK_WORD = r"(?:kw|cw|wk?|week|woche|sem(?:aine|ana)?|s|settimana|sett|v|vecka|uge|tydz)\.? ?-?"
_WEEK = re.compile(
    rf"(?:(\d{{4}})[-/ ]?)?{_WEEK_WORD}(\d\d?)(?:(?:[-/. ,']+| of )(\d{{4}}|\d\d))?", re.ASCII
)
_AT_ONCE = vocabulary.pattern("at_once")
_SERIALS = (32_874, 73_051)  # a spreadsheet's day numbers from 1990 to 2100


def is_serial(cell: Cell) -> bool:
    if isinstance(cell, str) and re.fullmatch(r"\d{5}([.,]\d+)?", cell, re.ASCII):
        cell = float(cell.replace(",", "."))
    return isinstance(cell, float) and _SERIALS[0] <= cell < _SERIALS[1]


def readings(cell: Cell) -> dict[str, date]:
    """The date or timestamp under each order of day, month and year that makes sense of it."""
    if isinstance(cell, date):
        return dict.fromkeys(ORDERS, cell) if cell.year > 1900 else {}
    if is_serial(cell):
        days = float(str(cell).replace(",", "."))
        moment = datetime(1899, 12, 30) + timedelta(seconds=round(days * 86400))
        return dict.fromkeys(ORDERS, moment.date() if days.is_integer() else moment)
    if isinstance(cell, float) and cell.is_integer():
        cell = f"{cell:.0f}"
    if not isinstance(cell, str) or len(cell) > 60:
        return {}
    text = _WEEKDAY.sub("", fold(unicodedata.normalize("NFKC", cell)))
    text = re.sub(r"^(\d{8})[t ]?(\d\d)(\d\d)(\d\d)?(?=$|[z+-])", _spread, text)
    text = re.sub(
        r"(?<=\d{4} )(\d\d?)\.(\d\d)(?:\.(\d\d))?$", lambda m: m[0].replace(".", ":"), text
    )
    day, *rest = _TIME_BEGINS.split(text, maxsplit=1)
    clock = _clock(rest[0]) if rest else None
    if rest and clock is None:
        return {}
    values: dict[str, date] = {}
    for order, (year, month, number) in _days(day).items():
        with contextlib.suppress(ValueError, OverflowError):
            if year > 1900:
                midnight = datetime(year, month, number, tzinfo=clock and clock[1])
                values[order] = midnight + clock[0] if clock else midnight.date()
    return values


def week_of(text: str) -> tuple[int | None, int] | None:
    """The year, if given, and the number of a calendar week such as "KW 12" or "2027-W12"."""
    text = re.sub(r"^(\d\d?)\. ?kw", r"kw \1", fold(text[:30]))
    found = _WEEK.fullmatch(re.sub(rf"^{_WEEK_WORD}(20\d\d)[-/.]?(\d\d?)$", r"\1w\2", text))
    if not found or not 1 <= int(found[2]) <= 53:
        return None
    year = found[1] or found[3]
    return _year(year) if year else None, int(found[2])


def monday_of(year: int | None, week: int, near: date) -> date | None:
    """An ISO week's first day. Without a year, the first such week from three months ago on."""
    for candidate in [year] if year else range(near.year - 1, min(near.year + 2, 9999)):
        with contextlib.suppress(ValueError):
            monday = date.fromisocalendar(candidate, week, 1)
            if 1900 < candidate < 9999 and (year or (near - monday).days <= 91):
                return monday
    return None


def is_at_once(text: str) -> bool:
    return bool(_AT_ONCE.fullmatch(fold(text[:30])))


def time_of_day(cell: Cell) -> timedelta | None:
    """Time since midnight, up to 24 hours, for a cell that holds no date."""
    if isinstance(cell, date) and cell.year <= 1900:  # how a spreadsheet holds 25:05
        cell = cell.time() if isinstance(cell, datetime) else timedelta(days=1)
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, str) and re.fullmatch(r"0[.,]\d{3,}|0[.,](25|5|75)", cell, re.ASCII):
        cell = float(cell.replace(",", "."))
    if isinstance(cell, float) and 0 <= cell < 1:
        cell = timedelta(days=cell)
    elif isinstance(cell, float):
        cell = f"{cell:g}"
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return timedelta(seconds=seconds) if 0 <= seconds <= 86400 else None
    if not isinstance(cell, str) or not 0 < len(cell) < 16:
        return None
    text = fold(unicodedata.normalize("NFKC", cell))
    text = {"noon": "12", "midnight": "0"}.get(text, text)
    text = re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", text)
    # 6.30 is on the clock and 6.5 is in hours. 6.25 or 6.50 could be either, and is refused.
    text = re.sub(r"^(\d\d?)[.,](00|15|30|45)(?!\d)", r"\1:\2", text)
    text = re.sub(r"^(\d\d?)[.,]([05])$", lambda m: f"{m[1]}:{int(m[2]) * 6:02}", text)
    clock = _clock(text)
    return clock[0] if clock and clock[1] is None else None


def _spread(compact: re.Match[str]) -> str:
    return "{} {}:{}:{}".format(*compact.groups("00"))


def _clock(text: str) -> tuple[timedelta, timezone | None] | None:
    if not (found := _TIME.fullmatch(text)):
        return None
    hour, minute, second = (int(found[group] or 0) for group in (1, 2, 3))
    if found[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found[4] == "p")
    since = timedelta(hours=hour, minutes=minute, seconds=second)
    offset = timedelta(hours=int(found[7] or 0), minutes=int(found[8] or 0))
    if max(minute, second) > 59 or since > timedelta(days=1) or offset > timedelta(hours=14):
        return None
    return since, timezone(-offset if found[6] == "-" else offset) if found[5] else None


def _days(text: str) -> dict[str, tuple[int, int, int]]:
    if re.fullmatch(r"(19|20|99)\d{6}", text, re.ASCII):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|[年月日]", " ", text)
    if not re.fullmatch(r"[a-z\d][a-z\d ,./\u2010-\u2015-]*", text, re.ASCII):
        return {}
    parts = re.findall(r"\d+|[a-z]+", text)
    numbers = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or any(len(number) not in (1, 2, 4) for number in numbers):
        return {}
    if len(numbers) == 2:
        month = _month(next(part for part in parts if part.isalpha()))
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return dict.fromkeys(ORDERS, (_year(year), month, int(day)))
    if len(numbers) < 3:
        return {}
    first, second, third = numbers
    year_first = (_year(first), int(second), int(third))
    if len(first) == 4:
        return dict.fromkeys(ORDERS, year_first)
    days = {
        "dmy": (_year(third), int(second), int(first)),
        "mdy": (_year(third), int(first), int(second)),
    }
    return days if len(third) == 4 else {**days, "ymd": year_first}


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 80 else 1900)
    return int(digits)


def _month(word: str) -> int:
    months = {number for name, number in _MONTHS.items() if len(word) > 2 and name.startswith(word)}
    return int(months.pop()) if len(months) == 1 else 0
