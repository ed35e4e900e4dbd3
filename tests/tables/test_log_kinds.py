"""Logs as plants keep them. Each must give the runs that really took place."""

import pytest

from tests.tables.books import faults
from tests.tables.logs import read, records

DAY = "2027-01-14"
TWO_RUNS = [(40, 90), (70, 150)]
# The same two runs, kept in different ways.
KINDS = {
    "a crew, one of whom books": f"""Job,Part,Employee,Clock in,Clock out,Qty
1,A,Ann,{DAY} 06:00,{DAY} 07:30,
1,A,Bo,{DAY} 06:10,{DAY} 07:20,40
2,A,Ann,{DAY} 08:00,{DAY} 10:00,70
2,A,Bo,{DAY} 08:30,{DAY} 10:30,0""",
    "a crew who each book the whole": f"""Job,Part,Worker,Start,End,Qty
1,A,Ann,{DAY} 06:00,{DAY} 07:30,40
1,A,Bo,{DAY} 06:00,{DAY} 07:30,40
2,A,Ann,{DAY} 08:00,{DAY} 10:30,70
2,A,Bo,{DAY} 08:00,{DAY} 10:30,70""",
    "a crew who each book their share": f"""Job,Part,Worker,Start,End,Qty
1,A,Ann,{DAY} 06:00,{DAY} 07:30,20
1,A,Bo,{DAY} 06:00,{DAY} 07:30,20
2,A,Ann,{DAY} 08:00,{DAY} 10:30,30
2,A,Bo,{DAY} 08:00,{DAY} 10:30,40""",
    "a crew with a start and a duration": f"""Auftrag;Artikel;Werker;Beginn;Dauer;Gutmenge
1;A;17;{DAY} 06:00;90;40
1;A;23;{DAY} 06:00;90;0
2;A;17;{DAY} 08:00;100;0
2;A;23;{DAY} 09:00;90;70""",
    "a crew with no clock times": f"""Date,Job,Part,Operator,Minutes,Qty
{DAY},1,A,Ann,90,40
{DAY},1,A,Bo,88,0
{DAY},2,A,Ann,150,0
{DAY},2,A,Bo,150,70""",
    "a crew with no order": f"""Part,Operator,Start,End,Qty
A,Ann,{DAY} 06:00,{DAY} 07:30,40
A,Bo,{DAY} 06:00,{DAY} 07:30,0
A,Ann,{DAY} 08:00,{DAY} 10:30,0
A,Bo,{DAY} 08:00,{DAY} 10:30,70""",
    "a handover": f"""Job,Part,Operator,Start,End,Qty
1,A,Ann,{DAY} 06:00,{DAY} 06:50,20
1,A,Bo,{DAY} 06:45,{DAY} 07:30,20
2,A,Bo,{DAY} 08:00,{DAY} 10:30,70""",
    "a pause for another job": f"""Job,Part,Start,End,Qty
1,A,{DAY} 06:00,{DAY} 07:00,
2,A,{DAY} 07:00,{DAY} 09:30,70
1,A,{DAY} 09:30,{DAY} 10:00,40""",
    "a quantity on the first row": "Job,Part,Minutes,Qty\n1,A,60,40\n2,A,150,70\n1,A,30,",
    "a pause with no order": "Part,Minutes,Qty\nA,60,\nA,30,40\nA,50,\nA,100,70",
    "the order's quantity on each row": "MO,Product,Duration,Quantity\n"
    "1,A,70,40\n1,A,20,40\n2,A,30,70\n2,A,120,70",
    "a column of pauses": f"""Part,Start,End,Break (min),Qty
A,{DAY} 06:00,{DAY} 08:00,30,40
A,{DAY} 08:00,{DAY} 10:30,,70""",
    "a pause within a run's hours": f"""Job,Part,Type,Start,End,Qty
1,A,Production,{DAY} 06:00,{DAY} 08:00,40
1,A,Lunch,{DAY} 07:00,{DAY} 07:30,
2,A,Production,{DAY} 08:00,{DAY} 10:30,70""",
    "child rows": "Orden,Producto,Duración,Cantidad\n1,A,60,10\n,,30,30\n2,A,50,0\n,,100,70",
    "child rows and a total": "Job,Part,Minutes,Qty\n1,A,60,10\n,,30,30\n2,A,150,70\n,,240,110",
    "child rows that keep the order": "Job,Part,Minutes,Qty\n1,A,60,10\n1,,30,30\n2,A,150,70",
    "a parent with only the quantity": f"""Job,Part,Qty,Start,End
1,A,40,,
,,,{DAY} 06:00,{DAY} 07:00
,,,{DAY} 07:10,{DAY} 07:40
2,A,70,,
,,,{DAY} 08:00,{DAY} 10:30""",
    "a parent that sums its children": "Job,Part,Minutes,Qty\n"
    "1,A,90,40\n,,60,\n,,30,\n2,A,150,70\n,,100,50\n,,50,20",
    "two operations of one order": "Job,Part,Operation,Minutes,Qty\n"
    "1,A,10,60,40\n1,A,20,30,40\n2,A,10,100,70\n2,A,20,50,70",
    "reasons for losses": """OF,Produit,Motif,Durée,Quantité
1,A,Attente matière,45,40
1,A,Temps productif,90,40
2,A,Temps productif,150,70
2,A,Nettoyage,20,70""",
    "a reason for ending a run": "Job,Part,Reason,Minutes,Qty\n"
    "1,A,Break,60,30\n1,A,,30,10\n2,A,,150,70",
    "slow running": "Job,Part,Loss,Minutes,Qty\n1,A,Productive,60,40\n1,A,Reduced speed,30,0\n"
    "2,A,Productive,150,70\n2,A,Material availability,25,0",
    "good and scrap": "Part,Minutes,OK pcs,NOK pcs\nA,90,36,4\nA,150,70,",
    "good and total": "Part,Minutes,Good count,Total count\nA,90,36,40\nA,150,70,70",
    "total and scrap": "Part,Minutes,Total count,Rejects\nA,90,40,4\nA,150,70,0",
    "a total that is the order's": "Part,Minutes,Good qty,Total qty\nA,90,40,500\nA,150,70,500",
    "good and produced": "Part,Minutes,Qty produced,Qty accepted\nA,90,40,36\nA,150,70,70",
    "kinds of defect": "Part,Minutes,Good,Scrap porosity,Scrap burr\nA,90,36,3,1\nA,150,70,,0",
    "kinds of defect and their sum": "Part,Minutes,Good,Scrap porosity,Scrap burr,All scrap\n"
    "A,90,36,3,1,4\nA,150,70,,0,0",
    "a column of states": "Job,Part,Status,Minutes,Qty\n1,A,Waiting,45,0\n1,A,Running,90,40\n"
    "2,A,Running,150,70\n2,A,Idle,10,",
    "a status that tells how a row ended": "Job,Part,Status,Minutes,Qty\n1,A,Paused,60,\n"
    "1,A,Completed,30,40\n2,A,Completed,150,70",
    "headings in camel case": "jobCardNo,SKUCode,plannedQty,itemGoodQty,stdRunMins,actualRunMins\n"
    "1,A,50,40,80,90\n2,A,80,70,99,150",
    "headings in snake case": f"""wo_ref,fg_code,tech_badge,run_started_ts,run_ended_ts,pcs_built
1,A,7,{DAY} 06:00,{DAY} 07:30,40
1,A,8,{DAY} 06:00,{DAY} 07:30,0
2,A,7,{DAY} 08:00,{DAY} 10:30,70""",
    "planned beside actual stamps": f"""Item,Planned start,Job started,Job finished,Units packed
A,{DAY} 05:00,{DAY} 06:00,{DAY} 07:30,40
A,{DAY} 07:00,{DAY} 08:00,{DAY} 10:30,70""",
    "a planned duration": "Part,Qty,Duration (planned),Start,End\nA,40,60,06:00,07:30\n"
    "A,70,99,08:00,10:30",
    "the order's quantity beside the good units": "Part,Minutes,Quantity,Parts passed QC\n"
    "A,90,500,40\nA,150,500,70",
    "a yield that is a share": "Part,Minutes,Yield,Qty\nA,90,0.97,40\nA,150,0.95,70",
    "good and total, and one kind of defect": "Part,Minutes,Good,Total qty,Other NG\n"
    "A,90,36,40,1\nA,150,70,70,",
    "time in and time out": "Part,Qty,Time In,Time Out\nA,40,06:00,07:30\nA,70,08:00,10:30",
    "stamps that hold no date": "Part,Qty,Start,End,Minutes\nA,40,1900-01-01 00:00:00,(null),90\n"
    "A,70,1900-01-01 00:00:00,(null),150",
    "durations that are all zero": "Part,Qty,Start,End,Minutes\nA,40,06:00,07:30,0\n"
    "A,70,08:00,10:30,0",
    "a heading with only a unit to go by": "Artikel;Antal godkända;Körtid (min)\nA;40;90\nA;70;150",
    "another time beside the stamps": "Part,Qty,Start,End,Overtime hours\nA,40,06:00,07:30,1\n"
    "A,70,08:00,10:30,2",
    "child rows with no order": "Part,Minutes,Qty\nA,60,40\n,30,\nA,50,70\n,100,",
    "codes for delays": "Job,Part,Delay code,Minutes,Qty\n1,A,No material,50,0\n1,A,,90,40\n"
    "2,A,,150,70",
    "German compounds": "Artikel-Nr.;Sollmenge;Gutstückzahl;Vorgabezeit;Maschinenlaufzeit (h)\n"
    "A;50;40;1;1,5\nA;80;70;2;2,5",
    "French headings": "N° OF;Code article;Qté produite;Durée de marche (min)\n"
    "1;A;40;90\n2;A;70;150",
    "Italian headings": "Codice articolo;Pezzi conformi;Tempo macchina (ore);Ore di attesa\n"
    "A;40;1,5;0,5\nA;70;2,5;",
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_way_of_keeping_a_log_gives_the_same_runs(kind):
    assert records(KINDS[kind]) == (TWO_RUNS, [])


@pytest.mark.parametrize(
    "kind", [k for k in KINDS if k.startswith(("good and", "total and", "kinds of"))]
)
def test_any_two_counts_give_the_good_units(kind):
    assert [output[1:] for output in read(KINDS[kind])[0].outputs] == [(36, 40), (70, 70)]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("a crew who each book the whole", "so do their equal quantities"),
        ("a crew who each book their share", "their quantities add up"),
        ("the order's quantity on each row", "repeats its 'Quantity', which counts once"),
        ("child rows", "2 rows (3, 5): a row with no product belongs to the order above"),
        ("a pause for another job", "row 2: time with no quantity counts toward the run"),
        ("another time beside the stamps", "'Overtime hours' looks like a time, but is not used"),
        ("a total that is the order's", "'Total qty' is not each row's good units and scrap"),
    ],
)
def test_what_was_assumed_is_said(kind, words):
    assert words in read(KINDS[kind])[1]


