// From dropped files to a job: the list of files, and what the service made of them.

import { backTest, solve } from "../common/api.js";
import { button, field, fill, h, numberInput, refill, save, select } from "../common/dom.js";
import { attempt, explain } from "../common/messages.js";
import { withMetadata, withOptions, withTimeCost } from "../common/problem.js";
import { backTestOffer } from "./backtest.js";
import { corrections } from "./corrections.js";
import { editors, sourceOf } from "./editor.js";
import { faultList } from "./faults.js";
import { KINDS, readProblem, readTables, withBoth, withFiles } from "./files.js";
import { notes } from "./notes.js";
import { profileEdits } from "./profile.js";
import { firstOrdersAndProducts, summary } from "./review.js";
import { importSettings } from "./settings.js";

/**
 * `base` supplies every table that is not given, if there is one: `{id, problem, finish}`.
 * `finish` is `{label, run(problem, imported)}`, for one button in place of the form that solves.
 */
export function intake(base) {
  let files = [];
  let latest = 0;
  const settings = importSettings(read, base);
  const edits = profileEdits(read);
  const corrected = corrections(read);
  const form = base?.finish ? finishForm(base.finish) : solveForm();
  const list = h("ul.files");
  const outcome = h("div.outcome");
  const heading = h("h2", { tabindex: -1 }, "Your data");
  const forTables = h("div.stack", {}, settings.element, corrected.element);
  const element = h(
    "section.card.intake",
    { hidden: true },
    heading,
    list,
    forTables,
    outcome,
    form.element,
  );

  const choose = (choice, place) => settings.take(choice) || edits.choose(choice, place);

  const options = () => [...settings.options(), ...corrected.options()];

  async function add(added) {
    element.hidden = false;
    let found;
    try {
      found = await withFiles(files, added);
    } catch {
      const text = "That could not be opened. Drop files, not folders, and close them elsewhere.";
      fill(outcome, h("p.message.bad", { role: "alert" }, text));
      return;
    }
    files = found.files;
    for (const name of found.changed ?? []) forgetFile(name);
    heading.focus();
    if (found.profile) {
      settings.load(found.profile.options ?? {});
      settings.keep();
      await edits.replaceAll(found.profile);
    } else await read();
    if (found.profile && !files.length) {
      element.hidden = false;
      fill(
        outcome,
        h("p.message", {}, "The profile is loaded. Now drop the files that it is for."),
      );
    }
    element.scrollIntoView();
  }

  function forgetFile(name) {
    corrected.forgetFile(name);
    edits.forgetFile(name);
  }

  function change(others) {
    files = others;
    read();
  }

  function fileRows(file) {
    const remove = () => {
      forgetFile(file.name);
      change(files.filter((other) => other !== file));
    };
    const own = edits.tables().filter(({ entry }) => entry.file === file.name && !file.isProblem);
    const sheets = [...Map.groupBy(own, ({ entry }) => entry.sheet).values()].map(
      ([first]) => first.entry,
    );
    const removing = button("Remove", remove, { "aria-label": `Remove ${file.name}` });
    const both = button("Keep both", () => change(withBoth(files, file)), { class: "link" });
    return [
      h(
        "li",
        {},
        h("span", {}, file.name),
        sheets.length === 1 && kindOf(sheets[0], file.name),
        removing,
      ),
      file.replaced &&
        h(
          "li.of-file",
          {},
          h("p", {}, "This took the place of an earlier file of that name. ", both),
        ),
      sheets.length > 1 &&
        sheets.map((entry) =>
          h(
            "li.of-file",
            {},
            h("span", {}, `Sheet “${entry.sheet}”`),
            kindOf(entry, sourceOf(entry)),
          ),
        ),
    ];
  }

  function kindOf(entry, name) {
    const onchange = (event) => edits.setKind(entry, event.target.value);
    const named = { onchange, "aria-label": `What ${name} holds`, "data-key": name };
    return select(Object.entries(KINDS), entry.kind, named);
  }

  async function read() {
    const mine = ++latest;
    element.hidden = !files.length;
    form.element.inert = true;
    if (!list.hasChildNodes() || !files.length) refill(list, files.map(fileRows));
    if (!files.length) return form.offer(null);
    forTables.hidden = Boolean(files[0].isProblem);
    outcome.ariaBusy = "true";
    if (!outcome.hasChildNodes()) fill(outcome, h("p.quiet", {}, "Reading…"));
    const found = await reading(() => mine === latest);
    if (mine !== latest) return;
    outcome.ariaBusy = "false";
    refill(list, files.map(fileRows));
    refill(outcome, found.content);
    form.offer(found.offer);
    form.element.inert = false;
    if (document.activeElement === document.body) heading.focus({ preventScroll: true });
  }

  /** Gives `{content, offer}`. `offer` is for the form, if there is a problem to solve. */
  async function reading(isLatest) {
    try {
      if (files[0].isProblem) return shown({ ...(await readProblem(files[0])), examples: [] });
      const sent = edits.toSend();
      const preview = await readTables(files, options(), sent);
      if (!isLatest()) return null;
      return edits.show(preview, sent) ? await reading(isLatest) : shown(preview);
    } catch (error) {
      if (!error.faults?.length) return { content: explain(error, button("Try again", read)) };
      const isOfProfile = error.faults.some(({ file }) => file === "profile");
      const forget = isOfProfile && button("Do without this profile", () => edits.replaceAll());
      return { content: [faultList(error.faults, { choose, formFor: corrected.formFor }), forget] };
    }
  }

  function shown(imported) {
    const { problem, profile, terms } = imported;
    const said = notes(imported.warnings, choose);
    const tables = profile && [editors(edits, terms, said.ofTables), profileNote(profile)];
    if (!problem) {
      const faults = faultList(imported.faults, { choose, formFor: corrected.formFor });
      return { content: [faults, said.weighty, tables] };
    }
    const content = [summary(problem, imported.examples), said.weighty, said.general, tables];
    content.push(firstOrdersAndProducts(problem), said.fitted);
    if (!base && imported.tables?.some(({ kind }) => kind === "history")) {
      content.push(backTestOffer(() => readTables(files, options(), profile, backTest)));
    }
    if (!problem.orders.length && !base?.finish) {
      const text =
        "There are no orders to plan. Add a file of open orders, or say above which file holds them.";
      return { content: [h("p.message", {}, text), content] };
    }
    const kinds = files[0].isProblem ? ["problem"] : imported.tables.map(({ kind }) => kind);
    const isAssumed =
      imported.warnings.some(({ code }) => code === "spread") && !kinds.includes("history");
    const marked = isAssumed
      ? withMetadata(problem, { assumed_spread: settings.assumedSpread() })
      : problem;
    const source = imported.tables.find(({ kind }) => kind === "orders")?.file ?? files[0].name;
    const offer = {
      imported,
      problem: withTimeCost(marked),
      name: problem.name ?? source.replace(/\.\w+$/, ""),
      limit: (problem.options ?? base?.problem.options)?.time_limit ?? 10,
    };
    return { content, offer };
  }

  return { element, add };
}

