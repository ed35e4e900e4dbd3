"""Plants of several machines."""

from pathlib import Path

import pytest

from tests.tables.books import faults, load, products_of, said, warned

MACHINES = "Machine,Group\nL1,Small\nL2,Small\nL3,Large\n"
ORDER = "Order,Product,Qty,Due\n1,A,5,2027-03-19\n"


def where(imported):
    return {
        name: [own if isinstance(own, str) else own["id"] for own in data.get("machines", [])]
        for name, data in products_of(imported).items()
    }


@pytest.mark.parametrize(
    "products",
    [
        'Item,Run time,Allowed lines\nA,1,"L1, L2"\nB,2,L3',
        "Item,Run time,Eligible resources\nA,1,L1|L2\nB,2,L3",
        "Item,Run time,Can run on\nA,1,L1 or L2\nB,2,L3",
        "Item,Run time,work_centers\nA,1,L1 L2\nB,2,L3",
        'Item,Run time,Machines\nA,1,"L1\nL2"\nB,2,L3',
        "Artikel;Stückzeit;Mögliche Anlagen\nA;1;L1/L2\nB;2;L3",
        "Article;Temps de cycle;Lignes possibles\nA;1;L1 + L2\nB;2;L3",
        "Artículo;Tiempo de ciclo;Líneas\nA;1;L1 y L2\nB;2;L3",
        "Item,Run time,Primary machine,Alternative machine\nA,1,L1,L2\nB,2,L3,",
        "Item,Run time,Machine 1,Machine 2\nA,1,L1,L2\nB,2,L3,",
        "Item,Run time,Machines\nA,1,L1-L2\nB,2,L3",
        "Item,Run time,Machines\nA,1,L1 & 2\nB,2,L3",
        "Item,Run time,L1,L2,L3\nA,1,x,x,\nB,2,,,x",
        "Item,Workstation,Run time\nA,L1,1\nA,L2,3\nB,L3,2",
        "Item,Workstation,Run time\nA,L1,1\n,L2,3\nB,L3,2",
        "line_id,sku,units_per_hour\nL1,A,60\nL3,B,30\nL2,A,20",
        "Arbeitsplatz;Material;Stückzeit\nL1;A;1\nL2;A;3\nL3;B;2",
        "Codice articolo;Pressa;Tempo ciclo\nA;L1;1\nA;L2;3\nB;L3;2",
    ],
)
def test_the_products_name_their_machines(products):
    imported = load(products=products)
    assert where(imported) == {"A": ["L1", "L2"], "B": ["L3"]}
    assert sorted(machine.id for machine in imported.problem.machines) == ["L1", "L2", "L3"]


@pytest.mark.parametrize(
    ("machines", "products"),
    [
        (MACHINES, "Item,Run time,Machine\nA,1,Small\nB,2,l3"),
        (MACHINES, "Item,Run time,L1,L2,L3\nA,1,x,x,\nB,2,,,x"),
        (MACHINES, "Item,L1 (s),L2 (s),L3 (s)\nA,60,90,\nB,,,120"),
        (MACHINES, "Item,Run time,Where\nA,1,L1;L2\nB,2,L3"),
        ("Machine,Products\nL1,A\nL2,A\nL3,B", "Item,Run time\nA,1\nB,2"),
        ("Machine,Item,Cycle time\nL1,A,1\nL2,A,3\nL3,B,2", None),
    ],
)
def test_with_a_table_of_machines(machines, products):
    assert where(load(machines=machines, products=products)) == {"A": ["L1", "L2"], "B": ["L3"]}


def test_each_machine_keeps_what_differs_on_it():
    products = "Item,Machine,Run time,Setup time,Fixed time\nA,L1,1,20,5\nA,L2,3,20,8"
    assert products_of(load(products=products))["A"] == {
        "id": "A",
        "run_time": 1,
        "fixed_time": 5,
        "setup_time": 20,
        "machines": ["L1", {"id": "L2", "run_time": 3, "fixed_time": 8}],
    }


def test_a_column_of_rates_for_each_machine():
    found = products_of(load(products="Item,Line 1 (pcs/h),Line 2 (pcs/h)\nA,60,30"))["A"]
    assert found["machines"] == [{"id": "Line 1", "run_time": 1}, {"id": "Line 2", "run_time": 2}]


def test_a_machines_state_speed_and_breakdowns():
    machines = """Machine,Current product,Busy for (h),Speed %,MTBF (h),MTTR (min),Status
L1,A,2,100,40,30,Active
L2,,,80,,,Active
L3,,,,,,Out of service"""
    imported = load(machines=machines, products="Item,Run time\nA,2")
    first, second = imported.problem.machines
    assert (first.initial_product, first.busy_for, second.id) == ("A", 120, "L2")
    assert (first.breakdowns.mean_time_between, first.breakdowns.repair_time) == (2400, 30)
    assert products_of(imported)["A"]["machines"] == ["L1", {"id": "L2", "run_time": 2.5}]


