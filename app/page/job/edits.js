// The forms that change an order or add one.

import { formDialog } from "../common/dialog.js";
import { field, h, select } from "../common/dom.js";
import { asText, pinnedOf, withDeadline, withOrder, withPinned } from "../common/problem.js";
import { count } from "../common/words.js";
import { moved } from "./draft.js";

function momentField(clock, time) {
  const type = clock.dated ? "datetime-local" : "number";
  const value = time === undefined ? "" : clock.toInput(time);
  const input = h("input", { type, value, step: !clock.dated && "any", required: value !== "" });
  const label = clock.dated ? "Deadline" : `Deadline (${clock.unit} from the start)`;
  return [input, field(label, input)];
}

function numberInput(attributes) {
  return h("input", { type: "number", step: "any", min: 0, ...attributes });
}

export function editOrder(draft, clock, { id, deadline, position, pinned }) {
  const [due, dueField] = momentField(clock, deadline);
  const max = draft.now.sequence.length;
  const place = numberInput({ value: position + 1, min: 1, max, step: 1, required: true });
  const pin = h("input", { type: "checkbox", checked: pinned });

  function submit() {
    let { problem, sequence } = draft.now;
    const to = place.valueAsNumber - 1;
    const done = [];
    if (due.value !== due.defaultValue) {
      problem = withDeadline(problem, id, clock.fromInput(due.value));
      done.push(`Changed the deadline of ${id}`);
    }
    if (to !== position) {
      ({ problem, sequence } = moved({ problem, sequence }, id, to));
      done.push(`Moved ${id} to place ${to + 1}`);
    }
    if (pin.checked !== pinned) {
      const first = pin.checked ? to + 1 : Math.min(to, pinnedOf(problem).length);
      problem = withPinned(problem, sequence.slice(0, first));
      done.push(first ? `Pinned the first ${count(first, "order")}` : "Freed all orders");
    }
    return done.length && draft.change({ problem, sequence }, done.join(". "));
  }

  const pinning = h("label.check", {}, pin, "Pin this order and all before it");
  const why = h("p.quiet", {}, "Pinned orders keep their places when you solve again.");
  const content = [dueField, field("Place in the sequence", place), pinning, why];
  return formDialog({ title: `Order ${id}`, content, action: "Try it", submit });
}

export function addRushOrder(draft, clock) {
  const { problem, sequence } = draft.now;
  let number = 1;
  while (sequence.includes(`RUSH-${number}`)) number++;
  const id = h("input", { value: `RUSH-${number}`, required: true });
  const product = select(problem.products.map(({ id }) => [asText(id), asText(id)]));
  const units = numberInput({ required: true });
  const [due, dueField] = momentField(clock);
  due.required = true;
  const penalty = numberInput({ required: true });

  function submit() {
    const order = {
      id: id.value.trim(),
      product: product.value,
      quantity: units.valueAsNumber,
      deadline: clock.fromInput(due.value),
      penalty: penalty.valueAsNumber,
    };
    const others = sequence.filter((other) => other !== order.id);
    const next = others.toSpliced(pinnedOf(problem).length, 0, order.id);
    return draft.change(
      { problem: withOrder(problem, order), sequence: next },
      `Added ${order.id}`,
    );
  }

  const content = [
    field("Order number", id),
    field("Product", product),
    field("Quantity", units),
    dueField,
    field("Penalty if it is late", penalty),
    h("p.quiet", {}, "It goes first, after any pinned orders. Solve again to find its best place."),
  ];
  return formDialog({ title: "Add a rush order", content, action: "Add it", submit });
}
