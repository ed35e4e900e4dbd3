// A planner's changes to a plan, each scored by the service, with undo.

import { evaluate, Failure } from "../common/api.js";
import { lotsOf } from "../common/lots.js";
import { allowedMachines, moved, placeOf, positionAt, runTimes } from "../common/moves.js";

/** By job id. They outlast a look at another plan or at the start, but not the tab. */
export const drafts = new Map();

addEventListener("beforeunload", (event) => {
  if ([...drafts.values()].some((draft) => draft.changed)) event.preventDefault();
});

/** A result can take tens of megabytes, so older moves are scored again when undo reaches them. */
const SCORES_KEPT = 5;

export class Draft {
  /** Called after each change, and again when its score arrives. */
  onchange = () => {};
  /** Why the latest change has no score. */
  failure = null;
  /** Why the latest move was not made. */
  refusal = null;
  #states;
  #scoring = null;

  constructor(jobId, problem, result) {
    this.jobId = jobId;
    this.#states = [{ problem, plan: result.plan, result }];
  }

  /** `{problem, plan, label, result}`, without `result` until it is scored. */
  get now() {
    return this.#states.at(-1);
  }

  get original() {
    return this.#states[0];
  }

  get changed() {
    return this.#states.length > 1;
  }

  get lastScored() {
    return this.#states.findLast((state) => state.result);
  }

  /** Every change in words, newest first. Moves of one operation in a row count as one. */
  get labels() {
    const changes = this.#states.slice(1);
    const along = (state) => state?.move?.stays && state.move.id;
    const passing = (state, index) => along(state) && along(state) === along(changes[index + 1]);
    const lasting = changes.filter((state, index) => !passing(state, index));
    return lasting.map((state) => state.label).reverse();
  }

  /** The operations that have moved since the last score. */
  get unscoredIds() {
    const since = this.#states.slice(this.#states.indexOf(this.lastScored) + 1);
    return new Set(since.map((state) => state.move.id));
  }

  get times() {
    this.lastScored.times ??= runTimes(this.lastScored.result);
    return this.lastScored.times;
  }

  machinesFor(id) {
    return allowedMachines(this.now, id, this.times);
  }

  /** The state after a move, or its `refusal`. Null if nothing would change. */
  tried(id, machine, position, state = this.now) {
    const from = placeOf(state.plan, id);
    const stays = from.machine === machine;
    const last = state.plan.sequences[machine].length - Number(stays);
    const to = Math.max(0, Math.min(position, last));
    if (stays && to === from.position) return null;
    return { ...moved(state, id, machine, to, this.times), move: { id, stays } };
  }

  /** Shown at once and scored afterwards, so that moving never waits for the service. */
  move(id, machine, position) {
    const state = this.tried(id, machine, position);
    if (state?.refusal) this.refuse(`Not moved. ${state.refusal}`);
    else if (state) this.#become([...this.#states, state]);
  }

  /** Moves an operation along its machine's sequence by some places. */
  moveBy(id, places) {
    const { machine, position } = placeOf(this.now.plan, id);
    this.move(id, machine, position + places);
  }

  /** Moves an operation to the next (1) or previous (-1) machine that can do it, at its time. */
  moveAcross(id, direction) {
    const { times, now } = this;
    const allowed = this.machinesFor(id);
    const machine = allowed[allowed.indexOf(placeOf(now.plan, id).machine) + direction];
    if (machine === undefined) return;
    const time = times.get(id)?.middle ?? 0;
    this.move(id, machine, positionAt(now.plan.sequences[machine], time, times));
  }

  /** Says why something was not done, or with null takes that back. */
  refuse(reason) {
    this.refusal = reason;
    this.onchange();
  }

  /** Scored first, so that a change which the service refuses is never made. */
  async change(state, label = state.label) {
    const before = this.now;
    const result = await evaluate(state);
    if (this.now !== before) throw new Failure(409, "The plan has changed meanwhile. Try again.");
    const { plan, orders } = result;
    // Lots may be joined on the way, as when an order has fewer units to make.
    const isJoined = ({ id }) => lotsOf(before.plan, id).length && !lotsOf(plan, id).length;
    const labels = [label, ...orders.filter(isJoined).map(({ id }) => `Joined the lots of ${id}`)];
    const next = { problem: state.problem, plan, label: labels.filter(Boolean).join(". "), result };
    this.#become([...this.#states, next]);
  }

  undo() {
    if (this.changed) this.#become(this.#states.slice(0, -1));
  }

  discard() {
    this.#become([this.original]);
  }

  /** Resolves once the latest change has its score, or `failure` says why not. */
  async score() {
    if (this.now.result) return;
    this.#scoring ??= this.#scoreLatest();
    await this.#scoring;
  }

  /** One call at a time: of several quick moves, only the last needs a score. */
  async #scoreLatest() {
    while (!this.now.result) {
      const state = this.now;
      try {
        state.result = await evaluate(state);
        state.plan = state.result.plan;
        this.failure = null;
      } catch (error) {
        if (state !== this.now) continue;
        this.failure = error;
        break;
      }
    }
    this.#scoring = null;
    this.onchange();
  }

  #become(states) {
    this.#states = states;
    const scoredMoves = states.filter((state) => state.move && state.result);
    for (const state of scoredMoves.slice(0, -SCORES_KEPT)) state.result = undefined;
    this.failure = this.refusal = null;
    this.score();
    this.onchange();
  }
}
