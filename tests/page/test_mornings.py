"""A planner's mornings on a plant's page: nothing may be lost from day to day, or go stale."""

import pytest
from playwright.sync_api import expect

from tests.page.plant import ahead, bring, shop_file, shop_problem
from tests.plants.shop import by_id

MONDAY, TUESDAY = "2027-01-11T06:00", "2027-01-12T06:00"


@pytest.fixture(scope="module")
def monday(service):
    """The example shop's job."""
    return service.submit(shop_problem(service), wait=60)


@pytest.fixture
def shop(plant, monday):
    plant.put(plant.service.client.get(f"/v1/jobs/{monday['id']}/problem").json())
    plant.release(job=monday)
    plant.open()
    return plant


def tuesday(*replacements):
    text = shop_file("orders-tuesday")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return {"orders.csv": text}


def made(plant, order):
    steps = plant.get("/forecast")["steps"]
    return sum(it["quantity"] for it in steps if (it["kind"], it["order"]) == ("make", order))


def first_steps(plant):
    steps = reversed([it for it in plant.get("/forecast")["steps"] if it["kind"] != "ship"])
    return {it["machine"]: (it["kind"], it["order"]) for it in steps}


def test_stock_is_given_out_once_and_the_products_may_be_dropped_again(shop):
    assert (made(shop, "4101"), made(shop, "4109")) == (4_500, 7_000)
    shop.drop(tuesday() | {"products.csv": shop_file("products")}, TUESDAY)

    shop.visit.expect_text(".exported", "still give 1,500 of 'CLP-10' in stock")
    assert made(shop, "4109") == 7_000
    assert [it["id"] for it in shop.get("/problem")["machines"]] == [
        "Press 1",
        "Press 2",
        "Press 3",
    ]

    shop.drop({"stock.csv": "Item Code,Stock\nCLP-10,1500\n"}, TUESDAY)
    assert made(shop, "4109") == 5_500
    assert shop.queue("Press 1")[0] == "4104"


def test_mondays_changes_and_promise_hold_on_tuesday(plant, monday):
    visit, page = plant.visit, plant.visit.open(monday["id"])
    visit.wait_for_plan()
    visit.open_order("4113")
    visit.fill({"Deadline": ahead("2027-01-20"), "Penalty if it is late": "777"})
    plant.save("Try it")
    visit.open_order("4121").get_by_label("Pin this order").check()
    plant.save("Try it")
    visit.open_order("4120")
    plant.save("Remove this order")
    visit.click("When can we promise it?")
    visit.fill({"Quantity": "900", "Order number": "4200"})
    visit.click("Find dates")
    page.get_by_role("button", name="Promise it:").last.click()
    expect(visit.row("4200")).to_be_visible()
    visit.click("Overtime or a stop")
    visit.fill({"Day": ahead("2027-01-17")})
    page.get_by_role("dialog").get_by_label("Machine").select_option("Press 3")
    plant.save("Try it")
    kept = visit.click_for_new_job("Keep this sequence")
    before = plant.service.client.get(f"/v1/jobs/{kept['id']}/problem").json()
    plant.make_from_job()

    plant.drop(tuesday() | {"shifts.csv": shop_file("shifts")}, TUESDAY)

    expect(page.locator(".exported dd")).to_have_text(
        ["4122", "4104, 4105, 4106", "4101, 4102, 4103, 4108"]
    )
    orders, machines = plant.orders(), by_id(plant.get("/problem")["machines"])
    assert (orders["4113"]["deadline"], orders["4113"]["penalty"]["flat"]) == (
        ahead("2027-01-20"),
        777,
    )
    assert "4120" not in orders
    assert orders["4200"]["deadline"] == by_id(before["orders"])["4200"]["deadline"]
    [pinned_on] = [it["id"] for it in before["machines"] if "4121" in it.get("fixed", ())]
    assert machines[pinned_on]["fixed"][-1] == "4121"
    [overtime] = machines["Press 3"]["calendar"]["extra"]
    assert overtime["from"].startswith(ahead("2027-01-17"))
    plant.tab("Orders")
    expect(plant.row("4200")).to_contain_text("promised, and not yet in the ERP")
    expect(plant.row("4113")).to_contain_text("deadline (the ERP has Thu")
    expect(plant.section("Left out of plans")).to_contain_text("4120")
    visit.assert_accessible()


