// What the plant has been told, newest first, and a way to take a mistake back.

import { formDialog } from "../common/dialog.js";
import { button, fill, h, refill, table } from "../common/dom.js";
import { attempt } from "../common/messages.js";
import { idOf } from "../common/routings.js";
import { count, quantity } from "../common/words.js";
import { card, rowButton, scrolling } from "./parts.js";

const SOURCES = { erp: "The ERP", planner: "Planning", floor: "The floor" };
const FINAL = ["problem", "values", "release"];

export function historyTab(live) {
  const [list, trouble] = [h("div.stack"), h("div")];
  let entries = [];
  let shownFor;

  async function load(at, cursor) {
    const page = await live.calls.journal(at, cursor);
    if (at !== shownFor.at) return;
    entries = [...(cursor ? entries : []), ...page.entries];
    const older = attempt(trouble, () => load(at, page.next));
    const more = page.next && button("Show older", older, { "data-key": "older" });
    const rows = entries.map((entry) => row(live, entry));
    const element = scrolling(table(["When", "From", "What", "Undo"], rows));
    refill(list, element, more && h("div.actions", {}, more));
  }

  function show() {
    const { at, plant } = live.overview;
    // Older pages stay while the floor goes on reporting.
    const key = entries.length > 50 ? "version" : "revision";
    if (shownFor?.[key] === plant[key]) return;
    if (!shownFor) fill(list, h("p.quiet", {}, "Loading…"));
    shownFor = { ...plant, at };
    attempt(trouble, () => load(at, 0))();
  }

  return { element: card("History", list, trouble), show };
}

function row(live, entry) {
  const words = entryWords(entry, live.clock);
  const when = live.clock.at(entry.at);
  const takeBack = () => {
    const write = live.changing(() => null);
    return formDialog({
      title: "Take this back?",
      content: h("p", {}, `${when}: ${words}. The plant is then as if it had never been told so.`),
      action: "Take it back",
      submit: () => write((version) => live.calls.takeBack(entry.name, version)),
    });
  };
  const undo = !FINAL.includes(entry.type) && rowButton("Take back", `${words}, ${when}`, takeBack);
  return [when, SOURCES[entry.source], words, undo];
}

/** `details` may be an event itself. */
export function entryWords({ type, details }, clock) {
  const { machine, product, completed, until, orders } = details;
  const item = idOf(details);
  const back = until ? `, until ${clock.at(until)}` : "";
  const words = {
    problem: () => `The whole plant, with ${count(orders, "order")}`,
    orders: () => `A list of ${count(orders, "open order")}`,
    export: () => `An export with ${count(orders, "open order")}`,
    values: () => `Changed ${Object.keys(details).join(" and ") || "nothing"}`,
    release: () => `A plan was released${details.automatic ? " by the plant itself" : ""}`,
    setup_started: () => `${machine} began to set up for ${item}`,
    run_started: () => `${machine} started ${item}`,
    sent: () => `${item} was sent${back}`,
    progress: () => `${quantity(completed)} of ${item} are made`,
    finished: () => `${item} is finished${completed == null ? "" : ` with ${quantity(completed)}`}`,
    machine_down: () => `${machine} is down${back}`,
    machine_up: () => `${machine} is up again`,
    machine_idle: () => `${machine} runs nothing${product ? `, and is set up for ${product}` : ""}`,
    stock_counted: () => `${quantity(details.quantity)} of ${product} are in stock`,
  };
  return words[type]?.() ?? type;
}