def test_pallets_of_one_size_add_up():
    history = "Job,Part,Minutes,Qty\n1,A,40,20\n1,A,50,20\n2,A,45,20\n2,A,60,20\n2,A,45,20"
    assert records(history)[0] == [(40, 90), (60, 150)]


def test_the_orders_own_start_and_end_on_each_row_are_no_crew():
    span = f"{DAY} 06:00,{DAY} 09:00"
    history = f"Job,Part,Start,End,Minutes,Qty\n1,A,{span},60,25\n1,A,{span},30,15"
    assert records(history)[0] == [(40, 90)]


def test_an_idle_machine_is_no_child_of_the_order_above():
    history = "Job,Part,Machine,Minutes,Qty\n1,A,M1,90,40\n,,M1,200,\n2,A,M1,150,70"
    assert records(history)[0] == TWO_RUNS


def test_breakdowns_are_rows_or_a_column():
    rows = """Machine,Part,Type,Reason,Minutes,Qty
M1,A,Run,,90,40
M1,,Down,Motor fault,25,
M2,,Down,No operator,60,
M2,A,Run,,150,70"""
    log, _ = read(rows)
    assert log.repairs == [("M1", 25)]
    for heading, minutes in (("Duration", 115), ("Run time", 90)):
        log, said = read(f"Part,{heading},Downtime,Qty\nA,{minutes},25,40")
        assert [(run.time, run.downtime) for run in log.runs] == [(90, 25)]
        assert "include" in said


