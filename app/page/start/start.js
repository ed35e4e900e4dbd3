// The first view: the example, a place for files, and recent plans.

import { download, solve } from "../common/api.js";
import { button, h, save } from "../common/dom.js";
import { attempt } from "../common/messages.js";
import { solverNote } from "../common/solver.js";
import { dropCard } from "./drop.js";
import { example } from "./example.js";
import { intake } from "./intake.js";
import { recentPlans } from "./recent.js";

// One for the life of the page, so that files and choices are still there on coming back.
const data = intake();

export function startView(signal) {
  document.title = "New plan · sdastar";
  const lead =
    "Runs and setups never take exactly as long as planned. Find the plan that costs " +
    "least in late penalties, and see which orders are still at risk.";
  return h(
    "div.start",
    {},
    h("h1", { tabindex: -1 }, "What should each machine make next?"),
    h("p.lead", {}, lead),
    solverNote(signal),
    h("div.ways", {}, filesCard(signal), exampleCard()),
    data.element,
    recentPlans(signal),
  );
}

function exampleCard() {
  const trouble = h("div");
  const run = (file) => attempt(trouble, async () => solve(await example(file)));
  const text =
    "A week on a filling line, with slow changeovers and creams that overrun. " +
    "Or in a casting plant with breakdowns and scrap, in a machine shop with routings, or on " +
    "presses that share moulds and a setter.";
  const buttons = [
    button("Run the example", run("example.json"), { class: "primary" }),
    button("Run the example plant", run("example-plant.json")),
    button("Run the example shop", run("example-shop.json")),
    button("Run the example presses", run("example-presses.json")),
  ];
  return h(
    "section.card",
    {},
    h("h2", {}, "Or see it work first"),
    h("p", {}, text),
    h("div.actions", {}, buttons),
    trouble,
  );
}

function filesCard(signal) {
  const trouble = h("div");
  const template = attempt(trouble, async () => {
    save(await download("/v1/imports/template.xlsx"), "template.xlsx");
  });
  const text =
    "Drop your open orders here, with a list of products or a log of past runs. " +
    "CSV, Excel or a problem’s JSON. You check what was read before anything is solved.";
  const other = button("Get a workbook to fill in", template);
  const card = dropCard({ title: "Bring your data", text, other }, data.add, signal);
  card.append(trouble);
  return card;
}
