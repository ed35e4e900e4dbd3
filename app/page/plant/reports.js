// Reports from the floor, for the planner's page and for a machine's screen alike.

import { clockOf } from "../common/clock.js";
import { formDialog } from "../common/dialog.js";
import { h } from "../common/dom.js";
import { quantity } from "../common/words.js";

/** The plant's clock, from a moment of it. `at` and `due` put its timestamps into words. */
export function clockAt(start, settings) {
  const clock = clockOf(settings, {
    makespan: { quantiles: [{ time: 0, at: start }] },
    orders: [],
  });
  const at = (stamp) => clock.moment(clock.timeOf(stamp));
  const due = (stamp) =>
    stamp == null ? "No deadline" : clock.deadline(clock.timeOf(stamp, true));
  return { ...clock, at, due };
}

/** Stamps events by the service's clock, as a tablet's own may be wrong by hours. */
export class Stamper {
  /** Milliseconds by which the service’s clock is ahead of this one. */
  ahead = 0;
  #last = 0;

  /** `at` is the plant's present, as the service has just given it. */
  setTo(at) {
    this.ahead = Date.parse(at) - Date.now();
  }

  /** Each is later than the one before, so that they count in the order of the clicks. */
  stamp(fields) {
    this.#last = Math.max(Date.now() + this.ahead + 1, this.#last + 1);
    // `crypto.randomUUID` is missing where a page comes without https.
    const id = [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36));
    return { id: id.join("-"), at: new Date(this.#last).toISOString(), ...fields };
  }
}

/** The fields by which an event names an item of a queue. */
export function about({ order, operation, lot }) {
  return { order, operation: operation ?? undefined, lot: lot ?? undefined };
}

/** The units of an item's lot, or else of its order. */
export function sizeOf(item) {
  return item.lot && "to_make" in item ? item.completed + item.to_make : item.quantity;
}

/** Resolves to whether the count may be sent. One above the item's size is asked about. */
export async function isMeant(count, item) {
  const size = sizeOf(item);
  if (count <= size) return true;
  const text = item.lot
    ? `Lot ${item.lot} of ${item.order} is for ${quantity(size)}. Count only this lot’s units.`
    : `Order ${item.order} is for ${quantity(size)}. With ${quantity(count)} made, it ` +
      "counts as having nothing left to make.";
  return formDialog({
    title: `Are ${quantity(count)} really made?`,
    content: h("p", {}, text),
    action: `Yes, ${quantity(count)} are made`,
    submit: () => {},
  });
}
