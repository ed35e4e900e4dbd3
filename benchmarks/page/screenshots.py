"""Renews the pictures in the docs: `python -m benchmarks.page.screenshots`."""

from benchmarks.service import serving
from tests.page.browser import Visit, chromium
from tests.page.plant import PlantPage, ahead, shop_problem
from tests.service.processes import ROOT

IMAGES = ROOT / "docs/images"


def take(browser, service):
    visit = Visit(browser, service, viewport={"width": 1366, "height": 768})
    page = visit.open()

    def save(name, part=page):
        page.mouse.move(0, 0)
        part.screenshot(path=IMAGES / f"{name}.png")

    visit.click_for_new_job("Run the example plant")
    save("page")

    page.locator(".risks li button").first.click()
    page.get_by_text("Working it out").wait_for(state="detached")
    save("page-order", page.get_by_role("dialog"))
    page.keyboard.press("Escape")

    page.emulate_media(color_scheme="dark")
    visit.click("When can we promise it?")
    visit.fill({"Quantity": "800"})
    visit.click("Find dates")
    page.locator(".places").wait_for()
    save("page-promise", page.get_by_role("dialog"))

    page.emulate_media(color_scheme="light")
    visit.open()
    visit.click_for_new_job("Run the example shop")
    page.locator('.lanes [data-order="SO-306/grind"]').press("Enter")
    page.locator(".path").scroll_into_view_if_needed()
    lanes, path = (page.locator(part).bounding_box() for part in (".lanes", ".path"))
    height = path["y"] + path["height"] - lanes["y"]
    page.screenshot(path=IMAGES / "page-path.png", clip=lanes | {"height": height})

    page.set_viewport_size({"width": 1366, "height": 880})
    show_a_plant(PlantPage(visit, "Stamping shop"))
    save("page-plant")
    assert not visit.complaints, visit.complaints


def show_a_plant(plant):
    """The example shop on Monday morning, soon after a press has broken down."""
    plant.put(shop_problem(plant.service) | {"options": {"time_limit": 2}})
    sequences = plant.release()["result"]["plan"]["sequences"]
    events = [
        ("11T09:05", "machine_down", {"machine": "Press 2", "until": ahead("2027-01-13T10:00")})
    ]
    for machine, (first, *_) in sequences.items():
        events.append(("11T06:20", "run_started", {"machine": machine, "order": first}))
        events.append(("11T09:00", "progress", {"order": first, "completed": 900}))
    for number, (at, kind, fields) in enumerate(events):
        plant.report({"id": number, "at": ahead(f"2027-01-{at}"), "type": kind, **fields})
    plant.open()
    plant.visit.button("Release it").wait_for()


if __name__ == "__main__":
    with serving(1, threads=2) as running, chromium() as started:
        take(started, running)
