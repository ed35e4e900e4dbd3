// Faults in a planner's files, each at its place, with the answers that would settle it.

import { button, h } from "../common/dom.js";
import { count } from "../common/words.js";
import { placeInFile } from "./corrections.js";
import { withoutAdvice } from "./notes.js";

const SHOWN = 50;

/** `choose(choice, fault)` takes an answer; `formFor(fault)` gives the ways to mend its row. */
export function faultList(faults, { choose, formFor }) {
  const questions = faults.filter((fault) => fault.choices?.length);
  const others = faults.filter((fault) => !fault.choices?.length);
  const title = others.length ? `${count(faults.length, "thing")} to put right` : "Please choose";
  const items = [...questions, ...others]
    .slice(0, SHOWN)
    .map((fault) => item(fault, choose, formFor));
  return h(
    "div.faults",
    { role: "alert" },
    h("h3", {}, title),
    h("ul", {}, items),
    faults.length > SHOWN && h("p", {}, `And ${faults.length - SHOWN} more.`),
    others.length > 0 &&
      h("p", {}, "You can also change a column below, or correct a file and drop it again."),
  );
}

function item(fault, choose, formFor) {
  const answers = (fault.choices ?? []).map((choice) =>
    button(choice.label, () => choose(choice, fault)),
  );
  const detail = answers.length ? withoutAdvice(fault.detail) : fault.detail;
  const mayMend = !answers.length || (fault.cell != null && !fault.code.startsWith("ambiguous"));
  return h(
    answers.length ? "li.question" : "li",
    {},
    h("strong", {}, placeInFile(fault)),
    h("p", {}, detail),
    answers.length > 0 && h("div.actions", {}, answers),
    mayMend && formFor(fault),
  );
}