def test_every_order_that_is_gone_is_listed(shop):
    names = [f"N{number}" for number in range(60)]
    orders = [{"id": name, "product": "HNG-20", "quantity": 10} for name in names]
    shop.json("PUT", "/orders", body={"orders": orders})
    shop.page.reload()
    shop.drop(tuesday(), TUESDAY)
    expect(shop.page.locator(".exported dd").last).to_have_text(", ".join(names))


def test_an_order_that_the_file_says_is_running_needs_no_setup(shop):
    changes = [
        ("1700,yes,Press 1", "1700,yes,Press 2"),
        ("100,yes", "0,yes"),
        ("3200,yes,Press 2", ",,"),
    ]
    shop.drop(tuesday(*changes) | {"machines.csv": shop_file("machines")}, TUESDAY)

    first = first_steps(shop)
    assert (first["Press 2"], first["Press 3"]) == (("make", "4104"), ("make", "4105"))


def test_the_planners_word_on_what_runs_and_how_many_holds(shop):
    shop.drop(tuesday(), TUESDAY)
    shop.correct("Press 1", "4122")
    shop.save()
    shop.correct("Press 2", made=900)
    shop.save()
    shop.drop(tuesday(), "2027-01-12T07:00")

    assert by_id(shop.get("/problem")["machines"])["Press 1"]["fixed"] == ["4122"]
    assert first_steps(shop)["Press 1"] == ("make", "4122")
    assert shop.orders()["4106"]["completed"] == 900
    expect(shop.row("Press 2")).to_contain_text("900 of 7,000")


def test_a_quantity_that_is_cut_starts_nothing(shop):
    shop.drop({"orders.csv": shop_file("orders").replace("CVR-40,3000", "CVR-40,1000")}, TUESDAY)
    assert [it["fixed"] for it in shop.get("/problem")["machines"]] == [[], [], []]
    expect(shop.section("On the floor").get_by_text("Nothing")).to_have_count(3)


def test_ten_times_the_order_is_asked_about(shop):
    shop.correct("Press 1", "4104", 35_000)
    shop.visit.click("Save")
    question = shop.page.get_by_role("dialog", name="Are 35,000 really made?")
    expect(question).to_contain_text("Order 4104 is for 3,500")
    question.get_by_role("button", name="Cancel").click()
    assert shop.get()["events"] == 0

    shop.visit.fill({"Units made so far": "350"})
    shop.save()
    assert shop.orders()["4104"]["completed"] == 350


PLANT = {
    "products.csv": "Item,Item name,Run time (min),Setup time (min),Machines,Stock\n"
    "B8,Hex bolt M8,6,30,Press 1,10\n"
    "N8,Nut M8,6,30,Press 2,\n"
    "W8,Washer M8,6,30,Press 2,\n",
    "machines.csv": "Machine\nPress 1\nPress 2\n",
    "shifts.csv": "Days,From,To\nMon-Fri,06:00,14:00\n",
}
# Ten units are an hour's work, and a day has eight hours.
ORDERS = {
    1: "Acme,B8,60,2027-01-13",
    2: "Bosk,B8,70,2027-01-15",
    3: "Cole,N8,60,2027-01-14",
    4: "Acme,W8,40,2027-01-20",
    5: "Dunn,B8,90,2027-01-19",
    6: "Eck,N8,50,2027-01-21",
    7: "Bosk,W8,120,2027-01-20",
    8: "Cole,B8,30,2027-01-22",
}


def export(*numbers, delivered=None):
    lines = [f"{n},{ORDERS[n]},{(delivered or {}).get(n, 0)},200\n" for n in numbers]
    return {
        "orders.csv": "Order,Customer,Item,Quantity,Due date,Completed,Penalty\n" + "".join(lines)
    }


