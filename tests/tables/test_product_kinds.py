"""Fixed times, rates, stock, yield and changeovers, under the names that plants give them."""

import pytest

from tests.tables.books import faults, load, products_of, said, warned

COLOURS = "Item,Run time,Setup time,Family\nA,1,5,Light\nB,1,5,Dark\nC,1,5,Metal\n"


def product(headings, cells, **options):
    return products_of(load(options, products=f"Item;{headings}\nA;{cells}\n"))["A"]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Fixed time;Run time", "30;2"),
        ("Time per batch (h);Time per piece (s)", "0,5;120"),
        ("fixed_minutes;minutes_per_unit", "30;2"),
        ("Warm-up (min);Cycle time (min)", "30;2"),
        ("Base time;Time per unit", "30;2"),
        ("Zeit je Los;Zeit je Stück", "30;2"),
        ("Temps fixe (min);Temps unitaire (min)", "30;2"),
        ("Durée fixe;Durée par unité", "30;2"),
        ("type;duration;duration_per", "time_per;1800;120"),
        ("Duration;Duration per unit", "0:30:00;0:02:00"),
    ],
)
def test_a_time_for_each_run(headings, cells):
    assert product(headings, cells) == {"id": "A", "fixed_time": 30, "run_time": 2}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Output/hr", "120"),
        ("Std. rate (units/min)", "2"),
        ("pcs_per_hour", "120"),
        ("Parts/Hr", "120"),
        ("Run rate", "120 /h"),
        ("Hourly rate (pcs)", "120"),
        ("Stück pro Stunde", "120"),
        ("Stk/h", "120"),
        ("Cadence (pièces/heure)", "120"),
        ("Piezas/hora", "120"),
        ("Pezzi all'ora", "120"),
        ("Wydajność [szt/h]", "120"),
        ("Speed (BPM)", "2"),
    ],
)
def test_a_rate(heading, cell):
    assert product(heading, cell)["run_time"] == 0.5


def test_a_column_of_time_units_is_for_the_times_whose_headings_name_none():
    found = product("Cycle time;Unit;Setup time (min)", "30;sec;20")
    assert found == {"id": "A", "run_time": 0.5, "setup_time": 20}


def test_the_time_of_a_batch_whose_size_is_given_is_shared_by_its_units():
    found = product("Time per batch;Batch size", "60;400")
    assert found == {"id": "A", "run_time": 0.15, "batch_size": 400}


def test_money_for_an_hour_is_no_rate():
    assert product("Run time;Machine rate (EUR/h)", "2;80")["run_time"] == 2
    assert [
        f.code
        for f in faults(orders="Item,Qty,Due\nA,1,2027-03-19", products="Item,Hourly rate\nA,80")
    ] == ["missing_column"]


@pytest.mark.parametrize(
    "heading", ["Stock", "Qty available", "stock_level", "Lagerbestand", "Stock disponible"]
)
def test_stock_below_zero_is_none(heading):
    imported = load(products=f"Item;Run time;{heading}\nA;1;-35\nB;1;12\n")
    assert [data.get("stock") for data in products_of(imported).values()] == [None, 12]
    assert "row 2: stock below zero" in said(imported)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Scrap %", "4"),
        ("Scrap rate", "0.04"),
        ("scrap_pct", "4"),
        ("Reject rate", "4%"),
        ("Expected waste (%)", "4"),
        ("Spoilage %", "4"),
        ("Ausschussquote", "4,0 %"),
        ("Taux de rebut", "4 %"),
        ("% merma", "4"),
        ("Yield", "0.96"),
        ("Yield %", "96"),
        ("First pass yield", "96%"),
        ("Good parts %", "96"),
        ("Gutausbeute", "96"),
    ],
)
def test_scrap_or_yield(heading, cell):
    found = product(f"Run time;{heading}", f"1;{cell}")["yield"]
    assert found == {"mean": 0.96, "found": "while_running"}


def test_a_column_or_the_option_says_when_scrap_is_found():
    products = """Item,Run time,Scrap %,Scrap sd %,Scrap found,Extra unit cost
A,1,0.5,0.2,after the run,3
B,1,10,,,
C,1,0,,,"""
    imported = load(products=products)
    assert [data.get("yield") for data in products_of(imported).values()] == [
        {"mean": 0.995, "sd": 0.002, "found": "after_run", "extra_unit_cost": 3},
        {"mean": 0.9, "found": "while_running"},
        None,
    ]
    assert "while_running" in warned(imported, "default")
    chosen = load({"yield_found": "after_run"}, products=products)
    assert products_of(chosen)["B"]["yield"]["found"] == "after_run"


