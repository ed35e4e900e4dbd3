// Cells that a planner corrects on the page, and rows that they leave out. No file is changed.

import { button, h, refill } from "../common/dom.js";

export function placeInFile({ file, sheet, row, column, pointer, parameter }) {
  const path = pointer && !parameter && decodeURIComponent(pointer.slice(2));
  const parts = [file, sheet && `sheet “${sheet}”`, row && `row ${row}`];
  return [...parts, column && `column “${column}”`, path, parameter].filter(Boolean).join(", ");
}

/** The ways to settle a fault in a row. A fault elsewhere has none. */
function correctionForm(fault, correct, typed) {
  const { file, sheet, row, column, cell } = fault;
  if (!(file && row)) return null;
  const leaveOut = button("Leave out this row", () => correct({ file, sheet, row }));
  if (cell == null) return h("div.actions", {}, leaveOut);
  const place = placeInFile(fault);
  const key = JSON.stringify([file, place, cell]);
  const input = h("input", {
    value: typed.get(key) ?? cell,
    "aria-label": `New value for ${place}`,
    "data-key": place,
    oninput: () => typed.set(key, input.value),
  });
  const onsubmit = (event) => {
    event.preventDefault();
    typed.delete(key);
    correct({ file, sheet, row, column, value: input.value });
  };
  const submit = h("button", { type: "submit" }, "Use this value");
  return h("form.actions", { onsubmit }, input, submit, leaveOut);
}

export function corrections(onchange) {
  let all = [];
  /** Values that are typed and not yet used. They outlast another reading of the files. */
  const typed = new Map();
  const element = h("ul.corrections", { "aria-label": "Your corrections", hidden: true });

  function keep(wanted) {
    all = all.filter(wanted);
    element.hidden = !all.length;
    refill(element, all.map(item));
  }

  function item(correction) {
    const done = correction.column ? `is read as “${correction.value}”` : "is left out";
    const takeBack = () => {
      keep((other) => other !== correction);
      onchange();
    };
    const undo = button("Take back", takeBack, { class: "link" });
    return h("li", {}, `${placeInFile(correction)} ${done}. `, undo);
  }

  function correct(correction) {
    const { file, sheet, row, column } = correction;
    const inRow = (other) => other.file === file && other.sheet === sheet && other.row === row;
    const replaced = (other) => inRow(other) && (!column || other.column === column);
    all.push(correction);
    keep((other) => other === correction || !replaced(other));
    onchange();
  }

  return {
    element,
    formFor: (fault) => correctionForm(fault, correct, typed),
    /** In a new version of a file, the same row may be another order. */
    forgetFile: (name) => keep((correction) => correction.file !== name),
    options: () => all.map((correction) => ["correction", JSON.stringify(correction)]),
  };
}
