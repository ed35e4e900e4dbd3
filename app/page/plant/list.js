// All plants, and which of them the page opens on.

import { formDialog } from "../common/dialog.js";
import { button, field, fill, h, table } from "../common/dom.js";
import { explain } from "../common/messages.js";
import { addressOf, callsOf, listPlants } from "./calls.js";
import { card } from "./parts.js";

const LAST = "plant";
const when = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });
const HOW =
  "A plant keeps your products, machines and orders from day to day, and follows the floor. To " +
  "make one from your files, solve them once and choose “Use in the plant” above the plan.";

export function rememberPlant(id) {
  localStorage.setItem(LAST, id);
}

export function usualPlant(plants) {
  return plants.find(({ id }) => id === localStorage.getItem(LAST)) ?? plants[0];
}

/** Leaves the start view for a plant, if there is one and the planner has not gone on. */
export async function openOnPlant() {
  // The start view's own calls report a failure.
  const plant = usualPlant(await listPlants().catch(() => []));
  if (plant && !location.hash) location.replace(addressOf(plant.id));
}

export function plantNameInput(value) {
  const title = "Any name without a slash, and not only dots";
  const pattern = "[^\\/]*[^\\/\\s.][^\\/]*";
  return h("input", { value, required: true, maxlength: 100, pattern, title });
}

export function plantsView() {
  document.title = "Plants · sdastar";
  const list = h("div", {}, h("p.quiet", {}, "Loading…"));

  async function load() {
    try {
      const rows = (await listPlants()).map(({ id, released, updated_at: at }) => [
        h("a", { href: addressOf(id) }, id),
        when.format(new Date(at)),
        released ? "Released" : "None yet",
      ]);
      fill(list, rows.length ? table(["Plant", "Last news", "Plan"], rows) : "There is none yet.");
    } catch (error) {
      fill(list, explain(error, button("Try again", load)));
    }
  }

  load();
  const ways = [h("a", { href: "#/" }, "Bring your files"), button("Start an empty plant", empty)];
  return h(
    "div.start",
    {},
    h("h1", { tabindex: -1 }, "Plants"),
    h("p.lead", {}, HOW),
    card("Your plants", list, h("div.actions.beside", {}, ways)),
  );
}

function empty() {
  const name = plantNameInput("");
  const machine = h("input", { required: true, maxlength: 200 });
  const zone = h("input", {
    required: true,
    value: Intl.DateTimeFormat().resolvedOptions().timeZone,
  });

  async function submit() {
    const id = name.value.trim();
    const penalty = { flat: 1, per_time: 1 / 1440 };
    const problem = { timezone: zone.value, machines: [{ id: machine.value }], orders: [] };
    await callsOf(id).make({ ...problem, default_penalty: penalty });
    location.hash = addressOf(id, "products");
  }

  const content = [
    field("Name", name),
    field("Its first machine", machine),
    field("Time zone", zone),
  ];
  return formDialog({ title: "Start an empty plant", content, action: "Make it", submit });
}