function profileNote(profile) {
  const download = () => save(new Blob([JSON.stringify(profile, null, 2)]), "profile.json");
  const text =
    "This browser remembers your changes for the next files with these headings. " +
    "A saved profile does the same on another computer, and on the command line. ";
  return h("p.quiet", {}, text, button("Save the profile", download, { class: "link" }));
}

/** A form that lasts as long as the intake, so that what is typed in it stays. */
function lastingForm(label, fields, run) {
  let current;
  const trouble = h("div");
  const go = attempt(trouble, () => run(current));
  const onsubmit = (event) => {
    event.preventDefault();
    go();
  };
  const submit = h("button.primary", { type: "submit" }, label);
  const element = h(
    "form.solve",
    { onsubmit, hidden: true },
    trouble,
    h("div.fields", {}, fields, submit),
  );
  const offer = (next) => {
    current = next;
    element.hidden = !next;
    fill(trouble);
  };
  return { element, offer };
}

function finishForm({ label, run }) {
  return lastingForm(label, [], ({ problem, imported }) => run(problem, imported));
}

function solveForm() {
  const name = h("input");
  const seconds = numberInput({ max: 3600 });
  const fields = [field("Name of the plan", name), field("Seconds to search", seconds)];
  const form = lastingForm("Solve", fields, ({ problem }) =>
    solve(withOptions({ ...problem, name: name.value }, { time_limit: Number(seconds.value) })),
  );
  // An input shows its default value until something is typed in it.
  const offer = (next) => {
    if (next) [name.defaultValue, seconds.defaultValue] = [next.name, next.limit];
    form.offer(next);
  };
  return { element: form.element, offer };
}
