// The view of one job: follows it from the queue to its plan.

import { getJob, getProblem, solve, stopJob } from "../common/api.js";
import { button, fill, h } from "../common/dom.js";
import { completed, previousResult, titleOf } from "../common/jobs.js";
import { attempt, explain } from "../common/messages.js";
import { solverNote } from "../common/solver.js";
import { planView } from "./plan.js";
import { progressView } from "./progress.js";

const POLL_SECONDS = 0.5;
const RETRY_MS = 2000;

export function jobView(id, signal) {
  const title = h("h1", { tabindex: -1 }, "Plan");
  const heading = h("div.heading", {}, title);
  const connection = h("div");
  const trouble = h("div");
  const state = h("div", {}, h("p.quiet", {}, "Loading…"));
  const element = h("div.job", {}, heading, connection, trouble, state);
  const stop = attempt(trouble, () => stopJob(id));
  let problem;
  let previous;
  let progress;
  let plan;
  let status;

  async function follow() {
    while (!signal.aborted) {
      try {
        problem ??= await getProblem(id);
        if (previous === undefined) previous = await previousResult(problem);
        const job = await getJob(id, status ? POLL_SECONDS : 0);
        const result = job.result && (await completed(problem, job.result));
        if (signal.aborted) return;
        fill(connection);
        show(job, result);
        if (job.finished_at) return;
      } catch (error) {
        if (!status) fill(state);
        if (!error.passing) {
          fill(connection, explain(error, ...waysOut(error, follow)));
          return;
        }
        const calm = h("p", {}, "This page keeps trying, and carries on when it is back.");
        if (!connection.hasChildNodes()) fill(connection, explain(error, calm));
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }

  function show(job, result) {
    if (job.status !== status) {
      status = job.status;
      title.textContent = titleOf(job);
      document.title = `${title.textContent} · sdastar`;
      progress ??= progressView(id, problem, stop);
      const again = attempt(trouble, () => solve(problem));
      const note = status === "running" ? progress.element : stateNote(job, stop, again);
      fill(state, note, status === "queued" && solverNote(signal));
      // The button that had the keyboard may just have gone.
      if (document.activeElement === document.body) title.focus({ preventScroll: true });
    }
    if (!result) {
      // A job whose worker died begins again, and the plan so far is gone with it.
      plan?.element.remove();
      plan?.exports.remove();
      return;
    }
    if (result.search) progress.add(result);
    plan ??= planView({ id, problem, title: titleOf(job), previous }, trouble, signal);
    if (!plan.element.isConnected) {
      heading.append(plan.exports);
      element.append(plan.element);
    }
    plan.show(result, Boolean(job.finished_at));
    if (status === "succeeded") fill(plan.footer, progress.record());
  }

  follow();
  return element;
}

function waysOut(error, retry) {
  const start = h("a", { href: "#/" }, "Start a new plan, or pick a recent one");
  return error.status === 404 ? [start] : [button("Try again", retry)];
}

function stateNote(job, stop, again) {
  const note = (title, text, action) =>
    h("section.card.state", { role: "status" }, h("h2", {}, title), h("p", {}, text), action);
  switch (job.status) {
    case "queued":
      return note(
        "Waiting for its turn",
        "It is solved as soon as a solver is free. You can leave this page and come back.",
        button("Stop", stop),
      );
    case "failed":
      return note(
        "Solving failed",
        `${job.error?.message} Your data is kept. If it fails again, give this page’s address ` +
          "to whoever runs the service.",
        button("Try again", again, { class: "primary" }),
      );
    case "cancelled":
      return note(
        "Stopped before there was a plan",
        "Your data is kept, so you can solve it again.",
        button("Solve again", again, { class: "primary" }),
      );
    default:
      return null;
  }
}
