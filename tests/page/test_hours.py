"""Overtime and stops, and the dates that are promised."""

from playwright.sync_api import expect

from tests.page.plants import foundry


def add_hours(visit, kind, begin, end, machine=None, opening=False):
    visit.click("Overtime or a stop")
    dialog = visit.page.get_by_role("dialog")
    dialog.get_by_label("What").select_option(kind)
    if machine:
        dialog.get_by_label("Machine").first.select_option(machine)
    if opening:
        dialog.get_by_role("checkbox").check()
    visit.fill({"Day": "2027-01-11", "From": begin, "Until": end})
    visit.click("Try it")
    expect(dialog).to_have_count(0)


def remove_hours(visit, words):
    visit.click("Overtime or a stop")
    visit.click(f"Remove: {words}")
    expect(visit.page.get_by_role("dialog")).to_have_count(0)


def overtime(visit):
    return [
        [f"{span['from'][11:]}-{span['to'][11:]}" for span in machine["calendar"].get("extra", [])]
        for machine in visit.problem()["machines"]
    ]


def test_a_stop_beats_overtime_and_each_can_be_removed_after_keeping(visit, day):
    visit.open_solved(day)
    promise = visit.row("D").locator(".promise")
    add_hours(visit, "Overtime", "14:00", "18:00")
    expect(promise).to_have_text("Mon 11 Jan 15:00")

    add_hours(visit, "A stop", "14:30", "16:00")
    expect(promise).to_have_text("Mon 11 Jan 16:30")
    visit.click_for_new_job("Keep this sequence")
    visit.click("Overtime or a stop")
    expect(visit.page.locator(".periods span")).to_have_text(
        [
            "Overtime, Mon 11 Jan 14:00–18:00, except during the stop",
            "A stop, Mon 11 Jan 14:30–16:00",
        ]
    )
    visit.assert_accessible()
    visit.click("Cancel")

    remove_hours(visit, "A stop, Mon 11 Jan 14:30–16:00")
    expect(promise).to_have_text("Mon 11 Jan 15:00")
    remove_hours(visit, "Overtime, Mon 11 Jan 14:00–18:00")
    expect(promise).to_have_text("Tue 12 Jan 07:00")
    assert visit.problem()["machines"] == day["machines"]


def test_a_stop_cuts_the_overtime_that_came_with_the_plan_until_it_is_removed(visit, day):
    day["machines"][0]["calendar"]["extra"] = [{"from": "2027-01-11T13:00Z", "to": "2027-01-11"}]
    visit.open_solved(day)

    add_hours(visit, "A stop", "14:00", "20:00")
    expect(visit.row("D").locator(".promise")).to_have_text("Mon 11 Jan 21:00")

    remove_hours(visit, "A stop, Mon 11 Jan 14:00–20:00")
    assert visit.problem()["machines"] == day["machines"]


def test_overtime_on_all_machines_leaves_their_stops_unless_it_is_told_to_open_them(visit):
    problem = foundry()
    maintenance = {"closed": [{"from": "2027-01-11T12:00", "to": "2027-01-11T16:00"}]}
    problem["machines"][1]["calendar"] = problem["machines"][1]["calendar"] | maintenance
    visit.open_solved(problem)
    add_hours(visit, "A stop", "17:00", "19:00", machine="M3")

    add_hours(visit, "Overtime", "14:00", "18:00")
    visit.expect_text(".labels", "14:00–18:00, except during the stop on M2, M3.")
    assert overtime(visit) == [["14:00-18:00"], ["16:00-18:00"], ["14:00-17:00"]]

    visit.click("Undo")
    add_hours(visit, "Overtime", "14:00", "18:00", opening=True)
    assert overtime(visit) == [["14:00-18:00"], ["14:00-18:00"], ["14:00-17:00"]]


def test_a_promise_books_what_the_form_holds_under_its_own_number(visit, day):
    visit.open_solved(day)
    visit.click("When can we promise it?")
    dialog = visit.page.get_by_role("dialog")
    visit.fill({"Quantity": "9"})
    visit.click("Find dates")
    expect(dialog.locator(".places")).to_be_visible()

    dialog.get_by_label("Product").select_option("Nut")
    expect(dialog.locator(".places")).to_have_count(0)
    visit.click("Find dates")
    expect(dialog.locator(".places")).to_be_visible()
    visit.fill({"Quantity": "5"})
    expect(dialog.locator(".places")).to_have_count(0)
    visit.click("Find dates")
    visit.fill({"Order number": "SO 4711"})
    visit.click("Promise it: first")

    expect(visit.row("SO 4711")).to_contain_text("5 × Nut")