@pytest.mark.parametrize(
    ("headings", "cells", "column"),
    [("Scrap %", "100", "Scrap %"), ("Yield %,Yield sd %", "95,40", "Yield sd %")],
)
def test_a_yield_that_cannot_be_is_a_fault_at_its_cell(headings, cells, column):
    [fault] = faults(products=f"Item,Run time,{headings}\nA,1,{cells}")
    assert (fault.row, fault.column) == (2, column)


def rules(imported):
    return {(rule.from_, rule.to): rule.time for rule in imported.problem.changeovers or ()}


@pytest.mark.parametrize(
    "headings",
    [
        "prev_item,next_item,setup_mins",
        "FromProductCode,ToProductCode,CleaningTimeMin",
        "sku_from,sku_to,minutes",
        "Previous colour,Next colour,Wash time",
        "Vorgänger,Nachfolger,Umrüstdauer (min)",
        "Von Artikel,Auf Artikel,Minuten",
        "Produit précédent,Produit suivant,Durée",
        "Desde,Hasta,Tiempo de cambio",
        "Da,A,Minuti",
        "Van,Naar,Omsteltijd",
        "source_sku,dest_sku,co_min",
    ],
)
def test_the_headings_of_changeovers(headings):
    imported = load(products=COLOURS, changeovers=f"{headings}\nA,B,35\nB,A,55\n")
    assert rules(imported) == {("A", "B"): 35, ("B", "A"): 55}


@pytest.mark.parametrize("heading", ["Allergen class", "Farbgruppe", "Resin", "Item group,Shade"])
def test_families_are_found_by_the_names_that_the_changeovers_use(heading):
    other = "Paints," * heading.count(",")
    imported = load(
        products=f"Item,Run time,{heading}\nA,1,{other}Light\nB,1,{other}Dark\n",
        changeovers="From,To,Time\nLight,Dark,15\n",
    )
    assert [p.family for p in imported.problem.products] == ["Light", "Dark"]
    assert rules(imported) == {("Light", "Dark"): 15}


def test_names_that_differ_in_case_spacing_or_a_last_period_are_one():
    imported = load(
        products="Item,Run time,Family\nA,1,Nut free\nB,1,NUTFREE\nC,1,nut  free.\nD,1,Nuts\n",
        changeovers="From,To,Time\nnuts,Nut Free,90\n",
    )
    assert [p.family for p in imported.problem.products] == [*["Nut free"] * 3, "Nuts"]
    assert rules(imported) == {("Nuts", "Nut free"): 90}
    assert "'NUTFREE' as 'Nut free'" in warned(imported, "names_matched")


@pytest.mark.parametrize("anything", ["*", ".*", "(any)", "ALL", "Sonstige", "cualquiera"])
def test_a_rule_for_any_product(anything):
    changeovers = f"From,To,Time\nDark,Light,90\n{anything},Dark,20\n"
    assert rules(load(products=COLOURS, changeovers=changeovers)) == {
        ("Dark", "Light"): 90,
        ("*", "Dark"): 20,
    }


def test_a_matrix_whose_corner_says_that_rows_are_the_new_product():
    imported = load(products=COLOURS, changeovers="To \\ from,Light,Dark\nLight,,5\nDark,9,")
    assert rules(imported) == {("Dark", "Light"): 5, ("Light", "Dark"): 9}


def test_of_ranked_rules_the_first_match_counts_and_not_the_most_specific():
    changeovers = "priority,from setup,to setup,duration\n1,Dark,.*,60\n2,.*,Light|Metal,20\n"
    found = rules(load(products=COLOURS, changeovers=changeovers))
    assert (found["Dark", "Light"], found["Dark", "*"], found["*", "Light"]) == (60, 60, 20)


@pytest.mark.parametrize("heading", ["OEE", "Drying time", "MOQ", "Qty processed"])
def test_an_unused_column_that_could_change_a_run_is_mentioned(heading):
    imported = load(products=f"Item,Run time,{heading}\nA,1,80\n")
    assert f"'{heading}' looks like" in warned(imported, "column_unused")
