// How the dates would have held, from past mornings of the planner's own log.

import { button, fill, h, table } from "../common/dom.js";
import { attempt } from "../common/messages.js";
import { count, percent } from "../common/words.js";

const INVITATION =
  "Before you promise a date, see how dates would have held in this log. For some past " +
  "mornings, it forecasts what the machines then really ran, from the rows up to that morning.";

/** `run()` gives the service's back-test of the files as they are read now. */
export function backTestOffer(run) {
  const answer = h("div.stack", { "aria-live": "polite" });
  const check = attempt(answer, async () => {
    fill(answer, h("p.quiet", {}, "Checking… This can take a minute."));
    fill(answer, shown(await run()));
  });
  return h(
    "section.back-test.stack",
    {},
    h("h3", {}, "Do the dates hold?"),
    h("p.quiet", {}, INVITATION),
    h("div.actions", {}, button("Check the dates", check)),
    answer,
  );
}

function shown(found) {
  const { levels, overall, horizons, mornings } = found;
  const [median, high] = [0.5, 0.9].map((level) => levels.indexOf(level));
  const worst = Math.min(...mornings.map(({ under }) => under[high]));
  const verdict =
    `Of ${count(overall.cases, "forecast")} from ${count(mornings.length, "morning")}, ` +
    `${percent(overall.under[high])} ended by their 90% date, and ` +
    `${percent(overall.under[median])} by their median date. ` +
    `From the worst morning, ${percent(worst)} ended by their 90% date.`;
  const figures = (title, rows) => {
    const headings = [title, "Cases", ...levels.map((level) => `By the ${percent(level)} date`)];
    const cells = ([name, { cases, under, pinball_loss }]) => [
      name,
      cases,
      ...under.map(percent),
      pinball_loss.toFixed(2),
    ];
    const region = { role: "region", "aria-label": `Dates by ${title.toLowerCase()}`, tabindex: 0 };
    return h("div.figures", region, table([...headings, "Pinball loss, days"], rows.map(cells)));
  };
  const ahead = horizons.map((it) => [`${it.from_days} to ${it.to_days}`, it]);
  const days = mornings.map((it) => [it.start.slice(0, 10), it]);
  const reading =
    "Each share should be near its level. The pinball loss grows with dates that are too early " +
    "or too late, so less is better.";
  const hours = " No table gives shifts, so these plans have the hours that the log shows.";
  return [
    h("p.verdict", {}, verdict),
    figures("Days ahead", [...ahead, ["All", overall]]),
    h("p.quiet", {}, reading, found.hours_from_log && hours),
    // The plot holds only the service's own words and numbers.
    new DOMParser().parseFromString(found.plot, "image/svg+xml").documentElement,
    h("details", {}, h("summary", {}, "Each morning"), figures("Morning", days)),
  ];
}
