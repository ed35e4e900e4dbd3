"""Tools that move, crews, lots, and the limit on making things early."""

import itertools
from datetime import date

import pytest

import sdastar
from tests.tables.books import faults, load, said, warned, workbook

PRODUCTS = "Product,Run time,Setup time,Tool,Machines\nA,2,30,T1,M1/M2\nB,3,30,T2,M2\n"
ORDERS = "Order,Product,Quantity,Deadline\n1,A,100,2027-03-19\n2,B,100,2027-03-19\n"
WEEK = ["mon", "tue", "wed", "thu", "fri"]
DAYTIME = {"shifts": [{"days": WEEK, "from": "06:00", "to": "22:00"}]}


def plant(options=None, **files):
    return load(options, **{"orders": ORDERS, "products": PRODUCTS} | files)


def part(imported, name):
    return imported.problem.model_dump(exclude_unset=True).get(name, [])


def crews_of(imported):
    return {own.id: (own.setup_crew, own.run_crew) for own in imported.problem.machines}


@pytest.mark.parametrize(
    "tools",
    [
        "Tool,Move time,Machine\nT1,45,M2\nT2,,M2\n",
        "Mould,Transport time (h),Presses,Mounted on\nT1,0.75,M1/M2,m2\nT2,,M2,\n",
        "Werkzeug;Umsetzzeit (min);Aktuelle Maschine\nT1;45;M2\nT9;45;M1\n",
    ],
)
def test_a_tool_moves_only_if_it_has_a_move_time(tools):
    imported = plant(tools=tools)

    assert part(imported, "tools") == [{"id": "T1", "move_time": 45, "machine": "M2"}]
    assert imported.problem.products[0].machines == ["M1", "M2"]


def test_the_option_moves_the_other_tools():
    tools = "Tool,Move time (min),Location\nT1,45,Tool room\n"
    imported = plant({"move_minutes": 30, "time_unit": "hours"}, tools=tools)

    assert part(imported, "tools") == [
        {"id": "T1", "move_time": 0.75},
        {"id": "T2", "move_time": 0.5},
    ]
    assert "'Tool room' is no machine" in said(imported)


@pytest.mark.parametrize(
    ("crews", "shifts"),
    [
        ("Crew,Count,Days,From,To\nSetters,2,Mon-Fri,06:00,22:00\n", None),
        ("Team,Headcount,Days,Shift\nSetters,2,Mon-Fri,06:00-22:00\n,0,Sat,06:00-12:00\n", None),
        ("Name,Role,Days,Hours\nAna,Setters,1-5,6-22\nBo,SETTERS,1-5,6-22\n", None),
        ("Crew,Members\nSetters,2\n", "Crew,Days,From,To\nSetters,Mon-Fri,6,22\n,daily,0,24\n"),
        ("Crew,Members\nSetters,2\n", "Resource,Days,From,To\nSetters,Mon-Fri,6,22\n,daily,0,24\n"),
        (
            "Crew,Size,Shift\nSetters,2,Day\n",
            "Shift,Days,From,To\nDay,1-5,6,22\nNight,1-5,22,6\nWeekend,6-7,6,6\n",
        ),
        (
            "Crew,Size,Calendar\nSetters,2,Day\n",
            "Calendar,Days,From,To\nDay,Mon-Fri,6,22\nPlant,daily,0,24\n",
        ),
    ],
)
def test_each_way_to_give_a_crew_and_its_shifts(crews, shifts):
    imported = plant(crews=crews, shifts=shifts)

    assert part(imported, "crews") == [{"id": "Setters", "count": 2, "calendar": DAYTIME}]
    assert crews_of(imported) == {"M1": ("Setters", None), "M2": ("Setters", None)}
    assert "Each machine works round the clock" in said(imported)


def test_the_machines_or_the_crews_say_who_serves_whom():
    crews = "Crew,Count\nRed,1\nBlue,3\nGrey,1\n"
    named = plant(crews=crews, machines="Machine,Setup crew,Operators\nM1,red,Blue\nM2,,Blue\n")
    tasks = "Crew,Count,Task,Machines\nRed,1,setup,M1\nBlue,3,run,all\nRed,0,setup,M2\n"
    served, alone = plant(crews=tasks), plant({"machine": "M2"}, crews=tasks)

    assert crews_of(named) == crews_of(served) == {"M1": ("Red", "Blue"), "M2": (None, "Blue")}
    assert [crew.id for crew in alone.problem.crews] == ["Blue"]
    assert "No machine needs the crew 'Grey'" in warned(named, "check_rows")
    [fault] = faults(
        orders=ORDERS, products=PRODUCTS, crews=crews, machines="Machine,Run crew\nM1,Bleu\nM2,\n"
    )
    assert (fault.row, fault.column, fault.code) == (2, "Run crew", "unknown_crew")


