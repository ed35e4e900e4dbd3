"""What an import takes and gives."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field

from sdastar.schema.base import Part, quoted, refusal
from sdastar.schema.errors import Choice
from sdastar.schema.problem import Problem
from sdastar.schema.result import Notice
from sdastar.tables.columns.vocabulary import KINDS as KINDS
from sdastar.tables.columns.vocabulary import Kind as Kind
from sdastar.tables.profile import Profile, Settings, unknown_field, unknown_rule

# The tables that may come in several files, which are read as one.
REPEATABLE: tuple[Kind, ...] = ("orders", "products", "routings", "changeovers", "shifts")


class Upload(NamedTuple):
    """A file. Its name is for messages only: the content tells the format."""

    name: str
    data: bytes


Files = Mapping[str, Upload | Sequence[Upload]]


def _choice(example: str, fault_of: Callable[[str, str, str], str] | None = None) -> AfterValidator:
    """Checks a choice such as the example. `fault_of` takes its table, name and value."""

    def check(text: str) -> str:
        target, equals, value = text.partition("=")
        kind, dot, name = target.strip().lower().partition(".")
        if not equals or bool(dot) != bool(fault_of):
            detail = f"Write {quoted(text)} as in {example!r}."
        elif kind not in KINDS:
            detail = f"There is no table {quoted(kind)}. The tables are {', '.join(KINDS)}."
        elif not (detail := fault_of(kind, name, value.strip()) if fault_of else ""):
            return f"{kind}{dot}{name}={value.strip()}"
        raise refusal("invalid_value", detail)

    return AfterValidator(check)


_COLUMN = _choice("orders.deadline=Need by", lambda kind, field, _: unknown_field(kind, field))
_RULE, _SHEET = _choice("products.rows=operations", unknown_rule), _choice("orders=Open lines")


class Correction(Part):
    """A cell to read with another value, or a row to leave out. The place is a fault's."""

    file: str = Field(max_length=300)
    """The name of the file."""
    sheet: str | None = Field(None, max_length=300)
    """The sheet, if the file is a workbook."""
    row: int = Field(ge=1)
    """The row, counted from 1 as a spreadsheet does."""
    column: str | None = Field(None, max_length=300)
    """The column's heading. Without it the whole row is left out."""
    value: str = Field("", max_length=1_000, coerce_numbers_to_str=True)
    """What the cell should hold."""
    was: str | None = Field(None, max_length=1_000)
    """What it holds now. If it holds anything else, the correction is refused."""


def _from_json(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return json.loads(value)
    except (ValueError, RecursionError):
        example = '{"file": "orders.csv", "row": 7, "column": "Due", "value": "2027-03-19"}'
        raise refusal("invalid_value", f"Write a correction as JSON, such as {example}.") from None


class ImportOptions(Settings):
    """What the tables do not say themselves. The warnings name each default taken."""

    start: str | None = Field(None, max_length=100)
    """When the plan begins, such as `2027-01-04T06:00`. By default now."""
    column: list[Annotated[str, _COLUMN]] = Field([], max_length=200)
    """Which column holds a field, as `orders.deadline=Need by`. `orders.status=` takes none."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read a date such as 05/01/2027, where its table does not settle it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of a number such as 1.200, where its table does not settle it."""
    sheet: list[Annotated[str, _SHEET]] = Field([], max_length=20)
    """Which sheet of a workbook holds a table, as `orders=Open lines`."""
    correction: list[Annotated[Correction, BeforeValidator(_from_json)]] = Field([], max_length=250)
    """JSON with `file`, `sheet`, `row`, `column`, `value`. Without `column` the row is left out."""
    rule: list[Annotated[str, _RULE]] = Field([], max_length=50)
    """What the rows of a table mean, as `products.rows=operations`."""
    profile: Profile | None = None
    """An earlier import's profile, as JSON. Nothing is then guessed. Other options overrule it."""

    def columns_of(self, kind: str) -> dict[str, str]:
        """Field to heading, for one table. The last choice for a field counts."""
        return _of_table(self.column, kind)

    def rules_of(self, kind: str) -> dict[str, str]:
        return _of_table(self.rule, kind)

    def sheet_of(self, kind: str) -> str | None:
        return dict(text.split("=", 1) for text in self.sheet).get(kind)


def _of_table(choices: list[str], kind: str) -> dict[str, str]:
    own = (text.partition(".")[2] for text in choices if text.startswith(f"{kind}."))
    return {name: value for name, _, value in (text.partition("=") for text in own)}


class Note(Notice):
    """A warning of an import, with its place and the choices that would settle it."""

    file: str | None = None
    """The file that it is about, if any."""
    sheet: str | None = None
    """Its sheet, if the file is a workbook."""
    choices: list[Choice] = Field(default_factory=list)
    """Other ways to read the tables."""


class TableLimits(BaseModel, frozen=True):
    """How large the files of an import may be."""

    max_unpacked_bytes: int = Field(
        64 * 1024**2, gt=0, description="Bytes of a text file, or of a workbook once unpacked."
    )
    max_rows: int = Field(100_000, gt=0, description="Rows of one table.")
    max_cells: int = Field(2_000_000, gt=0, description="Cells that the tables of a file span.")


class TableRead(BaseModel, use_attribute_docstrings=True):
    """One table, as it was understood."""

    kind: Kind
    """What the table holds."""
    file: str
    """The name of its file."""
    sheet: str | None
    """Its sheet, if the file is a workbook."""
    rows: int
    """Rows of data below the headings, before closed or unusable ones are left out."""
    headings: list[str]
    """All its headings, left to right."""
    columns: dict[str, str]
    """The heading that was taken for each field."""


class Imported(BaseModel, use_attribute_docstrings=True):
    """A problem made from tables."""

    problem: Problem
    """The problem, ready to post."""
    warnings: list[Notice]
    """Defaults taken, columns chosen, rows left out, and what each fitted time rests on."""
    tables: list[TableRead]
    """The tables that were read."""
    profile: Profile | None = None
    """Every choice that was made. Given to a later import, it reads the same layouts alike."""
