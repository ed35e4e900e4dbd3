// A machine's weekly hours, in words and as fields.

import { Failure } from "../common/api.js";
import { button, field, h } from "../common/dom.js";
import { checkbox } from "./parts.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const USUAL = { days: DAYS.slice(0, 5), from: "06:00", to: "14:00" };
const named = (day) => day[0].toUpperCase() + day.slice(1);

export function shiftWords({ days, from, to }) {
  const sorted = DAYS.filter((day) => days.includes(day));
  const span = DAYS.indexOf(sorted.at(-1)) - DAYS.indexOf(sorted[0]) + 1;
  const inARow = sorted.length > 2 && span === sorted.length;
  const names = inARow ? [sorted[0], sorted.at(-1)] : sorted;
  return `${names.map(named).join(inARow ? "–" : ", ")} ${from}–${to}`;
}

export function shiftFields(shifts) {
  const rows = new Map();
  const list = h("div.stack");
  const adding = button("Add a shift", () => add(USUAL).querySelector("input").focus());

  function add({ days, from, to }) {
    const boxes = DAYS.map((day) => checkbox(named(day), days.includes(day)));
    // A field of time has no 24:00. A shift that ends at 00:00 ends on the next day, too.
    const shown = (time) => time.replace(/^(\d):/, "0$1:").replace(/^24/, "00");
    const [begin, end] = [from, to].map((time) =>
      h("input", { type: "time", value: shown(time), required: true }),
    );
    const remove = button("Remove", () => {
      rows.delete(element);
      element.remove();
      adding.focus();
    });
    const element = h(
      "fieldset.choices",
      {},
      h("legend", {}, "A shift"),
      boxes.map((box) => box.element),
      h("div.fields", {}, field("From", begin), field("To", end), remove),
    );
    const ticked = () => DAYS.filter((_, n) => boxes[n].input.checked);
    rows.set(element, () => ({ days: ticked(), from: begin.value, to: end.value }));
    list.append(element);
    return element;
  }

  const read = () => [...rows.values()].map((row) => row());

  function value() {
    if (read().every(({ days }) => days.length)) return read();
    throw new Failure(422, "A shift has no day. Tick one, or remove that shift.");
  }

  shifts.forEach(add);
  const before = JSON.stringify(read());
  const note = h("p.quiet", {}, "Without shifts it works round the clock.");
  const element = [list, h("div.actions", {}, adding, note)];
  return { element, value, changed: () => JSON.stringify(read()) !== before };
}
