// New orders: a rush order with a deadline, and an enquiry that asks for one.

import { placements } from "../common/api.js";
import { formDialog, STAY } from "../common/dialog.js";
import { field, fill, h } from "../common/dom.js";
import { relisted } from "../common/lots.js";
import { placed, withStartQuantity } from "../common/moves.js";
import { allPinned, withOrder } from "../common/problem.js";
import { amount, quantity } from "../common/words.js";
import { deadlineField, freeId, penaltyFields, productFields, typicalPenalty } from "./fields.js";
import { fewOf, placesTable, promiseOf } from "./places.js";
import { safeStart } from "./scrap.js";

const RUSH_NOTE =
  "The penalty starts as that of a typical order in this plan. The order goes where it ends " +
  "soonest; solve again to find its best place.";
const BEHIND_PINS = " Pinned orders stay ahead of it.";

/** The draft's state with the order in its problem, but not yet in a machine's list. */
function withUnplaced(draft, order) {
  const { problem, plan } = draft.now;
  const state = { problem: withOrder(problem, order), plan };
  return withStartQuantity(state, order.id, safeStart(problem, order));
}

function placesFor(draft, order) {
  return placements(withUnplaced(draft, order), order.id);
}

function add(draft, order, place, note = "") {
  const next = placed(withUnplaced(draft, order), order.id, place);
  const what = `${quantity(order.quantity)} × ${order.product}`;
  return draft.change(next, `Added ${order.id} (${what}${note})`);
}

/** An offered place for the same order under another number. */
function renamed(place, order, id) {
  if (!place.plan) return place;
  const own = (name) => name === order.id || name.startsWith(`${order.id}/`);
  const rename = (name) => (own(name) ? id + name.slice(order.id.length) : name);
  const starts = Object.entries(place.plan.start_quantities);
  const quantities = Object.fromEntries(starts.map(([name, units]) => [rename(name), units]));
  const plan = { ...relisted(place.plan, rename), start_quantities: quantities };
  return { ...place, plan };
}

export function addRushOrder(draft, clock) {
  const { problem } = draft.now;
  const id = h("input", { value: freeId(problem, "RUSH"), required: true });
  const product = productFields(problem);
  const deadline = deadlineField(clock);
  // So that the new order competes on equal terms.
  const penalty = penaltyFields(problem, clock, typicalPenalty(problem, clock));

  async function submit() {
    const order = { id: id.value.trim(), ...product.value(), deadline: deadline.value() };
    order.penalty = penalty.value(order.quantity);
    const [earliest] = await placesFor(draft, order);
    await add(draft, order, earliest);
  }

  const content = [
    field("Order number", id),
    product.element,
    deadline.element,
    penalty.element,
    h("p.quiet", {}, RUSH_NOTE, allPinned(problem).length > 0 && BEHIND_PINS),
  ];
  return formDialog({ title: "Add a rush order", content, action: "Add it", submit });
}

export function askPromise(draft, clock) {
  const { problem } = draft.now;
  const product = productFields(problem);
  const number = h("input", { value: freeId(problem, "NEW"), required: true, pattern: ".*\\S.*" });
  const answer = h("div.stack", { role: "status" });
  let finish;
  /** The enquiry that the form now holds, once dates are asked for. */
  let asked;

  // Dates hold only for the product and the quantity that they were found for.
  product.element.addEventListener("input", () => {
    if (asked) fill(answer, h("p.quiet", {}, "The enquiry has changed. Find dates again."));
    asked = undefined;
  });

  async function submit() {
    fill(answer, h("p.quiet", {}, "Working it out…"));
    const order = { id: freeId(problem, "ENQUIRY"), ...product.value() };
    asked = order;
    // Due after all the others, so that the enquiry takes none of their stock.
    const due = draft.lastScored.result.orders.map(({ deadline }) => deadline?.time);
    const deadline = due.includes(undefined) ? undefined : Math.max(...due) + 1;
    try {
      const places = await placesFor(draft, { ...order, deadline, penalty: 0 });
      if (asked === order) fill(answer, offers(order, places));
    } catch (error) {
      fill(answer);
      throw error;
    }
    return STAY;
  }

  function offers(order, places) {
    const price = ({ cost_to_others: cost }) => (cost < 0.005 ? "nothing" : amount(cost));
    const choose = (place) => {
      const promise = promiseOf(place);
      const terms = { deadline: clock.promised(promise), penalty: typicalPenalty(problem, clock) };
      if (!number.reportValidity()) return;
      const id = number.value.trim();
      const note = `, due ${clock.promise(promise)}`;
      finish(() => add(draft, { ...order, ...terms, id }, renamed(place, order, id), note));
    };
    // A later date is worth offering only if its price reads lower.
    const distinct = places.filter((place, n) => !n || price(place) !== price(places[n - 1]));
    const columns = { "Cost to other orders": price };
    const start = safeStart(problem, order);
    const text = [
      `${quantity(order.quantity)} × ${order.product} is done by each date 9 times in 10. `,
      start !== undefined && `To allow for scrap, ${quantity(start)} are started. `,
      "The cost is what other orders’ penalties, setups and extra units add.",
      allPinned(problem).length > 0 && BEHIND_PINS,
    ];
    return [
      h("p", {}, text),
      placesTable(fewOf(distinct), { problem, clock, columns, action: "Promise it", choose }),
    ];
  }

  const content = (ending) => {
    finish = ending;
    return [product.element, field("Order number, once it is promised", number), answer];
  };
  const title = "When can we promise it?";
  return formDialog({ title, content, action: "Find dates", submit, wide: true });
}
