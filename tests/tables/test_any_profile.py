"""Whatever a profile says of a table, the answer is a problem or a list of faults."""

import csv
import io

from hypothesis import given, settings
from hypothesis import strategies as st

from sdastar import Limits
from sdastar.tables import ImportOptions, Profile, TableLimits, Upload
from sdastar.tables.columns import vocabulary
from sdastar.tables.preview import preview_import
from tests.tables.test_fuzz import CELLS, SOUND

TABLES = SOUND | {
    "orders": SOUND["orders"] | {"Product": "A", "Op": "10", "Machine": "M1"},
    "routings": {"Product": "A", "Op": "10", "Machine": "M1", "Run time": "2"},
    "history": SOUND["history"] | {"Order": "1"},
}
OTHERS = {
    "products.csv": "Product,Run time\n0815,3\n",
    "routings.csv": "Item,Op,Machine,Run time\nA,10,M1,1\nA,20,M2,1\n",
    "orders.csv": "Order,Item,Qty,Due\n1,0815,5,2027-03-19\n2,A,5,2027-03-19\n",
}


def preview(files, **options):
    uploads = [Upload(name, text.encode()) for name, text in files.items()]
    options = ImportOptions(start="2027-03-01", timezone="UTC", completed_from="log", **options)
    found = preview_import({"files": uploads}, options, Limits(), TableLimits(), None)
    assert (found.problem is None) == bool(found.faults)
    assert len(found.samples) == len(found.profile.tables)
    return found


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.sampled_from(sorted(TABLES)), st.data())
def test_any_edit_of_a_proposed_profile(kind, data):
    headings = [*TABLES[kind], "X", "Y"]
    cells = [
        st.just(sound) | st.just(sound) | st.just("20") | CELLS for sound in TABLES[kind].values()
    ]
    rows = data.draw(st.lists(st.tuples(*cells, CELLS, CELLS), max_size=4))
    csv.writer(out := io.StringIO()).writerows([headings, *rows])
    files = OTHERS | {"table.csv": out.getvalue()}
    preview(files)
    bare = {"file": "table.csv", "kind": kind}
    proposed = preview(files, profile=Profile(format=1, tables=[bare])).profile
    entry = next(own for own in proposed.tables if own.file == "table.csv").model_dump()

    heading = st.sampled_from(headings)
    fields = st.dictionaries(
        st.sampled_from(sorted(vocabulary.FIELDS[kind])), st.lists(heading, max_size=2), max_size=4
    )
    rules = {
        name: st.sampled_from(list(own["values"])) for name, own in vocabulary.RULES[kind].items()
    }
    entry |= {
        "kind": kind,
        "columns": (entry["columns"] or {}) | data.draw(fields),
        "rules": data.draw(st.fixed_dictionaries({}, optional=rules)),
        "units": data.draw(
            st.dictionaries(heading, st.sampled_from(["hours", "factor", "percent"]), max_size=2)
        ),
    }
    preview(files, profile=Profile(format=1, tables=[entry]))
