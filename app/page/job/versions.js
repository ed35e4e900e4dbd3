// A new job that is made from a plan on the screen is a version of it. `metadata.version` says what
// was changed (`changes`), what the plan cost before (`cost_before`), and whether `previous` is only
// an earlier version (`follows_version`) and not the plan that the floor has. `origin_job` is the
// first version, from which a plant tells what the planner has changed.

import { paid } from "../common/costs.js";
import { withMetadata, withPrevious } from "../common/problem.js";

const MOST_LETTERS = 300;
const SOLVED = "Solved again";

/** What a job or a problem says of itself, so far as it can be shown. */
export function versionOf({ metadata }) {
  const { changes, cost_before: before, follows_version: follows } = metadata?.version ?? {};
  return {
    changes: typeof changes === "string" ? changes : undefined,
    costBefore: typeof before === "number" ? before : undefined,
    followsVersion: follows === true,
  };
}

export function withoutVersion(problem) {
  return problem.metadata?.version
    ? withMetadata(problem, { version: undefined, origin_job: undefined })
    : problem;
}

/** `problem` is the draft's own, or that with the change that `label` names. */
export function asVersion(
  draft,
  problem,
  label,
  followsVersion = versionOf(problem).followsVersion,
) {
  const all = [label, ...draft.labels].filter(Boolean).join(". ");
  const changes = all.length > MOST_LETTERS ? `${[...all].slice(0, MOST_LETTERS).join("")}…` : all;
  const before = paid(draft.original.result);
  const version = { changes, cost_before: before, follows_version: followsVersion };
  const origin = problem.metadata?.origin_job ?? draft.jobId;
  return withMetadata(problem, { version, origin_job: origin });
}

function following(draft, label) {
  const problem = withPrevious(draft.now.problem, draft.jobId, draft.original.plan);
  return asVersion(draft, problem, label, true);
}

/** A kept plan has the same last plan as before, so that what came and went stays listed. */
export function toKeep(draft) {
  const { problem } = draft.now;
  return problem.previous ? asVersion(draft, problem) : following(draft);
}

/** Moves are counted from the plan that the floor has, or where there is none from the job's. */
export function toSolve(draft) {
  const { problem } = draft.now;
  const onTheFloor = problem.previous && !versionOf(problem).followsVersion;
  return onTheFloor ? asVersion(draft, problem, SOLVED) : following(draft, SOLVED);
}
