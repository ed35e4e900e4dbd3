"""Tablets and phones."""

import pytest
from playwright.sync_api import expect

from tests.page import figures
from tests.page.browser import box_of, middle
from tests.page.plants import foundry

PHONE = {"width": 390, "height": 844}
CUT = """element => [element, ...element.querySelectorAll("*")]
    .some(part => part.scrollWidth > part.clientWidth + 1 && part.clientWidth > 0)"""


def right_edge(locator):
    box = box_of(locator)
    return box["x"] + box["width"]


def test_one_machine_has_its_timeline_at_any_width(visit, day):
    visit.open_solved(day)
    for width in (1100, 768, 390):
        visit.page.set_viewport_size({"width": width, "height": 1400})
        assert box_of(visit.row("A").locator("td.lane"))["width"] > width / 3
        expect(visit.row("A").locator(".make")).to_be_in_viewport(ratio=0.99)


def test_a_phone_shows_long_numbers_whole_and_longer_ones_with_their_ends(new_visit, service, day):
    numbers = ["WO-2027-000123-0010", "WO-2027-000123-0020", f"{'Long ' * 12}0030", "D"]
    for order, number in zip(day["orders"], numbers, strict=True):
        order["id"] = number
    day["products"][1]["id"] = product = f"{'Hexagon nut ' * 6}M8"
    for order in day["orders"][2:]:
        order["product"] = product
    day["previous"] = {"plan": {"sequences": {"machine": [numbers[1], numbers[0]]}}}
    visit = new_visit(service, viewport=PHONE)
    visit.open_solved(day)

    visit.expect_text(".scroller tbody", "moved")
    for number in numbers[:2]:
        assert not visit.row(number).locator(".name").evaluate(CUT)
    assert not visit.row(numbers[0]).locator(".promise").evaluate(CUT)
    cell = visit.row(numbers[2]).locator("td.id")
    ends = cell.locator(".clipped > :last-child")
    expect(ends).to_have_text(["ng 0030", "nut M8"])
    assert all(right_edge(end) <= right_edge(cell) for end in ends.all())
    visit.assert_accessible()


@pytest.mark.chromium_only
def test_a_finger_drags_a_bar_on_a_phone(new_visit, service):
    visit = new_visit(service, viewport=PHONE, has_touch=True, is_mobile=True)
    sequences = visit.open_solved(foundry())["plan"]["sequences"]
    machine, (first, *others) = max(sequences.items(), key=lambda item: len(item[1]))
    bar = visit.page.locator(f'.lanes [data-order="{first}"]')
    bar.scroll_into_view_if_needed()
    x, y = middle(bar)

    visit.swipe([(x + (370 - x) * n / 8, y) for n in range(9)])

    visit.expect_text(".labels", f"Moved {first}")
    assert figures.shown_plan(visit)["sequences"][machine] == [*others, first]


def test_a_long_name_leaves_the_other_columns_of_recent_plans_in_view(visit, day):
    visit.open_solved(day | {"name": "Wochenplan_" * 30})
    page = visit.open()
    cells = page.locator(".recent tr", has_text="Wochenplan_").first.locator("td")
    expect(cells).to_have_count(6)
    for width in (1440, 768, 390):
        page.set_viewport_size({"width": width, "height": 1400})
        assert max(map(right_edge, cells.all())) <= right_edge(page.locator(".recent"))