def test_a_persons_name_beside_a_machine_is_no_crew():
    imported = plant(machines="Machine,Operator\nM1,Ana\nM2,Bo\n")

    assert not imported.problem.crews
    assert "'Operator' looks like a crew" in warned(imported, "column_unused")


def test_the_setters_of_two_shifts_are_one_crew_of_the_smaller_size():
    crews = "Crew,Count,From,To\nEarly setters,3,06:00,14:00\nLate setters,2,14:00,22:00\n"
    imported = plant(crews=crews)

    [crew] = imported.problem.crews
    assert (crew.count, [own.to for own in crew.calendar.shifts]) == (2, ["14:00", "22:00"])
    assert "2 to 3 members" in warned(imported, "check_rows")


@pytest.mark.parametrize(
    ("crews", "column"),
    [
        ("Crew,Count\nSetters,1.5\n", "Count"),
        ("Crew,Count\nSetters,5000\n", "Count"),
        ("Crew,Count,Calendar\nSetters,1,Days\n", "Calendar"),
        ("Crew,Count,Days,From,To\nSetters,1,Mon,06:00,late\n", "To"),
    ],
)
def test_a_crews_fault_names_its_cell(crews, column):
    [fault] = faults(orders=ORDERS, products=PRODUCTS, crews=crews)

    assert (fault.file, fault.row, fault.column) == ("crews", 2, column)


def test_a_crew_that_never_meets_its_machines_is_a_fault_of_the_crews():
    crews, shifts = "Crew,Days,From,To\nSetters,Sat,6,14\n", "Days,From,To\nMon-Fri,6,14\n"
    found = faults(orders=ORDERS, products=PRODUCTS, crews=crews, shifts=shifts)

    assert {(fault.file, fault.code) for fault in found} == {("crews", "no_common_hours")}


def test_a_table_of_crews_is_known_by_its_columns_or_its_sheet():
    rows = [["Team", "People", "Days", "From", "To"], ["Setters", 2, "Mon-Fri", "6:00", "22:00"]]
    text = "\n".join(",".join(map(str, row)) for row in rows)

    by_columns = load(files=[ORDERS, PRODUCTS, text])
    by_sheet = plant(workbook=workbook(Crews=rows, Notes=[["none"]]))

    assert part(by_columns, "crews") == part(by_sheet, "crews")
    assert part(by_sheet, "crews") == [{"id": "Setters", "count": 2, "calendar": DAYTIME}]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("Team,Days,From,To,Headcount\nA,Mon-Fri,06:00,14:00,5\n", "shifts"),
        ("Press,Team,Capacity,Status\nM1,Red,1,active\nM2,Blue,1,active\n", "machines"),
    ],
)
def test_a_column_of_teams_makes_no_table_of_crews(text, kind):
    assert kind in [table.kind for table in load(files=[ORDERS, PRODUCTS, text]).tables]


def test_the_option_setters():
    imported = plant({"setters": " 2\xa0Mon-Fri, 06:00-22:00"})
    gone = load({"setters": "0"}, base=imported.problem)
    [fault] = faults({"setters": "two by day"}, orders=ORDERS, products=PRODUCTS)

    assert part(imported, "crews") == [{"id": "Setters", "count": 2, "calendar": DAYTIME}]
    assert crews_of(gone) == {"M1": (None, None), "M2": (None, None)}
    assert fault.pointer == "#/setters"


def test_a_base_keeps_its_tools_crews_and_price_of_time():
    first = plant({"setters": "2 Mon-Fri 06:00-22:00", "move_minutes": 30, "time_cost": "auto"})
    assert first.problem.time_cost == "auto"
    data = first.problem.model_dump(exclude_unset=True) | {"time_cost": {"setup": 0.1}}

    options = {"time_unit": "hours", "time_cost": "auto"}
    base = sdastar.Problem.model_validate(data)
    later = load(options, base=base, machines="Machine\nM1\nM2\n")

    assert [tool.move_time for tool in later.problem.tools] == [0.5, 0.5]
    assert (part(later, "crews"), crews_of(later)) == (part(first, "crews"), crews_of(first))
    assert later.problem.time_cost.setup == pytest.approx(6)


def test_an_import_without_a_price_of_time_recommends_one():
    def notes(imported):
        return " ".join(note.message for note in imported.warnings if note.code == "time_cost")

    unpriced, priced = plant({}), plant({"time_cost": "auto"})

    assert unpriced.problem.time_cost is None
    assert "Set the option time_cost to 'auto'" in notes(unpriced)
    assert "Set the option" not in notes(priced)


