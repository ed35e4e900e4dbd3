// The best cost and the bound while a search goes on.

import { button, fill, h, svg } from "../common/dom.js";
import { amount } from "../common/words.js";

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [560, 130, 56, 10, 22];

export function progressView(id, problem, stop) {
  const limit = problem.options?.time_limit ?? 10;
  // The service keeps only the latest figures, so the tab remembers the earlier ones for a reload.
  const saved = JSON.parse(sessionStorage.getItem("progress"));
  const points = saved?.id === id ? saved.points : [];
  const figures = h("p", {}, "Looking for a first plan.");
  const picture = h("div.chart");
  const text = h(
    "div",
    {},
    h("h2", {}, "Solving…"),
    figures,
    button("Stop and keep this plan", stop),
  );
  const element = h("section.card.progress", {}, text, picture);

  function add({ search, expected_penalty: penalty, expected_cost: cost, lower_bound: bound }) {
    if (points.at(-1)?.seconds === search.seconds) return;
    if (points.at(-1)?.seconds > search.seconds) points.length = 0; // the job began again
    const flat = (point) => point?.cost === cost && point.bound === bound;
    if (flat(points.at(-1)) && flat(points.at(-2))) points.pop();
    points.push({ seconds: search.seconds, cost, bound });
    sessionStorage.setItem("progress", JSON.stringify({ id, points }));
    const spent = `${Math.round(search.seconds)} of at most ${amount(limit)} seconds.`;
    const best = `Best so far: penalty ${amount(penalty)}, cost in all ${amount(cost)}`;
    fill(figures, `${spent} ${best}; no plan can beat ${amount(bound)}.`);
    fill(picture, chart(points));
  }

  /** The chart of a search that has ended, if this tab saw it run. */
  function record() {
    const summary = h("summary", {}, "How the search went");
    return points.length > 1 && h("details", {}, summary, h("div.chart", {}, chart(points)));
  }

  return { element, add, record };
}

function chart(points) {
  const last = points.at(-1);
  const top = Math.max(...points.map((point) => point.cost)) || 1;
  const x = (seconds) => LEFT + ((WIDTH - LEFT - 8) * seconds) / (last.seconds || 1);
  const y = (cost) => TOP + (HEIGHT - TOP - BOTTOM) * (1 - cost / top);
  const line = (name) => {
    const steps = points.map((point) => `H${x(point.seconds)}V${y(point[name])}`);
    const d = `M${x(points[0].seconds)} ${y(points[0][name])}${steps.join("")}`;
    const end = svg(`circle.${name}`, { cx: x(last.seconds), cy: y(last[name]), r: 3 });
    return [svg(`path.${name}`, { d }), end];
  };
  const label = (left, base, text) => svg("text", { x: left, y: base, "text-anchor": "end" }, text);
  const name = `The best cost went from ${amount(points[0].cost)} to ${amount(last.cost)}`;
  return [
    svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": name },
      svg("path.frame", { d: `M${LEFT} ${TOP}V${y(0)}H${WIDTH}` }),
      label(LEFT - 6, TOP + 4, amount(top)),
      label(LEFT - 6, y(0) + 4, "0"),
      label(WIDTH, HEIGHT - 4, `${last.seconds.toFixed(1)} s`),
      line("bound"),
      line("cost"),
    ),
    h("p.key", {}, h("span.cost", {}, "Best cost"), h("span.bound", {}, "No plan can beat")),
  ];
}
