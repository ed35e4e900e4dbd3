// A plant as the page knows it: kept up to date, with a new plan worked out when one is called for.

import { Failure, getJob, stopJob } from "../common/api.js";
import { callsOf } from "./calls.js";
import { clockAt, Stamper } from "./reports.js";

const POLL_MS = 3000;
/** Risks change with time alone, so the forecast is read again this often. */
const FORECAST_MS = 60_000;
/** The floor's reports lead to a new search no more often than this. */
const PLAN_MS = 15 * 60_000;
const CHANGED =
  "Somebody else has changed this meanwhile, so nothing was saved. The page now shows their " +
  "change. Look at it, and then make yours again.";

export class LivePlant {
  /** Called whenever any of the fields below has changed. */
  onchange = () => {};
  overview;
  problem;
  clock;
  /** Null without a released plan, and undefined until it is first read. */
  forecast;
  /** The job of the newest plan, if the service still has it. */
  proposal = null;
  /** What keeps the page from being current, if anything. */
  failure = null;
  #stamper = new Stamper();
  #signal;
  #readAt = 0;
  #reads = 0;
  #mayPlan = true;
  #asking = false;
  #askedFor;
  #ownJob;
  #followed;

  constructor(id, signal) {
    this.id = id;
    this.calls = callsOf(id);
    this.#signal = signal;
  }

  get plant() {
    return this.overview.plant;
  }

  get values() {
    return this.overview.values;
  }

  /** Whether the forecast and the newest plan are still to catch up with what is shown. */
  get busy() {
    return this.#asking || this.#readAt === 0 || (this.proposal && !this.proposal.finished_at);
  }

  async follow() {
    await this.refresh();
    while (!this.#signal.aborted && this.failure?.status !== 404) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      if (document.hidden || this.#signal.aborted) continue;
      if (this.failure && !this.failure.passing && !this.overview) return;
      await this.#guarded(async () => {
        const { revision, latest_plan: latest } = await this.calls.plant();
        const known = this.overview?.plant;
        const isSame = revision === known?.revision && latest?.job === known.latest_plan?.job;
        const isOld = this.#readAt && Date.now() > this.#readAt + FORECAST_MS;
        if (!isSame || isOld || this.failure) await this.refresh();
      });
    }
  }

  /** Resolves once the plant itself is read. The forecast and a new plan follow. */
  refresh() {
    return this.#guarded(async () => {
      const turn = ++this.#reads;
      const overview = await this.calls.overview();
      this.#stamper.setTo(overview.at);
      const problem = await this.calls.problem(overview.at);
      if (turn !== this.#reads) return;
      if (overview.plant.revision !== this.overview?.plant.revision) this.#readAt = 0;
      Object.assign(this, { overview, problem, failure: null });
      this.clock = clockAt(problem.start, problem);
      this.onchange();
      this.#guarded(() => this.#lookAhead(turn));
    });
  }

  async #lookAhead(turn) {
    const { at, plant } = this.overview;
    const latest = plant.latest_plan;
    const [forecast, proposal] = await Promise.all([
      plant.released && this.calls.forecast(at),
      latest && getJob(latest.job).catch((error) => (error.passing ? Promise.reject(error) : null)),
    ]);
    if (turn !== this.#reads) return;
    Object.assign(this, { forecast, proposal });
    this.#readAt = Date.now();
    if (this.#needsPlan()) return this.planAgain(true);
    this.onchange();
    await this.#watch(proposal);
  }

  #needsPlan() {
    const { at, plant } = this.overview;
    if (!this.#mayPlan || this.#asking || !this.problem.orders.length) return false;
    const { latest_plan: latest, released, revision, version } = plant;
    const isFirstLook = this.#askedFor !== version;
    this.#askedFor = version;
    if (!latest || !this.proposal) return isFirstLook;
    const isCurrent = revision === latest.revision + Number(released?.job === latest.job);
    return (isFirstLook && !isCurrent) || Date.parse(at) - Date.parse(latest.at) > PLAN_MS;
  }

  /** `unasked` is for the page's own wish, which a key that may only read does not get. */
  async planAgain(unasked = false) {
    this.#asking = true;
    this.onchange();
    try {
      const outdated = this.proposal;
      const job = await this.calls.plan({});
      if (outdated?.id === this.#ownJob && !outdated?.finished_at && this.#ownJob) {
        stopJob(this.#ownJob).catch(() => {});
      }
      this.#ownJob = job.id;
    } catch (error) {
      if (!(unasked && error.status === 403)) throw error;
      this.#mayPlan = false;
    } finally {
      this.#asking = false;
      this.#readAt = 0;
    }
    await this.refresh();
  }

  async #watch(job) {
    if (!job || job.finished_at || this.#followed === job.id) return;
    this.#followed = job.id;
    try {
      while (!this.#signal.aborted && this.proposal?.id === job.id && !this.proposal.finished_at) {
        const now = await getJob(job.id, 2);
        if (this.proposal?.id !== job.id) return;
        this.proposal = now;
        if (now.finished_at) this.onchange();
      }
    } finally {
      if (this.#followed === job.id) this.#followed = undefined;
    }
  }

  async #guarded(work) {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.failure = error;
      this.onchange();
    }
  }

  /**
   * Begins a change. `seen()` gives what the planner has before their eyes. The function that is
   * returned makes the change, as `write(version)`, unless somebody has changed that meanwhile.
   */
  changing(seen) {
    const before = JSON.stringify(seen());
    let { version } = this.plant;
    return async (write) => {
      for (;;) {
        try {
          const answer = await write(version);
          await this.refresh();
          return answer;
        } catch (error) {
          if (error.status !== 412) throw error;
        }
        await this.refresh();
        if (this.failure) throw this.failure;
        if (JSON.stringify(seen()) !== before) throw new Failure(412, CHANGED);
        version = this.plant.version;
      }
    };
  }

  /** As `changing`, for the planner's values of one order, product or machine. */
  editing(table, id) {
    const write = this.changing(() => this.ownValues(table, id));
    return (values, name = id) =>
      write((version) => this.calls.setValues({ [table]: { [name]: values } }, version));
  }

  ownValues(table, id) {
    return Object.hasOwn(this.values[table], id) ? this.values[table][id] : undefined;
  }

  /** The planner's word on what the floor has done. */
  async report(...events) {
    if (!events.length) return;
    await this.calls.report(events.map((fields) => this.#stamper.stamp(fields)));
    this.#askedFor = undefined;
    await this.refresh();
  }
}
