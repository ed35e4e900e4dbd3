// One order: the planner's own values for it, and the planner's word on how far it is.

import { formDialog, STAY } from "../common/dialog.js";
import { asOptions, button, field, h, numberInput, select } from "../common/dom.js";
import { byId, machinesOf } from "../common/problem.js";
import { ableMachines, operationId, operationsOf } from "../common/routings.js";
import { quantity } from "../common/words.js";
import {
  deadlineField,
  freeId,
  penaltyFields,
  productFields,
  typicalPenalty,
} from "../whatif/fields.js";
import { isOutside, itemOf, reportCount } from "./floor.js";
import { isChanged } from "./parts.js";
import { about, isMeant } from "./reports.js";

function operationsIn(problem, id) {
  return [...operationsOf(problem).values()].filter(({ order }) => order === id);
}

/** By the ids that pins have, which name no lot. */
function runningIn({ machines }) {
  const items = machines.map(({ running }) => running).filter(Boolean);
  return new Set(items.map(({ order, operation }) => operationId(order, operation)));
}

/** By machine, what is pinned behind the work that it is running. */
export function pinsOf({ problem, overview }) {
  const running = runningIn(overview);
  const pins = ([id, { fixed }]) => [id, fixed.filter((name) => !running.has(name))];
  return new Map([...machinesOf(problem)].map(pins));
}

export function openOrder(live, id) {
  const { problem, clock } = live;
  const order = byId(problem.orders).get(id);
  if (!order) return;
  const own = live.ownValues("orders", id);
  const units = numberInput({ value: order.quantity, required: true });
  const due = order.deadline == null ? null : clock.timeOf(order.deadline, true);
  const deadline = deadlineField(clock, due);
  const penalty = penaltyFields(problem, clock, order.penalty);
  const pin = pinField(live, order);
  const write = live.changing(() => [live.ownValues("orders", id), pin?.seen()]);
  const save = (values, machines) =>
    write((version) => live.calls.setValues({ orders: { [id]: values }, machines }, version));

  function submit() {
    const values = {
      quantity: isChanged(units) ? units.valueAsNumber : undefined,
      deadline: deadline.changed() ? deadline.value() : undefined,
      penalty: penalty.changed() ? penalty.value(units.valueAsNumber) : undefined,
    };
    return save(values, pin?.changes());
  }

  const content = (finish) => {
    const does = (label, values) => button(label, () => finish(() => save(values)));
    const others = own?.added
      ? [does("Drop the promise", null)]
      : [
          does("Leave it out of plans", { removed: true }),
          own && does("Take my changes back", null),
        ];
    const note = own?.added
      ? "This is your own order. It stays until the ERP sends one of this number."
      : "What you change here holds, whatever the ERP sends, until you take it back.";
    const fields = [field("Quantity", units), deadline.element, penalty.element, pin?.element];
    return [h("p.quiet", {}, note), fields, h("div.actions", {}, others)];
  };
  return formDialog({ title: `Order ${id}: ${order.product}`, content, action: "Save", submit });
}

/** For the order's next work on a machine, unless that is running. */
function pinField(live, order) {
  const { problem, overview } = live;
  const next = operationsIn(problem, order.id).find(
    (it) => !isOutside(order, it) && itemOf(order, it).completed < order.quantity,
  );
  if (!next || runningIn(overview).has(next.id)) return null;
  const pins = pinsOf(live);
  const [was = ""] = [...pins].find(([, ids]) => ids.includes(next.id)) ?? [];
  const choice = select([["", "No"], ...asOptions(ableMachines(problem, [next]))], was);

  function changes() {
    if (choice.value === was) return undefined;
    const moved = [
      was && [was, { fixed: pins.get(was).filter((id) => id !== next.id) }],
      choice.value && [choice.value, { fixed: [...pins.get(choice.value), next.id] }],
    ];
    return Object.fromEntries(moved.filter(Boolean));
  }

  const label = next.name === null ? "Pinned next on" : `${next.name} is pinned next on`;
  return { element: field(label, choice), changes, seen: () => [...pinsOf(live)] };
}

export function addOrder(live) {
  const { problem, clock } = live;
  const id = h("input", { value: freeId(problem, "NEW"), required: true, pattern: ".*\\S.*" });
  const product = productFields(problem);
  const deadline = deadlineField(clock);
  const penalty = penaltyFields(problem, clock, typicalPenalty(problem, clock));
  const write = live.changing(() => live.values.orders);

  function submit() {
    const order = { added: true, ...product.value(), deadline: deadline.value() };
    order.penalty = penalty.value(order.quantity);
    return write((v) => live.calls.setValues({ orders: { [id.value.trim()]: order } }, v));
  }

  const note = "It stays until the ERP sends an order of this number, or you drop it.";
  const content = [field("Order number", id), product.element, deadline.element, penalty.element];
  content.push(h("p.quiet", {}, note));
  return formDialog({ title: "Add an order of your own", content, action: "Add it", submit });
}

/** For what no machine's screen has reported, such as work at a subcontractor's. */
export function reportOn(live, id) {
  const { problem } = live;
  const order = byId(problem.orders).get(id);
  const operations = operationsIn(problem, id);
  const open = operations.find((it) => itemOf(order, it).completed < order.quantity);
  const names = operations.map(({ id, name }) => [id, name]);
  const chosen = select(names, (open ?? operations[0]).id, { oninput: follow });
  const what = h("select", { oninput: showFields });
  const made = numberInput({ required: true });
  const until = h("input", { type: "datetime-local" });
  const madeField = field("", made);
  const untilField = field("Due back, if you know", until);
  const lots = new Map(Object.entries(live.overview.released_lots)).get(id) ?? [];
  const choices = [...lots.map((n) => [String(n), `Lot ${n}`]), ["", "The whole order"]];
  const lot = select(choices, choices[0][0], { oninput: showFields });
  const operation = () => operations.find((it) => it.id === chosen.value);

  function follow() {
    const first = isOutside(order, operation())
      ? ["sent", "It is sent"]
      : ["progress", "Some are made"];
    what.replaceChildren(...select([first, ["finished", "It is finished"]], first[0]).children);
    showFields();
  }

  function showFields() {
    made.disabled = madeField.hidden = what.value !== "progress";
    made.value = lot.value ? "" : itemOf(order, operation()).completed;
    madeField.firstChild.textContent = `Good units so far, of ${lot.value ? "that lot" : quantity(order.quantity)}`;
    untilField.hidden = what.value !== "sent";
  }

  async function submit() {
    const own = lot.value && { lot: Number(lot.value), completed: null };
    const item = { ...itemOf(order, operation()), ...own };
    if (what.value === "progress") {
      const count = made.valueAsNumber;
      return (await isMeant(count, item)) ? reportCount(live, item, count) : STAY;
    }
    const back = what.value === "sent" && until.value;
    return live.report({ type: what.value, ...about(item), until: back || undefined });
  }

  follow();
  const isRouted = operations[0].name !== null;
  const content = [isRouted && field("Operation", chosen), field("What has happened", what)];
  content.push(lots.length > 0 && field("Lot", lot), madeField, untilField);
  return formDialog({ title: `Report on order ${id}`, content, action: "Report it", submit });
}
