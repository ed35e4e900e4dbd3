// The plans that anyone has made lately.

import { listJobs } from "../common/api.js";
import { button, h, refill, table } from "../common/dom.js";
import { explain } from "../common/messages.js";

const STATES = {
  queued: "Waiting",
  running: "Solving",
  succeeded: "Ready",
  failed: "Failed",
  cancelled: "Stopped, no plan",
};
const PAGE = 10;
const MOST = 1000;
const when = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });

export function recentPlans(signal) {
  const list = h("div", {}, h("p.quiet", {}, "Loading…"));
  let limit = PAGE;
  let timer;

  async function load() {
    if (signal.aborted) return;
    clearTimeout(timer);
    try {
      const { jobs, next } = await listJobs(limit);
      const more = next && limit < MOST && button("Show more", showMore, { "data-key": "more" });
      refill(list, jobs.length ? table(["Plan", "Made", "State"], jobs.map(row)) : empty(), more);
      if (jobs.some((job) => !job.finished_at)) timer = setTimeout(load, 3000);
    } catch (error) {
      refill(list, explain(error, button("Try again", load, { "data-key": "again" })));
    }
  }

  function showMore() {
    limit = Math.min(3 * limit, MOST);
    load();
  }

  load();
  return h("section.card.recent", {}, h("h2", {}, "Recent plans"), list);
}

function empty() {
  return h("p.quiet", {}, "No plans yet. Run the example, or bring your own data.");
}

function row({ id, name, created_at, status }) {
  const link = h("a", { href: `#/jobs/${id}`, "data-key": id }, name || `Plan ${id.slice(0, 8)}`);
  return [link, when.format(new Date(created_at)), STATES[status] ?? status];
}
