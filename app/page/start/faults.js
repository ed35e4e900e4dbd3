// Faults in a planner's files, each at its place, with the answers that would settle it.

import { button, h } from "../common/dom.js";
import { count } from "../common/words.js";

const SHOWN = 50;

export function faultList(faults, choose) {
  const questions = faults.filter((fault) => fault.choices?.length);
  const others = faults.filter((fault) => !fault.choices?.length);
  const title = others.length ? `${count(faults.length, "thing")} to put right` : "Please choose";
  const items = [...questions, ...others].slice(0, SHOWN).map((fault) => item(fault, choose));
  return h(
    "div.faults",
    { role: "alert" },
    h("h3", {}, title),
    h("ul", {}, items),
    faults.length > SHOWN && h("p", {}, `And ${faults.length - SHOWN} more.`),
    others.length > 0 && h("p", {}, "Correct the file and drop it here again. The others stay."),
  );
}

function item(fault, choose) {
  const answers = (fault.choices ?? []).map((choice) => button(choice.label, () => choose(choice)));
  // The buttons take the place of the advice on options, which is for callers of the API.
  const detail = answers.length ? fault.detail.replace(/ Set the option .*/s, "") : fault.detail;
  return h(
    answers.length ? "li.question" : "li",
    {},
    h("strong", {}, place(fault)),
    h("p", {}, detail),
    answers.length > 0 && h("div.actions", {}, answers),
  );
}

function place({ file, sheet, row, column, pointer, parameter }) {
  const path = pointer && !parameter && decodeURIComponent(pointer.slice(2));
  const parts = [file, sheet && `sheet “${sheet}”`, row && `row ${row}`];
  return [...parts, column && `column “${column}”`, path, parameter].filter(Boolean).join(", ");
}
