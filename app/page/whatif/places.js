// The places that an order could take, as a table to choose from.

import { button, table } from "../common/dom.js";
import { machinesOf } from "../common/problem.js";

const SHOWN = 6;

export function promiseOf({ completion }) {
  return completion.quantiles.find((quantile) => quantile.level === 0.9).time;
}

/** The first, the last, an even choice between, and `wanted` if it is given. */
export function fewOf(places, wanted) {
  const stride = Math.max(1, (places.length - 1) / (SHOWN - 1));
  const picked = new Set(Array.from({ length: SHOWN }, (_, n) => places[Math.round(n * stride)]));
  return places.filter((place) => picked.has(place) || place === wanted);
}

export function placeWords(problem, { machine, after }) {
  if (machine === null) return "outside";
  const words = after === null ? "first" : `after ${after}`;
  return machinesOf(problem).size > 1 ? `${machine}, ${words}` : words;
}

/** `columns` maps headings to functions of a place; `action` labels each row's button. */
export function placesTable(places, { problem, clock, columns, action, choose }) {
  const row = (place) => {
    const where = placeWords(problem, place);
    const cells = Object.values(columns).map((cell) => cell(place));
    const take = button(action, () => choose(place), { "aria-label": `${action}: ${where}` });
    return [clock.promise(promiseOf(place)), where, ...cells, take];
  };
  const element = table(
    ["Promise (90%)", "Place", ...Object.keys(columns), "Try"],
    places.map(row),
  );
  element.classList.add("places");
  return element;
}
