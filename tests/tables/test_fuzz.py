"""Whatever comes in, the answer is a problem or a list of faults, and a value is never misread."""

import csv
import io
from datetime import date, datetime

from hypothesis import given, settings
from hypothesis import strategies as st

from sdastar import InvalidInput, read_problem
from sdastar.tables import template_xlsx
from sdastar.tables.cells import dates, numbers
from sdastar.tables.columns.vocabulary import FIELDS
from tests.tables import fuzzing
from tests.tables.books import ORDERS, PRODUCTS, load

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

NOISE = st.text("0123456789.,:-+/ 'eTZhmpa²٣€", max_size=22)
CELLS = NOISE | st.sampled_from(
    [
        "", "0", "1", "7", "0815", "Träger 7", "*", "1.200", "2,5", "1e15", "1e-300", "Total",
        "2027-03-19", "04/03/2027", "9999-12-31", "9999-12-31 24:00", "1901-01-01 00:00+14:00",
        "2027-03-28 02:30", "06:00", "24:00", "Mon-Fri", "closed", "setup", "gamma", "h",
        "yes", "M1", "M1, M2", "KW 12", "50%", "Box", "week A", "6-14", "x" * 300,
    ]
)  # fmt: skip
SOUND = {
    "orders": {"Order": "1", "Product": "0815", "Quantity": "5", "Deadline": "2027-03-19"},
    "products": {"Product": "0815", "Run time": "2"},
    "machines": {"Machine": "M1"},
    "tools": {"Tool": "T1", "Cycle time": "9"},
    "changeovers": {"From": "*", "To": "0815", "Time": "5"},
    "shifts": {"Days": "Mon", "From": "06:00", "To": "14:00"},
    "history": {"Product": "0815", "Quantity": "5", "Start": "2027-01-14 06:00", "End": "09:00"},
}


def answer_or_faults(**files):
    try:
        problem = load(**files).problem
    except InvalidInput as error:
        assert error.faults
        assert all(fault.file or fault.pointer for fault in error.faults)
    else:
        assert read_problem(problem.model_dump_json()) == problem


@st.composite
def tables(draw):
    kind = draw(st.sampled_from(list(SOUND)))
    more = draw(
        st.lists(
            st.sampled_from([(*names, field)[0] for field, names in FIELDS[kind].items()]),
            max_size=4,
        )
    )
    cells = [st.just(sound) | st.just(sound) | CELLS for sound in SOUND[kind].values()]
    rows = draw(st.lists(st.tuples(*cells, *[CELLS] * len(more)), max_size=6))
    csv.writer(out := io.StringIO()).writerows([[*SOUND[kind], *more], *rows])
    return {"products": PRODUCTS, kind: out.getvalue()}


@settings(seeded, max_examples=300)
@given(tables())
def test_any_cells(files):
    answer_or_faults(**files)


@seeded
@given(
    st.sampled_from([ORDERS.encode(), ORDERS.encode("utf-16"), template_xlsx()]),
    st.integers(0, 20_000),
    st.binary(max_size=12),
    st.integers(0, 12),
)
def test_damaged_bytes(data, place, patch, cut):
    place %= len(data)
    answer_or_faults(workbook=data[:place] + patch + data[place + cut :], products=PRODUCTS)


def test_damaged_files_of_every_format_stay_under_a_cap_on_time_and_memory():
    assert fuzzing.failures({number: fuzzing.damaged_file(number) for number in range(200)}) == {}


@seeded
@given(NOISE | st.text(max_size=20) | st.floats())
def test_any_text_gives_sound_readings_or_none(cell):
    assert all(isinstance(value, date) for value in dates.readings(cell).values())
    found = [*numbers.of_cell(cell).values(), *numbers.span_readings(cell).values()]
    assert all(abs(value) < float("inf") for value in found)
    clock = dates.time_of_day(cell)
    assert clock is None or 0 <= clock.total_seconds() <= 86400


@seeded
@given(
    st.integers(-(10**12), 10**12),
    st.integers(0, 4),
    st.sampled_from([".,", ",.", ", ", ".'", "._"]),
)
def test_a_written_number_has_its_true_reading(whole, places, marks):
    value = whole / 10**places
    text = f"{value:,.{places}f}".translate(str.maketrans(".,", marks)).replace("_", "")
    assert numbers.readings(text)[marks[0]] == value


@seeded
@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2079, 1, 1)),
    st.sampled_from(
        [
            ("dmy", "%d.%m.%Y"),
            ("dmy", "%d/%m/%y"),
            ("mdy", "%m-%d-%Y"),
            ("mdy", "%b %d, %Y"),
            ("ymd", "%y/%m/%d"),
            ("dmy", "%A %d %B %Y"),
        ]
    ),
    st.sampled_from([" %H:%M", " %I:%M %p", "T%H:%M:00"]),
)
def test_a_written_timestamp_has_its_true_reading(moment, style, clock):
    text = moment.strftime(style[1] + clock)
    assert dates.readings(text)[style[0]] == moment.replace(second=0, microsecond=0)
