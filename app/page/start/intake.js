// From dropped files to a job: the list of files, and what the service made of them.

import { solve } from "../common/api.js";
import { button, field, fill, h, refill, select } from "../common/dom.js";
import { attempt, explain } from "../common/messages.js";
import { withOptions } from "../common/problem.js";
import { faultList } from "./faults.js";
import { KINDS, readFiles, withFiles } from "./files.js";
import { review } from "./review.js";
import { importSettings } from "./settings.js";

export function intake() {
  let files = [];
  let latest = 0;
  const settings = importSettings(read);
  const list = h("ul.files");
  const outcome = h("div.outcome");
  const heading = h("h2", { tabindex: -1 }, "Your data");
  const element = h(
    "section.card.intake",
    { hidden: true },
    heading,
    list,
    settings.element,
    outcome,
  );

  async function add(added) {
    element.hidden = false;
    try {
      files = await withFiles(files, added);
    } catch {
      const text = "That could not be opened. Drop files, not folders, and close them elsewhere.";
      fill(outcome, h("p.message.bad", { role: "alert" }, text));
      return;
    }
    heading.focus();
    await read();
    element.scrollIntoView();
  }

  function fileRow(file) {
    const onchange = (event) => {
      file.kind = event.target.value;
      read();
    };
    const remove = () => {
      files = files.filter((other) => other !== file);
      if (!files.length) settings.forget();
      read();
    };
    const named = { onchange, "aria-label": `What ${file.name} holds`, "data-key": file.name };
    const kind = file.kind !== "problem" && select(Object.entries(KINDS), file.kind, named);
    const removing = button("Remove", remove, { "aria-label": `Remove ${file.name}` });
    return h("li", {}, h("span", {}, file.name), kind, removing);
  }

  async function read() {
    const mine = ++latest;
    element.hidden = !files.length;
    if (!files.length) return;
    settings.element.hidden = files[0].kind === "problem";
    refill(list, files.map(fileRow));
    outcome.ariaBusy = "true";
    outcome.querySelector(".solve")?.setAttribute("inert", "");
    if (!outcome.hasChildNodes()) fill(outcome, h("p.quiet", {}, "Reading…"));
    const content = await reading();
    if (mine !== latest) return;
    outcome.ariaBusy = "false";
    refill(outcome, content);
    if (document.activeElement === document.body) heading.focus({ preventScroll: true });
  }

  async function reading() {
    try {
      const imported = await readFiles(files, settings.options());
      const source = files.find((file) => file.kind === "orders") ?? files[0];
      return [review(imported, settings.choose), solveForm(imported.problem, source.name)];
    } catch (error) {
      if (error.faults?.length) return faultList(error.faults, settings.choose);
      return explain(error, button("Try again", read));
    }
  }

  return { element, add };
}

function solveForm(problem, fileName) {
  if (!problem.orders.length) {
    return h("p.message", {}, "There are no orders to plan. Add a file of open orders.");
  }
  const name = h("input", { value: problem.name ?? fileName.replace(/\.\w+$/, "") });
  const limit = problem.options?.time_limit ?? 10;
  const seconds = h("input", { type: "number", value: limit, min: 0, max: 3600, step: "any" });
  const trouble = h("div");
  const run = attempt(trouble, () =>
    solve(withOptions({ ...problem, name: name.value }, { time_limit: Number(seconds.value) })),
  );
  const onsubmit = (event) => {
    event.preventDefault();
    run();
  };
  const fields = [field("Name of the plan", name), field("Seconds to search", seconds)];
  const go = h("button.primary", { type: "submit" }, "Solve");
  return h("form.solve", { onsubmit }, trouble, h("div.fields", {}, fields, go));
}