def test_five_mornings_across_a_weekend(plant):
    visit, page = plant.visit, plant.visit.open()

    def floor(moment, kind, **fields):
        plant.report(
            {"id": f"{moment} {kind} {fields}", "at": ahead(moment), "type": kind, **fields}
        )

    # Wednesday. Order 1 takes the ten bolts in stock.
    bring(visit, PLANT | export(1, 2, 3, 4), "2027-01-13T06:00")
    page.get_by_label("Seconds to search").fill("1")
    visit.click_for_new_job("Solve")
    plant.make_from_job()
    floor("2027-01-13T06:30", "run_started", machine="Press 1", order="1")
    floor("2027-01-13T11:30", "finished", order="1", completed=50)
    floor("2027-01-13T11:30", "run_started", machine="Press 1", order="2")
    floor("2027-01-13T14:00", "progress", order="2", completed=25)

    # Thursday. The ERP still lists order 1, and has a smaller count of 2.
    page.goto(plant.service.url)
    expect(plant.row("Press 1")).to_contain_text("2 (B8)25 of 70")
    plant.drop(export(1, 2, 3, 4, 5, delivered={2: 20}), "2027-01-14T06:00")
    visit.expect_text(".exported", "The floor has finished order '1'")
    expect(plant.section("A new plan")).to_contain_text("places 1 new")
    visit.assert_accessible()
    plant.release_shown()
    visit.click("When can we promise it?")
    visit.fill({"Quantity": "20", "Order number": "P1"})
    visit.click("Find dates")
    page.get_by_role("button", name="Promise it:").last.click()
    expect(plant.section("A new plan")).to_contain_text("places 1 new")
    promised = plant.orders()["P1"]["deadline"]
    floor("2027-01-14T10:30", "finished", order="2")

    # Friday. Order 3 was made without a report, 4 is cancelled, and Press 1 breaks down.
    plant.drop(export(5, 6), "2027-01-15T06:00")
    plant.release_shown()
    plant.correct("Press 1", "5", 0)
    page.get_by_label("It is down").check()
    visit.fill({"Expected back": ahead("2027-01-19T10:00")})
    plant.save()
    expect(
        plant.section("Risky since the release").get_by_role("row").filter(has_text="5")
    ).not_to_have_count(0)
    plant.tab("Machines and hours")
    visit.click("Add overtime or a stop")
    page.get_by_label("From", exact=True).fill(ahead("2027-01-23T06:00"))
    page.get_by_label("To", exact=True).fill(ahead("2027-01-23T12:00"))
    plant.save("Add it")
    plant.tab("Orders")
    visit.click("6")
    visit.fill({"Deadline": ahead("2027-01-25")})
    plant.save()
    floor("2027-01-16T09:00", "machine_up", machine="Press 1")

    # Monday. The same shifts and products are dropped again.
    plant.tab("Today")
    plant.drop(PLANT | export(5, 6, 7), "2027-01-18T06:00")
    plant.release_shown()
    floor("2027-01-18T06:00", "run_started", machine="Press 2", order="7")
    floor("2027-01-18T14:00", "progress", order="5", completed=70)

    # Tuesday.
    page.goto(plant.service.url)
    plant.drop(export(5, 6, 7, 8, delivered={7: 75}), "2027-01-19T06:00")
    plant.release_shown()

    problem = plant.get("/problem")
    orders, (press_1, press_2) = by_id(problem["orders"]), problem["machines"]
    assert problem["start"].startswith(ahead("2027-01-19T06:00"))
    counts = {name: it["completed"] for name, it in orders.items()}
    assert counts == {"5": 70, "6": 0, "7": 75, "8": 0, "P1": 0}
    assert (orders["6"]["deadline"], orders["P1"]["deadline"]) == (ahead("2027-01-25"), promised)
    assert [it["stock"] for it in problem["products"]] == [0, 0, 0]
    assert [(it["fixed"], it["initial_product"]) for it in problem["machines"]] == [
        (["5"], "B8"),
        (["7"], "W8"),
    ]
    assert press_1["calendar"].keys() - press_2["calendar"].keys() == {"extra"}
    assert {name: made(plant, name) for name in orders} == {
        "5": 20,
        "6": 50,
        "7": 45,
        "8": 30,
        "P1": 20,
    }
    assert plant.queue("Press 2") == ("7", ["6"])
    expect(plant.section("Risky since the release")).to_contain_text("Nothing has become risky")
    expect(plant.row("Press 1")).to_contain_text("5 (B8)70 of 90")