def test_a_resource_may_be_a_worker_and_a_line_an_orders_line():
    worker = "Part,Resource,Resource 2,Minutes,Qty\nA,E7,Lathe 1,90,40\nA,E9,Lathe 2,150,70"
    assert [run.machine for run in read(worker)[0].runs] == ["Lathe 1", "Lathe 2"]
    line = "Order,Line,Part,Minutes,Qty\n7,1,A,90,40\n7,2,B,150,70\n8,1,A,90,40"
    assert {run.machine for run in read(line)[0].runs} == {""}
    machine = line.replace("8,1", "8,2")
    assert {run.machine for run in read(machine)[0].runs} == {"1", "2"}


@pytest.mark.parametrize(
    ("first", "second", "units", "are_steps"),
    [
        ("Saw", "Drill", 2, True),
        ("M1", "M2", 4, True),
        ("M1", "M2", 9, False),
        ("Press 1", "Press 2", 4, False),
    ],
)
def test_steps_are_told_from_an_order_that_is_shared_out(first, second, units, are_steps):
    rows = "".join(f"{job},A,{first},9,4\n{job},A,{second},7,{units}\n" for job in (1, 2))
    log, said = read(f"Job,Part,Machine,Minutes,Qty\n{rows}")
    assert log.has_steps == are_steps
    assert ("2 of its 2 orders were on several machines" in said) != are_steps