def test_the_least_lot_of_a_product_or_an_order():
    products = "Product,Run time,Min lot,Scrap %,Scrap found\nA,2,40,,\nB,3,50,4,after run\n"
    orders = "Product,Qty,Unit,Due,Mindestlosgröße\nA,9,dozen,2027-03-19,2\nB,9,,2027-03-19,2\n"
    imported = plant(products=products, orders=orders)

    assert [own.min_lot for own in imported.problem.products] == [40, None]
    assert [own.min_lot for own in imported.problem.orders] == [24, None]
    assert "Orders for 'B' are not split" in said(imported)


def test_a_release_allows_for_the_run_on_the_calendar():
    """Ten hours of work end on Monday at 10:00, two days early, if they begin on Friday at 8:00."""
    orders = """Order,Product,Quantity,Completed,Deadline,Release,Blocked by
plain,A,300,,2027-03-17 10:00,,
own release,A,300,,2027-03-17 10:00,2027-03-16,
begun,A,300,7,2027-03-17 10:00,,
urgent,A,300,,2027-03-03 10:00,,
part,A,300,,2027-03-17 10:00,,
whole,A,300,,2027-03-17 10:00,,part
never,A,300,,2035-12-31 10:00,,
"""
    imported = plant({"days_early": 2}, orders=orders, shifts="Days,From,To\nMon-Fri,06:00,14:00\n")

    assert {order.id: order.release for order in imported.problem.orders if order.release} == {
        "plain": "2027-03-12T08:00",
        "own release": "2027-03-16",
        "whole": "2027-03-12T08:00",
    }


def test_an_order_that_is_held_back_ends_so_many_days_early():
    routing = """Product,Step,Machine,Run time,Wait time (h),Subcontracted,Lead time
A,10,Saw,4,5,,
A,20,Plater,,,yes,3
A,30,Bench,9,,,
"""
    shifts = "Days,From,To\nMon-Fri,06:00,14:00\n"
    orders = "Order,Product,Quantity,Deadline\n1,A,100,2027-04-02 12:00\n"
    problem = load({"days_early": 3}, orders=orders, products=routing, shifts=shifts).problem

    result = sdastar.evaluate(problem, {"sequences": {"Saw": ["1/10"], "Bench": ["1/30"]}})

    assert result.orders[0].completion.quantiles[0].at.isoformat() == "2027-03-30T12:00:00+02:00"


def stamped_log(setup_hours, machines=("M1", "M2")):
    """Three weeks in which a run ends in each shift, Monday to Friday."""
    rows = ["Machine,Product,Kind,Quantity,Start,End"]
    days = [day for day in range(1, 20) if date(2027, 2, day).weekday() < 5]
    for day, hour in itertools.product(days, (2, 8, 16)):
        machine, at = machines[day % len(machines)], f"2027-02-{day:02} {{:02}}:00".format
        rows += [f"{machine},A,setup,,{at(hour - 1)},{at(hour)}"] * (hour in setup_hours)
        rows.append(f"{machine},A,run,{100 + day},{at(hour)},{at(hour + 3)}")
    return "\n".join(rows)


def test_a_log_offers_moving_tools_and_setters_until_they_are_taken():
    history = stamped_log({8, 16})
    first = plant(history=history)
    taken = plant({"move_minutes": 30, "setters": "1 Mon-Fri 06:00-22:00"}, history=history)

    assert "1 of its 1 tools ran on more than one machine" in warned(first, "tools_move")
    assert "move_minutes to '30'" in warned(first, "tools_move")
    assert "none of its 30 setups began 22:00-06:00" in warned(first, "no_setups_in_shift")
    assert "setters to '1 Mon-Fri 06:00-22:00'" in warned(first, "no_setups_in_shift")
    assert not warned(taken, "tools_move") + warned(taken, "no_setups_in_shift")


@pytest.mark.parametrize(
    "history",
    [stamped_log({2, 8, 16}, ["M1"]), "\n".join(stamped_log({8, 16}, ["M1"]).split("\n")[:16])],
    ids=["setups at all hours", "too few to tell"],
)
def test_a_log_that_shows_neither_offers_nothing(history):
    imported = plant(history=history)

    assert not warned(imported, "tools_move") + warned(imported, "no_setups_in_shift")


def test_a_log_of_shifts_goes_by_its_marks_of_a_change():
    """Each mould is changed at the end of a late shift, so its first units come at night."""
    rows = ["Date,Shift,Machine,Product,Good qty,Mould changed"]
    for turn in range(3 * 28):
        product, is_change = "AB"[(turn + 1) // 6 % 2], turn % 6 == 4
        rows.append(f"2027-02-{turn // 3 + 1:02},{turn % 3 + 1},M2,{product},200,{'x' * is_change}")

    note = warned(plant(history="\n".join(rows)), "no_setups_in_shift")

    assert "none of its 14 setups began 06:00-14:00 or 22:00-06:00" in note
    assert "'1 Mon-Sun 14:00-22:00'" in note
