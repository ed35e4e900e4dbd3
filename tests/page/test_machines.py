"""Several machines: their lanes, moving orders between them, and their printed lists."""

import pytest
from playwright.sync_api import expect

from tests.page.browser import box_of, middle
from tests.page.plants import large_plant


@pytest.fixture
def plant():
    """The best plan is A B on P1, C on P2 and D E on P3, with one setup, which costs 10.

    Each unit and each setup takes about an hour. C is late three times in four.
    """
    hour = {"type": "normal", "mean": 60, "sd": 1}
    timed = {"run_time": hour, "setup_time": 60, "setup_cost": 10}
    orders = [
        ("A", "Bolt", 2, "08:30"),
        ("B", "Bolt", 1, "09:30"),
        ("C", "Nut", 2, "07:59"),
        ("D", "Cap", 1, "07:30"),
        ("E", "Lid", 1, "09:30"),
    ]
    return {
        "name": "Shop",
        "start": "2027-01-11T06:00",
        "timezone": "Europe/Berlin",
        "default_penalty": 100,
        "machines": [
            {"id": "P1", "initial_product": "Bolt"},
            {"id": "P2", "initial_product": "Nut"},
            {"id": "P3", "initial_product": "Cap"},
        ],
        "products": [
            {"id": "Bolt", "machines": ["P1", {"id": "P3", "run_time": 30}], **timed},
            {"id": "Nut", "machines": ["P2"], **timed},
            {"id": "Cap", "tool": "Mould 7", **timed},
            {"id": "Lid", "tool": "Mould 7", **timed},
        ],
        "orders": [
            {"id": name, "product": product, "quantity": units, "deadline": f"2027-01-11T{due}"}
            for name, product, units, due in orders
        ],
    }


def lane(visit, machine):
    return visit.page.locator(f'[data-machine="{machine}"]')


def bar(visit, order):
    return visit.page.locator(f'.lanes [data-order="{order}"]')


def expect_plan(visit, **sequences):
    """In the lanes, once the plan is scored."""
    expect(visit.page.locator(".lanes")).to_have_attribute("aria-busy", "false")
    for machine, orders in sequences.items():
        bars = lane(visit, machine).locator("[data-order]")
        expect(bars).to_have_count(len(orders))
        assert bars.evaluate_all("bars => bars.map(bar => bar.dataset.order)") == list(orders)


@pytest.mark.chromium_only
def test_each_machine_has_a_lane_on_one_axis_and_a_printed_list(visit, plant):
    visit.open_solved(plant)
    page = visit.page

    expect_plan(visit, P1="AB", P2="C", P3="DE")
    expect(page.locator(".load")).to_have_text(["3 h", "2 h", "3 h"])
    expect(page.locator(".machine-name .risk")).to_have_text(["", "▲ 1 at risk", ""])
    boxes = {order: box_of(bar(visit, order)) for order in "ABCE"}
    assert boxes["A"]["width"] == pytest.approx(boxes["C"]["width"], abs=1)
    assert boxes["B"]["x"] == pytest.approx(boxes["E"]["x"], abs=1)
    visit.assert_accessible()

    visit.click("P3")
    visit.expect_rows("DE")
    assert page.pdf().count(b"/Type /Page\n") == 3
    expect(page.locator(".sheet h1")).to_have_text([f"P{n} · Shop" for n in (1, 2, 3)])
    expect(page.locator(".sheet section").nth(2).locator("td:nth-child(2)")).to_have_text(
        ["D", "E"]
    )


def test_an_order_is_dragged_only_to_machines_that_can_make_it(visit, plant):
    visit.open_solved(plant)
    mouse = visit.page.mouse
    x, _ = middle(bar(visit, "B"))

    visit.drag(bar(visit, "B"), x, middle(lane(visit, "P2"))[1])
    expect(visit.page.locator(".drop-line")).to_have_attribute("data-label", "P2 cannot make B")
    mouse.up()
    expect(visit.page.locator(".whatif")).to_be_hidden()

    visit.drag(bar(visit, "B"), x + 100, middle(lane(visit, "P3"))[1])
    mouse.up()
    expect_plan(visit, P1="A", P3="DEB")
    visit.expect_text(".effect", "costs 100 more in penalties")  # B is late
    visit.expect_text(".effect", "Setups cost 10 more.")

    x, y = middle(visit.row("A"))
    visit.drag(visit.handle("B"), x, y - 10)
    mouse.up()
    expect_plan(visit, P1="BA", P3="DE")

    job = visit.click_for_new_job("Keep this sequence")
    assert job["result"]["plan"]["sequences"] == {"P1": ["B", "A"], "P2": ["C"], "P3": ["D", "E"]}
    visit.handle("B").press("ArrowRight")
    expect_plan(visit, P1="A")
    assert not any("fixed" in machine for machine in visit.problem()["machines"])


def test_the_keyboard_moves_orders_between_machines_and_a_tool_takes_its_orders(visit, plant):
    visit.open_solved(plant)
    keyboard = visit.page.keyboard
    visit.button("P1").focus()
    keyboard.press("Tab")
    keyboard.press("ArrowRight")
    expect(bar(visit, "B")).to_be_focused()

    keyboard.press("Shift+ArrowDown")  # past P2, which cannot make it
    expect_plan(visit, P1="A", P2="C")
    expect(lane(visit, "P3").locator('[data-order="B"]')).to_be_focused()
    keyboard.press("Enter")
    expect(visit.page.get_by_role("dialog").get_by_role("option")).to_have_text(["P1", "P3"])
    keyboard.press("Escape")
    keyboard.press("Control+z")

    visit.handle("D").press("ArrowLeft")
    visit.expect_text(".labels", "Moved D to P2, place 1, with 1 more on the same tool.")
    expect_plan(visit, P2="DEC", P3="")
    expect(visit.handle("D")).to_be_focused()


def test_orders_that_share_a_tool_keep_their_sequence_on_another_machine(visit, plant):
    caps = [{"id": name, "product": "Cap", "quantity": 1, "deadline": 9999} for name in "FGH"]
    plant["orders"] += caps
    sequences = {"P1": ["A"], "P2": ["C"], "P3": ["H", "D", "G", "B", "F", "E"]}
    visit.open_kept(plant, sequences)

    dialog = visit.open_order("G")
    dialog.get_by_label("Machine").select_option("P2")
    visit.fill({"Place in the sequence": "1"})
    visit.click("Try it")

    visit.expect_text(".labels", "with 4 more on the same tool")
    expect_plan(visit, P2="HDGCFE", P3="B")
    bar(visit, "C").press("Enter")
    visit.click("Remove this order")
    expect(bar(visit, "F")).to_be_focused()


@pytest.mark.chromium_only
def test_of_a_thousand_orders_on_twelve_machines_the_table_draws_only_those_in_view(visit):
    sequences = visit.open_solved(large_plant(0.3, 1000, 12))["plan"]["sequences"]
    page = visit.page
    first, *others = sequences["M1"]
    expect(page.locator(".lanes [data-order]")).to_have_count(1000)

    visit.handle(first).press("End")
    visit.expect_text(".effect", f"Moved {first} to place {len(others) + 1}")
    expect(visit.row(others[-1])).to_be_in_viewport()
    visit.handle(first).press("ArrowRight")
    expect(lane(visit, "M2").locator(f'[data-order="{first}"]')).to_have_count(1)
    expect(visit.handle(first)).to_be_focused()
    assert page.locator(".board tr").count() < 50

    visit.click("Print for the floor")
    expect(page.locator(".sheet tbody tr")).to_have_count(1000)
