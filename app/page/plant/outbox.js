// Reports that wait to be sent. The browser keeps them, so they outlast a reload and a flat battery.

import { Failure } from "../common/api.js";
import { idOf } from "../common/routings.js";

export class Outbox {
  /** Called when a report is added, sent or refused. */
  onchange = () => {};
  #prefix;
  #calls;
  #sending = false;

  constructor(plant, calls) {
    this.#prefix = `report:${JSON.stringify(plant)}:`;
    this.#calls = calls;
  }

  /** `{event, machine, refusal}`, oldest first. Each has its own key, as tabs share the storage. */
  get reports() {
    return Object.keys(localStorage)
      .filter((key) => key.startsWith(this.#prefix))
      .map((key) => JSON.parse(localStorage.getItem(key)))
      .sort((a, b) => a.event.at.localeCompare(b.event.at));
  }

  put(report) {
    localStorage.setItem(this.#prefix + report.event.id, JSON.stringify(report));
    this.onchange();
  }

  discard({ event }) {
    localStorage.removeItem(this.#prefix + event.id);
  }

  /**
   * Sends them one by one, so that a refused one holds up no other. Sending one twice does no harm.
   * `onsent(report)` is called for each before it leaves the outbox.
   */
  async send(onsent) {
    if (this.#sending) return;
    this.#sending = true;
    try {
      for (let report = this.#next(); report; report = this.#next()) {
        try {
          await this.#calls.report([report.event]);
          onsent(report);
          this.discard(report);
          this.onchange();
        } catch (error) {
          if (!(error instanceof Failure) || error.passing || error.status === 401) throw error;
          this.put({ ...report, refusal: error.faults[0]?.detail ?? error.message });
        }
      }
    } finally {
      this.#sending = false;
    }
  }

  #next() {
    return this.reports.find(({ refusal }) => !refusal);
  }
}

/** A machine's queue as it will be once the service has this event. */
export function afterEvent(queue, event) {
  const { running, next } = queue;
  const items = [running, ...next].filter(Boolean);
  const item = items.find((each) => idOf(each) === idOf(event));
  const others = items.filter((other) => other !== item);
  const changed = (now) =>
    item === running
      ? { ...queue, running: now }
      : { ...queue, next: next.map((other) => (other === item ? now : other)).filter(Boolean) };
  if (event.type === "machine_up") return { ...queue, down: null };
  if (event.type === "machine_down")
    return { ...queue, down: { since: event.at, until: event.until } };
  if (!item) return queue;
  if (event.type === "finished") return changed(null);
  if (event.type === "progress") {
    const left = Math.max(item.to_make + item.completed - event.completed, 0);
    const scrap = event.scrap ?? item.scrap;
    return changed({ ...item, completed: event.completed, scrap, to_make: left });
  }
  const state = event.type === "setup_started" ? "setup" : "run";
  const down = state === "run" ? null : queue.down;
  return { ...queue, running: { ...item, state, since: event.at }, next: others, down };
}
