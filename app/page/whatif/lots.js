// The part of an order's dialog that splits it into lots, changes their sizes and joins them.

import { Failure } from "../common/api.js";
import { button, field, h, numberInput, refill } from "../common/dom.js";
import { lotsOf, withLots } from "../common/lots.js";
import { byId, withOrderChanged } from "../common/problem.js";
import { quantity } from "../common/words.js";

const NOTE =
  "A new lot follows the one before it: move it from there. Solving again may change lots.";

const sum = (sizes) => sizes.reduce((total, units) => total + units, 0);
const tidy = (units) => Number(units.toPrecision(12));

/** Null for an order that cannot be split. Apply it last: it renames the order's operations. */
export function lotsEdit(row, { problem, plan }) {
  if (row.startQuantity != null || row.need <= 0) return null;
  const id = row.order;
  const product = byId(problem.products).get(row.product);
  const least = byId(problem.orders).get(id).min_lot ?? product.min_lot;
  const batch = product.batch_size;
  const inBatches = (units) => tidy(batch ? Math.ceil(tidy(units / batch)) * batch : units);
  const given = lotsOf(plan, id);
  const total = given.length ? tidy(sum(given)) : inBatches(row.need);
  /** For all lots but the last, which takes the rest. */
  let inputs = given.slice(0, -1).map(sizeInput);
  const firsts = () => inputs.map((input) => input.valueAsNumber || 0);
  const rest = () => tidy(total - sum(firsts()));
  const last = h("p", { role: "status" });
  const element = h("div.stack", { role: "group", "aria-label": "Lots" });

  function sizeInput(value) {
    return numberInput({ value, required: true, oninput: showRest });
  }

  function showRest() {
    last.textContent = `Lot ${inputs.length + 1} has the other ${quantity(Math.max(rest(), 0))}.`;
  }

  function add() {
    const half = rest() / 2;
    inputs.push(sizeInput(inBatches(batch || half < 1 ? half : Math.round(half))));
    show();
    inputs.at(-1).focus();
  }

  function join() {
    inputs = [];
    show();
  }

  function show() {
    const isSplit = inputs.length > 0;
    const key = { "data-key": "lots" };
    const buttons = [
      button(isSplit ? "Add a lot" : "Split it into lots", add, key),
      isSplit && button("Join the lots", join, key),
    ];
    const limit = least ? `A lot has at least ${quantity(least)} units. ` : "";
    const tool = product.tool != null && "The lots need one tool, so they cannot run at once. ";
    showRest();
    refill(
      element,
      inputs.map((input, n) => field(`Units in lot ${n + 1}`, input)),
      isSplit && [last, h("p.quiet", {}, limit, tool, NOTE)],
      !isSplit && given.length > 0 && h("p", {}, "It becomes one lot, in the first one’s place."),
      h("div.actions", {}, buttons),
    );
  }

  function apply(state) {
    const more = byId(state.problem.orders).get(id).quantity - row.quantity;
    const units = more ? inBatches(row.need + more) : total;
    if (String(firsts()) === String(given.slice(0, -1))) {
      return more && given.length ? withLots(state, id, fitted(state, units)) : null;
    }
    const sizes = [...firsts(), tidy(units - sum(firsts()))];
    if (sizes.length === 1) return withLots(state, id, sizes);
    if (Math.min(...sizes) <= 0) {
      throw new Failure(422, `Each lot needs some of the ${quantity(units)} units to make.`);
    }
    // Splitting it by hand is what allows lots of this size.
    const allowing = withOrderChanged(state.problem, id, { min_lot: Math.min(...sizes) });
    const next = withLots(least ? state : { ...state, problem: allowing }, id, sizes);
    return { ...next, label: `Split ${id} into ${sizes.map(quantity).join(" + ")}` };
  }

  /** The last lot takes a change of quantity, and joins the one before if it gets too small. */
  function fitted(state, units) {
    const kept = lotsOf(state.plan, id).slice(0, -1);
    while (kept.length && units - sum(kept) < least) kept.pop();
    return [...kept, tidy(units - sum(kept))];
  }

  show();
  return { element, apply };
}
