// One order's dialog: why it ends when it does, and the form that changes it.

import { Failure } from "../common/api.js";
import { formDialog } from "../common/dialog.js";
import { asOptions, button, field, fill, h, numberInput, select } from "../common/dom.js";
import { asFirstLot } from "../common/lots.js";
import { explain } from "../common/messages.js";
import { pinsOn, placeOf, removed, withPins, withStartQuantity } from "../common/moves.js";
import { byId, machinesOf, withOrderChanged } from "../common/problem.js";
import { operationsIn } from "../common/routings.js";
import { count, lotWords, quantity, whatOf } from "../common/words.js";
import { deadlineField, penaltyFields } from "./fields.js";
import { lotsEdit } from "./lots.js";
import { inWholeBatches } from "./scrap.js";
import { savingSection, whySection } from "./why.js";

const UNSCORED =
  "Your last change could not be scored, so this order’s risk and dates are not known.";

/** `row` is an order's, or that of one of its operations. `shown()` gives the board's view. */
export function openOrder(draft, clock, row, shown) {
  const listed = row.position !== undefined;
  // Each edit has an `element`, and `apply(state)`: the new state with a label, or null.
  const edits = [
    deadlineEdit(row, clock),
    quantityEdit(row),
    row.startQuantity != null && startEdit(row),
    penaltyEdit(row, draft.now.problem, clock),
    listed && placeEdit(row, draft),
    listed && pinEdit(row),
    lotsEdit(row, draft.now),
  ].filter(Boolean);

  function submit() {
    let state = draft.now;
    const labels = [];
    for (const edit of edits) {
      const next = edit.apply(state);
      if (next) labels.push(next.label);
      state = next ?? state;
    }
    return labels.length && draft.change(state, labels.filter(Boolean).join(". "));
  }

  const remove = () => draft.change(removed(draft.now, row.order), `Removed ${row.order}`);

  /** Waits for the score of a move that was just made. */
  function figures(finish) {
    const element = h("div.stack", {}, h("p.quiet", {}, "Working it out…"));
    draft.score().then(() => {
      if (draft.failure) return fill(element, explain(draft.failure, h("p", {}, UNSCORED)));
      const view = shown();
      const order = view.orders.find((each) => each.order === row.order);
      const saving = order.cause && savingSection(draft, order, clock, finish);
      fill(element, whySection(order, view), saving);
    });
    return element;
  }

  const content = (finish) => {
    const customer = row.customer && ` for ${row.customer}`;
    const lot = row.lot && `. This is ${lotWords(row)}.`;
    const facts = [h("p.quiet", {}, whatOf(row), customer, lot), figures(finish)];
    const others = draft.now.problem.orders.length > 1;
    const removing = others && button("Remove this order", () => finish(remove));
    const form = [edits.map((edit) => edit.element), removing];
    // The facts are read first, and a phone's keyboard stays away until a field is chosen.
    const first = h("div.stack", { tabindex: -1, autofocus: true }, facts);
    return h("div.order", {}, first, h("div.stack", {}, form));
  };
  const parts = [
    row.lot && `lot ${row.lot}`,
    row.operation != null && `operation ${row.operation}`,
  ];
  const title = [`Order ${row.order}`, ...parts.filter(Boolean)].join(", ");
  return formDialog({ title, content, action: "Try it", submit, wide: true });
}

function deadlineEdit({ order: id, deadline }, clock) {
  const due = deadlineField(clock, deadline);
  const apply = ({ problem, plan }) => {
    if (!due.changed()) return null;
    const changed = withOrderChanged(problem, id, { deadline: due.value() });
    return { problem: changed, plan, label: `Changed the deadline of ${id}` };
  };
  return { element: due.element, apply };
}