@pytest.mark.parametrize(
    ("heading", "words"),
    [("Held as waste", "looks like scrap"), ("Status", "looks like a status")],
)
def test_an_unused_column_that_could_matter_is_named(heading, words):
    assert f"'{heading}' {words}" in read(f"Part,Minutes,Qty,{heading}\nA,90,40,x")[1]


def shift_log(labels, *outputs):
    """One row a shift; each output is a list of (order, product, quantity)."""
    rows = [
        f"2027-01-{11 + at // len(labels)},{labels[at % len(labels)]},{order},{product},{quantity}"
        for at, shift in enumerate(outputs)
        for order, product, quantity in shift
    ]
    return "\n".join(["Date,Shift,Job,Part,Qty", *rows])


RUN = [[(1, "A", 0)], [(1, "A", 100)], [(1, "A", 500)], [(1, "A", 460)], [(1, "A", 200)]]


@pytest.mark.parametrize(
    ("labels", "shifts", "hours"),
    [
        (["1", "2", "3"], None, 8),
        (["Früh", "Spät", "Nacht"], None, 8),
        (["Day", "Night"], None, 12),
        (["Early", "Late"], None, 8),
        (["06:00-16:00", "16:00-02:00"], None, 10),
        (["A", "B"], "Days,From,To\nMon-Fri,06:00,13:00\nMon-Fri,13:00,20:00", 7),
        (["A", "B"], "Days,From,To\nMon-Fri,06:00,21:00", 7.5),
    ],
)
def test_a_run_over_many_shifts_goes_at_the_speed_of_its_whole_ones(labels, shifts, hours):
    header, *rows = shift_log(labels, *RUN).splitlines()
    for order in (rows, rows[::-1]):
        runs, _ = records("\n".join([header, *order]), shifts)
        assert runs == [(1260, pytest.approx(1260 * hours / 8))]


def test_what_is_left_of_a_shared_shift_is_a_setup():
    outputs = [[(0, "A", 480)]]
    for order in range(4):
        old, new = ("A", "B") if order % 2 == 0 else ("B", "A")
        outputs += [[(order, old, 480)], [(order, old, 100), (order + 1, new, 260)]]
    outputs += [[(4, "A", 480)], [(4, "A", 20)]]
    runs, setups = records(shift_log("123", *outputs))
    assert all(quantity == minutes for quantity, minutes in runs)
    assert setups == [120] * 4


def test_a_run_that_fills_no_shift_only_bounds_its_time():
    log, said = read(shift_log("123", *RUN, [(2, "A", 10)], [(3, "B", 60)]))
    assert [(run.product, run.is_upper_bound) for run in log.runs] == [("A", False), ("B", True)]
    assert "no run of 'B' fills a whole shift" in said


def test_shifts_without_dates_are_refused():
    [fault] = faults(history="Shift,Part,Qty\n1,A,100\n2,A,120")
    assert "needs a duration, or else a date" in fault.detail


def test_each_machines_own_shifts_count():
    shifts = "Machine,Days,From,To\nM1,Mon-Fri,06:00,14:00\nM2,Mon-Fri,06:00,22:00"
    span = f"{DAY} 13:00,2027-01-15 07:00"
    history = f"Machine,Part,Start,End,Qty\nM1,A,{span},1\nM2,A,{span},2"
    assert records(history, shifts)[0] == [(1, 120), (2, 600)]


def test_a_quantity_without_its_time_does_not_speed_up_the_run():
    log, said = read("Job,Part,Minutes,Qty\n1,A,,25\n1,A,90,40")
    assert [(run.quantity, run.time) for run in log.runs] == [(40, 90)]
    assert "left out row 2: a quantity with no time" in said


def test_an_unknown_heading_is_the_quantity_if_the_times_rise_with_it():
    runs = [(40, 90), (70, 150), (20, 50), (90, 185), (55, 120), (30, 70)]
    rows = [f"A,{time},{quantity},{180 + at % 2}" for at, (quantity, time) in enumerate(runs)]
    assert records("\n".join(["Part,Minutes,Loaves,Oven", *rows]))[0] == runs
    rows = [f"A,{time},{180 + at % 2}" for at, (_, time) in enumerate(runs)]
    assert {run.quantity for run in read("\n".join(["Part,Minutes,Oven", *rows]))[0].runs} == {1}
