"""A profile: every choice that an import makes, as plain data."""

import codecs
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from sdastar.schema.base import Flaw, Part, quoted, refusal, suggestion
from sdastar.schema.errors import Fault, InvalidInput
from sdastar.schema.limits import Limits
from sdastar.schema.moments import TimeUnit, Zone
from sdastar.schema.reading import parse_json, validate
from sdastar.tables.columns.vocabulary import FIELDS, KINDS, RULES, Kind

FORMAT = 1
MOST_BYTES = 1024**2
MOST_COLUMNS = 1_000
MOST_TABLES = 500

Name = Annotated[str, Field(max_length=50)]
Heading = Annotated[str, Field(min_length=1, max_length=300)]
Headings = Annotated[
    list[Heading],
    Field(max_length=MOST_COLUMNS),
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]
Unit = Literal[
    "milliseconds", "seconds", "minutes", "hours", "days", "weeks", "percent", "fraction", "factor"
]


def _check_encoding(name: str) -> str:
    try:
        "a".encode(name)
        if codecs.lookup(name).name not in ("idna", "punycode") and "escape" not in name.lower():
            return name
    except (LookupError, ValueError):
        pass
    raise refusal("invalid_value", f"{quoted(name)} is not an encoding. Try a name like 'cp1250'.")


Encoding = Annotated[str, Field(max_length=100), AfterValidator(_check_encoding)]


def unknown_field(kind: str, field: str) -> str:
    """What is wrong with the name of a field. Empty if nothing is."""
    if field in FIELDS[kind]:
        return ""
    detail = f"There is no field {quoted(field)} in {kind}.{suggestion(field, tuple(FIELDS[kind]))}"
    return f"{detail} The fields are {', '.join(FIELDS[kind])}."


def unknown_rule(kind: str, rule: str, value: object) -> str:
    """What is wrong with a rule or its value. Empty if nothing is."""
    if rule not in RULES[kind]:
        rules = ", ".join(RULES[kind]) or "none"
        return f"There is no rule {quoted(rule)} in {kind}. It has {rules}."
    if value in (known := list(RULES[kind][rule]["values"])):
        return ""
    return f"{rule} must be one of {', '.join(known)}, not {quoted(value)}."


class Settings(Part):
    """The options of an import that hold from one day to the next."""

    timezone: Zone | None = None
    """The plant's IANA time zone, such as `Europe/Berlin`. By default this computer's."""
    time_unit: TimeUnit | None = None
    """The problem's unit, and that of table times which name none. By default minutes."""
    encoding: Encoding | None = None
    """The code page of text files that are not Unicode, such as `cp1250`. By default detected."""
    machine: str | None = Field(None, max_length=200)
    """Plan this machine alone, from the rows that name it. By default all machines."""
    spread: float = Field(0, ge=0, le=2)
    """Sd ÷ mean of a lognormal, drawn per order, for each time that a table gives as one number."""
    yield_found: Literal["while_running", "after_run"] | None = None
    """When scrap is found, for products that do not say. By default `while_running`."""
    top_priority: Literal["smallest", "largest"] | None = None
    """Which number in a column of priorities is the most urgent. By default the smallest."""
    completed_from: Literal["orders", "log"] | None = None
    """With `log`, the good units that the log shows for an order count as completed."""
    no_deadline: Literal["refuse", "plan"] | None = None
    """What to do with an order that has no date. By default it is refused."""
    days_early: float | None = Field(None, ge=0, le=365)
    """Release each order so that it ends at most so many days before its deadline, on average."""
    move_minutes: float | None = Field(None, ge=0, le=1e6)
    """Let tools move between machines. It takes this long, where their table gives no time."""
    setters: str | None = Field(None, max_length=200)
    """A crew that every setup needs, as `2 Mon-Sat 06:00-22:00`. With `0` there is none."""
    time_cost: Literal["auto"] | None = None
    """Let the solver put a price on time. A base's own `time_cost` is kept."""


class TableProfile(Part):
    """How one file or sheet is read. It also fits files of other names with these headings."""

    file: str = Field(max_length=300)
    """The name of the file that it was made for."""
    sheet: str | None = Field(None, max_length=300)
    """The sheet, if that file is a workbook."""
    kind: Kind | Literal["ignored"]
    """What the table holds."""
    columns: dict[Name, Headings] | None = Field(None, max_length=100)
    """The headings of each field. Without this key, the columns are detected."""
    ignored: Headings = Field(default_factory=list)
    """The other headings. One that is in neither list is new, and gets a warning."""
    units: dict[Heading, Unit] = Field(default_factory=dict, max_length=MOST_COLUMNS)
    """The unit of the plain numbers under a heading. A time without one is in `time_unit`."""
    per: dict[Heading, Annotated[float, Field(ge=1e-6, le=1e9)]] = Field(
        default_factory=dict, max_length=MOST_COLUMNS
    )
    """How many pieces the run time under a heading is for."""
    rules: dict[Name, Name] = Field(default_factory=dict, max_length=20)
    """What the rows mean, such as `{"rows": "operations"}`."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year. A date that does not fit it is a fault."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. A number that does not fit it is a fault."""
    encoding: Encoding | None = None
    """The code page, if the file is text and not Unicode."""

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        if (kind := data.get("kind")) not in KINDS:
            return
        columns, rules = (data.get(key) for key in ("columns", "rules"))
        for field in list(columns)[:100] if isinstance(columns, dict) else ():
            if detail := unknown_field(kind, field):
                yield Flaw(("columns", field[:200]), "unknown_field", detail)
        for rule, value in list(rules.items())[:20] if isinstance(rules, dict) else ():
            if detail := unknown_rule(kind, rule, value):
                yield Flaw(("rules", rule[:200]), "invalid_value", detail)


def _check_format(number: int) -> int:
    if number != FORMAT:
        detail = f"This version reads profiles of format {FORMAT}, not {number}."
        raise refusal("unknown_format", detail)
    return number


class Profile(Part):
    """Every choice that an import makes. It holds names and numbers, and no code or pattern."""

    format: Annotated[int, Field(strict=True), AfterValidator(_check_format)]
    """The version of this format, which is 1."""
    options: Settings = Field(default_factory=lambda: Settings.model_validate({}))
    """The import's options, but for its start and its corrections."""
    tables: list[TableProfile] = Field(default_factory=list, max_length=MOST_TABLES)
    """An entry for each file or sheet."""


def read_profile(source: bytes | str, name: str = "profile") -> Profile:
    """A profile from JSON. Raises `InvalidInput` with every fault, each in the file `name`."""
    try:
        if len(source) > MOST_BYTES:
            detail = f"A profile may have {MOST_BYTES:,} bytes, and this has {len(source):,}."
            raise InvalidInput([Fault(code="too_large", detail=detail)])
        return validate(Profile, parse_json(source))
    except InvalidInput as error:
        for fault in error.faults:
            fault.file = name
        raise
