// A planner's changes to a plan, each scored by the service, with undo.

import { evaluate } from "../common/api.js";
import { pinnedOf, withPinned } from "../common/problem.js";

export class Draft {
  /** Called after each change, and again when its score arrives. */
  onchange = () => {};
  /** Why the latest change has no score. */
  failure = null;
  #states;
  #scoring = false;

  constructor(problem, result) {
    this.#states = [{ problem, sequence: result.sequence, result }];
  }

  /** `{problem, sequence, label, result}`, without `result` until it is scored. */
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

  /** Shown at once and scored afterwards, so that moving never waits for the service. */
  move(id, position) {
    const to = Math.max(0, Math.min(position, this.now.sequence.length - 1));
    if (to === this.now.sequence.indexOf(id)) return;
    this.#push({ ...moved(this.now, id, to), label: `Moved ${id} to place ${to + 1}` });
    this.score();
  }

  /** Scored first, so that a change which the service refuses is never made. */
  async change({ problem, sequence }, label) {
    this.#push({ problem, sequence, label, result: await evaluate(problem, sequence) });
  }

  undo() {
    if (this.changed) this.#keep(this.#states.length - 1);
  }

  discard() {
    this.#keep(1);
  }

  /** One call at a time: of several quick moves, only the last needs a score. */
  async score() {
    if (this.#scoring) return;
    this.#scoring = true;
    this.failure = null;
    try {
      while (!this.now.result) {
        const state = this.now;
        state.result = await evaluate(state.problem, state.sequence);
        this.onchange();
      }
    } catch (error) {
      this.failure = error;
      this.onchange();
    } finally {
      this.#scoring = false;
    }
  }

  #push(state) {
    this.#states.push(state);
    this.failure = null;
    this.onchange();
  }

  #keep(length) {
    this.#states.length = length;
    this.score();
    this.onchange();
  }
}

/** The pinned orders stay the first ones: an order is pinned or freed as it passes the last pin. */
export function moved({ problem, sequence }, id, to) {
  const from = sequence.indexOf(id);
  const next = sequence.toSpliced(from, 1).toSpliced(to, 0, id);
  const before = pinnedOf(problem).length;
  const pinned = before + Number(to < before) - Number(from < before);
  return { sequence: next, problem: before ? withPinned(problem, next.slice(0, pinned)) : problem };
}