function penaltyEdit({ order: id }, before, clock) {
  const orderIn = (problem) => byId(problem.orders).get(id);
  const fields = penaltyFields(before, clock, orderIn(before).penalty);
  const apply = ({ problem, plan }) => {
    if (!fields.changed()) return null;
    const penalty = fields.value(orderIn(problem).quantity);
    const changed = withOrderChanged(problem, id, { penalty });
    return { problem: changed, plan, label: `Changed the penalty of ${id}` };
  };
  return { element: fields.element, apply };
}

function quantityEdit(row) {
  const input = numberInput({ value: row.quantity, required: true });
  const apply = ({ problem, plan }) => {
    const units = input.valueAsNumber;
    if (units === row.quantity) return null;
    const changes = { quantity: units, start_quantity: undefined };
    const state = { problem: withOrderChanged(problem, row.order, changes), plan };
    const start = scaledStart(row, units, byId(problem.products).get(row.product));
    const label = `Changed the quantity of ${row.order} to ${quantity(units)}`;
    return { ...withStartQuantity(state, row.order, start), label };
  };
  return { element: field("Quantity", input), apply };
}

/** Keeps the allowance for scrap in proportion to the need. */
function scaledStart({ startQuantity, need, quantity: before }, units, product) {
  const newNeed = need + units - before;
  if (startQuantity == null || newNeed <= 0) return undefined;
  return inWholeBatches(Math.ceil((startQuantity * newNeed) / need), product);
}

function startEdit({ order: id, startQuantity }) {
  const input = numberInput({ value: startQuantity, step: 1, required: true });
  const apply = ({ problem, plan }) => {
    const units = input.valueAsNumber;
    if (units === startQuantity) return null;
    const state = { problem: withOrderChanged(problem, id, { start_quantity: units }), plan };
    return { ...withStartQuantity(state, id, units), label: `Start ${quantity(units)} for ${id}` };
  };
  return { element: field("Units to start", input), apply };
}

function placeEdit(row, draft) {
  const { problem } = draft.now;
  const machine = select(asOptions(draft.machinesFor(row.id)), row.machine);
  const place = numberInput({ value: row.position + 1, min: 1, step: 1, required: true });
  const apply = (state) => {
    const next = draft.tried(row.id, machine.value, place.valueAsNumber - 1, state);
    if (next?.refusal) throw new Failure(422, next.refusal);
    return next;
  };
  const choice = machinesOf(problem).size > 1 && field("Machine", machine);
  return { element: h("div.pair", {}, choice, field("Place in the sequence", place)), apply };
}

/** A later lot among the pins becomes its order's first. */
function pinning(state, machine, pins) {
  let next = state;
  for (let n = 0; n < pins; n++) {
    const id = next.plan.sequences[machine][n];
    const { order, pin } = operationsIn(next).get(id);
    if (pin !== null) continue;
    next = asFirstLot(withPins(next, machine, n), id);
    if (!next) {
      const why = `Only one lot of an order can be pinned, and another of ${order} is pinned or begun.`;
      throw new Failure(422, `${id} cannot be pinned. ${why}`);
    }
  }
  return withPins(next, machine, pins);
}

function pinEdit({ id, operation, pinned }) {
  const noun = operation === null ? "order" : "operation";
  const pin = h("input", { type: "checkbox", checked: pinned });
  const apply = (state) => {
    if (pin.checked === pinned) return null;
    const { machine, position } = placeOf(state.plan, id);
    const before = pinsOn(state, machine).length;
    const pins = pin.checked ? position + 1 : Math.min(position, before);
    const label = pins ? `Pinned the first ${count(pins, noun)}` : `Freed all ${noun}s`;
    const where = machinesOf(state.problem).size > 1 ? ` on ${machine}` : "";
    return { ...pinning(state, machine, pins), label: label + where };
  };
  const element = [
    h("label.check", {}, pin, `Pin this ${noun} and all before it`),
    h("p.quiet", {}, `Pinned ${noun}s keep their places when you solve again.`),
  ];
  return { element, apply };
}
