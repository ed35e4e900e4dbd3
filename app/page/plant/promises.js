// A promise to sales, which stays in the plant until the ERP sends that order or it is dropped.

import { askPromise } from "../whatif/adding.js";
import { Draft } from "../whatif/draft.js";

/** The dates are those of the forecast. The order is stored before the form closes. */
export function askForPromise(live) {
  const draft = new Draft(null, live.problem, live.forecast);
  const save = live.changing(() => live.values.orders);
  draft.change = ({ problem }) => {
    const { id, ...order } = problem.orders.at(-1);
    const orders = { [id]: { ...order, added: true } };
    return save((version) => live.calls.setValues({ orders }, version));
  };
  return askPromise(draft, live.clock);
}