def test_a_misspelt_machine_is_a_fault_at_its_cell():
    [fault] = faults(machines=MACHINES, products="Item,Run time,Machines\nA,1,L1;L22")
    assert (fault.code, fault.row, fault.column) == ("unknown_machine", 2, "Machines")


def test_an_order_that_no_machine_can_take_is_a_fault_at_its_row():
    [fault] = faults(
        machines=MACHINES,
        products="Item,Run time,Machine\nA,1,L1",
        orders="Order,Product,Qty,Due,Machine\n1,A,5,2027-03-19,L2",
    )
    assert (fault.file, fault.row, fault.column) == ("orders", 2, "Machine")


def test_orders_are_tied_to_machines_and_fixed_on_them():
    orders = "Order,Product,Qty,Due,Machine,Fixed\n1,A,5,2027-03-19,L2,yes\n2,A,5,2027-03-19,,"
    problem = load(machines=MACHINES, products="Item,Run time\nA,1", orders=orders).problem
    assert [order.machines for order in problem.orders] == [["L2"], None]
    assert problem.machines[1].fixed == ["1"]


def test_the_steps_of_a_routing_are_no_choice_of_machines():
    products = "Item,Operation,Work center,Run time\nA,10,Saw,1\nA,20,Drill,4"
    steps = products_of(load(products=products, orders=ORDER))["A"]["operations"]
    assert [(step["id"], step["machines"]) for step in steps] == [
        ("10", ["Saw"]),
        ("20", ["Drill"]),
    ]
    assert products_of(load({"machine": "Drill"}, products=products))["A"]["run_time"] == 4


def test_a_tool_gives_its_products_times_and_machines():
    imported = load(
        machines="Machine,Group\nL1,50\nL2,50\nL3,130",
        tools="Mould,Cycle time,Cavities,Machines\nT-1,24,4,50/80\nT-2,30,1,130",
        products="Item,Mould num,Mould list\nA,2,T-1/T-2\nB,1,T-2",
    )
    assert where(imported) == {"A": ["L1", "L2"], "B": ["L3"]}
    assert [(p.tool, p.run_time) for p in imported.problem.products] == [
        ("T-1", pytest.approx(0.1)),
        ("T-2", 0.5),
    ]
    assert "'A' can use several tools" in said(imported)
    assert "no machine is of the group '80'" in said(imported)


@pytest.mark.parametrize(
    "changeovers",
    ["Machine,From,To,Time\n,A,B,10\nL2,A,B,25", "Machine,From,A,B\n,A,,10\nL2,A,,25"],
    ids=["list", "matrix"],
)
def test_changeovers_by_machine(changeovers):
    imported = load(machines=MACHINES, products="Item,Run time\nA,1\nB,1", changeovers=changeovers)
    assert [(r.machine, r.time) for r in imported.problem.changeovers] == [(None, 10), ("L2", 25)]


def test_a_product_that_names_no_machine_is_mentioned():
    imported = load(machines=MACHINES, products="Item,Run time\nA,1", orders=ORDER)
    assert "which machines make 'A'" in warned(imported, "assumed")


def test_the_example_shop():
    folder = Path(__file__).parents[2] / "examples" / "shop"
    files = {path.stem: path.read_bytes() for path in folder.glob("*.csv")}
    del files["orders-tuesday"]
    imported = load({"start": "2027-01-11T06:00"}, **files)
    assert (len(imported.problem.machines), len(imported.problem.orders)) == (3, 20)
    assert where(imported)["HNG-20"] == ["Press 1", "Press 2", "Press 3"]
    assert not warned(imported, "column_unused") + warned(imported, "check_load")


@pytest.mark.parametrize("line", ["```", "Page 1 of 1", "\nAs of March", "Total,3"])
def test_a_line_below_the_machines_adds_none(line):
    message = warned(load(machines=MACHINES + line), "machines")
    assert message == "The plant has 3 machines: 'L1', 'L2', 'L3'."


def test_a_table_without_rows_is_mentioned():
    assert warned(load(machines="Machine,Group\n"), "no_rows")


def test_a_list_of_more_machines_than_a_plant_may_have_is_refused():
    ranges = ";".join(f"M{n}00-M{n}99" for n in range(1, 90))
    assert faults(products=f"Item,Run time,Machines\nA,1,{ranges}")[0].row == 2
