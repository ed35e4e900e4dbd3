// Numbers as a planner reads them.

const formats = [0, 1, 2].map(
  (digits) => new Intl.NumberFormat("en-GB", { maximumFractionDigits: digits }),
);
const precise = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 12 });

/** About three digits. */
export function amount(value) {
  const size = Math.abs(value);
  return size < 0.005 ? "0" : formats[size >= 100 ? 0 : size >= 10 ? 1 : 2].format(value);
}

/** Never rounded: the floor makes what it reads. */
export function quantity(value) {
  return precise.format(value);
}

/** Rounding never turns "nearly" into "surely". */
export function percent(share) {
  if (share > 1e-6 && share < 0.01) return "<1%";
  if (share > 0.99 && share < 1 - 1e-6) return ">99%";
  return `${Math.round(100 * share)}%`;
}

export function count(number, noun) {
  return `${quantity(number)} ${noun}${number === 1 ? "" : "s"}`;
}

/** A difference in cost. One within `error` may be none. */
export function difference(more, error = 0) {
  if (Math.abs(more) <= 0.005) return "the same";
  if (Math.abs(more) <= error) return "about the same";
  return `${amount(Math.abs(more))} ${more > 0 ? "more" : "less"}`;
}

/** As in "900 × B8 Hex bolt". */
export function whatOf(row) {
  return `${quantity(row.quantity)} × ${row.product} ${row.productName}`.trim();
}

export function dueWords({ deadline }, clock) {
  return deadline === null ? "No deadline" : `Due ${clock.deadline(deadline)}`;
}

/** What some rows of the board are. */
export function nounOf(rows, routed) {
  return routed ? "operation" : rows.some((row) => row.lot) ? "lot" : "order";
}

/** By a step's `waits_for`. */
export const WAITS = {
  tool: "waiting for its mould or tool",
  setter: "waiting for a setter",
  operator: "waiting for an operator",
};

/** As in "lot 1 of 2: 300 units", for the row of a lot. */
export function lotWords({ lot, lots }) {
  return `lot ${lot} of ${lots.length}: ${count(lots[lot - 1], "unit")}`;
}

/** How long before its deadline an order is done, in days where it is that long. */
export function earlyWords({ margin }, clock) {
  const days = Math.floor(margin / clock.unitsInDay);
  return days >= 2 ? `${quantity(days)} days` : clock.duration(margin);
}

/** What to start of an order whose scrap is found after the run, and the risk that is left. */
export function startWords({ startQuantity, need, shortChance }) {
  const start = `start ${quantity(startQuantity)} for ${quantity(need)}`;
  return [start, `${percent(shortChance)} chance of too few`];
}

/** The chance of being late from which an order counts as at risk. */
export const AT_RISK = 0.1;

/** A chance of being late, with a word and a shape so that colour is never the only sign. */
export function risk(chance) {
  if (chance >= 1 - 1e-6) return { level: "high", mark: "▲", word: "late" };
  if (chance >= 0.5) return { level: "high", mark: "▲", word: "likely late" };
  if (chance >= AT_RISK) return { level: "some", mark: "◆", word: "at risk" };
  return { level: "low", mark: "", word: "" };
}
