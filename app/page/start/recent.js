// The plans that anyone has made lately.

import { listJobs, renameJob } from "../common/api.js";
import { formDialog } from "../common/dialog.js";
import { button, field, h, refill, table } from "../common/dom.js";
import { titleOf } from "../common/jobs.js";
import { explain } from "../common/messages.js";
import { amount } from "../common/words.js";
import { versionOf } from "../job/versions.js";
import { drafts } from "../whatif/draft.js";

const STATES = {
  queued: "Waiting",
  running: "Solving",
  succeeded: "Ready",
  failed: "Failed",
  cancelled: "Stopped, no plan",
};
const HEADINGS = ["Plan", "Made", "State", "Expected penalty", "Orders at risk", "Name"];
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
      const rows = jobs.map((job) => row(job, load));
      refill(list, rows.length ? table(HEADINGS, rows) : empty(), more);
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

function row(job, reload) {
  const { id, created_at, finished_at, status, summary } = job;
  const { changes } = versionOf(job);
  // A plan that is kept as it is needs no solver.
  const kept = status === "succeeded" && finished_at === created_at;
  const about = { class: "link", "aria-label": `Rename ${titleOf(job)}`, "data-key": `name ${id}` };
  return [
    [
      h("a", { href: `#/jobs/${id}`, "data-key": id }, titleOf(job)),
      changes && h("small", { title: changes }, changes),
      drafts.get(id)?.changed && h("small.assumed", {}, "Has changes that are not saved"),
    ],
    when.format(new Date(created_at)),
    kept ? "Kept as it is" : (STATES[status] ?? status),
    summary && penaltyOf(summary),
    summary && `${summary.orders_at_risk} of ${summary.orders}`,
    button("Rename", () => rename(job).then(reload), about),
  ];
}

/** A job that an earlier version stored has only its whole cost. */
function penaltyOf({ expected_penalty: penalty, expected_cost: cost }) {
  return typeof penalty === "number" ? amount(penalty) : `at most ${amount(cost)}`;
}

function rename({ id, name }) {
  const input = h("input", { value: name });
  const submit = () => renameJob(id, input.value.trim() || null);
  const content = field("Name of the plan", input);
  return formDialog({ title: "Rename the plan", content, action: "Rename", submit });
}
