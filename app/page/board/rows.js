// Everything that the board shows of each order, in sequence.

import { asText, LEVELS, pinnedOf } from "../common/problem.js";

const COLOURS = 10;

export function rowsOf(draft) {
  const { problem, sequence } = draft.now;
  const { result } = draft.lastScored;
  const scored = byId(result.orders);
  const before = byId(draft.original.result.orders);
  const given = byId(problem.orders);
  const pinned = new Set(pinnedOf(problem));
  const colours = new Map(problem.products.map(({ id }, index) => [asText(id), index % COLOURS]));
  const steps = Map.groupBy(result.steps, (step) => step.order);
  return sequence.map((id, position) => {
    const order = scored.get(id);
    const [early, median, promise, late] = LEVELS.map(
      (level) => order.completion.quantiles.find((quantile) => quantile.level === level).time,
    );
    return {
      id,
      position,
      product: order.product,
      colour: `product-${colours.get(order.product)}`,
      quantity: given.get(id).quantity,
      fromStock: order.from_stock,
      pinned: pinned.has(id),
      deadline: order.deadline.time,
      chance: order.late_probability,
      chanceBefore: before.get(id)?.late_probability,
      penalty: order.expected_penalty,
      early,
      median,
      promise,
      late,
      steps: steps.get(id) ?? [],
      stale: !draft.now.result,
    };
  });
}

function byId(orders) {
  return new Map(orders.map((order) => [asText(order.id), order]));
}
