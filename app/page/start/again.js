// From a job to the floor: its plan is released in a plant, which is made from it if need be.

import { Failure, getJob, getProblem } from "../common/api.js";
import { button, field, fill, h, select } from "../common/dom.js";
import { titleOf } from "../common/jobs.js";
import { attempt, explain } from "../common/messages.js";
import { addressOf, callsOf, listPlants } from "../plant/calls.js";
import { plantNameInput, usualPlant } from "../plant/list.js";
import { card } from "../plant/parts.js";

const NEW =
  "A plant keeps this plan’s products, machines and orders on the server. Each morning you drop " +
  "the new export onto it, and the floor can report to it.";
const KEPT =
  "What you changed on this plan, such as deadlines, pins, promises and overtime, is kept as your " +
  "own, whatever later exports say.";
const LOST =
  "The plan that this one was made from is gone, so your changes to it cannot be told from the " +
  "ERP’s data. The plant does not keep them as your own: set them there again.";

export function againView(id, signal) {
  document.title = "Use in the plant · sdastar";
  const content = h("div.stack", {}, h("p.quiet", {}, "Loading…"));

  async function load() {
    try {
      const [problem, job, plants] = await Promise.all([getProblem(id), getJob(id), listPlants()]);
      const origin = await originOf(id, problem);
      if (signal.aborted) return;
      const link = h("a", { href: `#/jobs/${id}` }, titleOf(job));
      if (job.status !== "succeeded") {
        return fill(content, h("p.message", {}, link, " has no finished plan to release."));
      }
      const changes =
        origin?.id === id ? null : h(origin ? "p" : "p.message", {}, origin ? KEPT : LOST);
      const source = origin ?? { id, problem };
      fill(
        content,
        h("p.lead", {}, "Give the floor ", link, "."),
        changes,
        plants.length > 0 && releaseCard(id, source, plants),
        makeCard(job, source, !plants.length),
      );
    } catch (error) {
      fill(content, explain(error, button("Try again", load)));
    }
  }

  load();
  return h("div.start", {}, h("h1", { tabindex: -1 }, "Use in the plant"), content);
}

/** The first version of a plan, before the planner changed anything; null if it is gone. */
async function originOf(id, problem) {
  const first = problem.metadata?.origin_job;
  if (typeof first !== "string" || !/^[\w-]+$/.test(first)) return { id, problem };
  try {
    return { id: first, problem: await getProblem(first) };
  } catch (error) {
    if (error.status !== 404) throw error;
    return null;
  }
}

function form(fields, label, isFirstChoice, work) {
  const trouble = h("div");
  const run = attempt(trouble, work);
  const onsubmit = (event) => {
    event.preventDefault();
    run();
  };
  const go = h("button", { type: "submit", class: isFirstChoice && "primary" }, label);
  return h("form.stack", { onsubmit }, h("div.fields", {}, fields, go), trouble);
}

function releaseCard(id, origin, plants) {
  const names = plants.map((plant) => [plant.id, plant.id]);
  const own = plants.find((plant) => plant.latest_plan?.job === origin.id);
  const choice = select(names, (own ?? usualPlant(plants)).id);

  async function release() {
    const plant = plants.find((other) => other.id === choice.value);
    const calls = callsOf(plant.id);
    const since = await lastReleased(plant, origin);
    try {
      await calls.release({ job: id, changes_since: since }, plant.version);
    } catch (error) {
      if (error.status !== 412) throw error;
      Object.assign(plant, await calls.plant());
      const text = "Somebody has changed the plant since this page was opened. Release it again";
      throw new Failure(412, `${text} only if this plan should still take the place of theirs.`);
    }
    location.hash = addressOf(plant.id);
  }

  const text = "The machines’ screens show this plan from then on.";
  const fields = field("Plant", choice);
  return card(
    "Release it",
    h("p", {}, text),
    form(fields, "Release it to the floor", true, release),
  );
}

/** Changes count from the version of this plan that the plant has, so that an undone one is too. */
async function lastReleased({ released }, origin) {
  const problem = released && (await getProblem(released.job).catch(() => null));
  return problem?.metadata?.origin_job === origin.id ? released.job : origin.id;
}

function makeCard(job, origin, isFirstChoice) {
  const name = plantNameInput(isFirstChoice ? "Plant" : "");
  const made = new Set();

  async function make() {
    const id = name.value.trim();
    const calls = callsOf(id);
    const { previous_job, origin_job, version, hours, ...metadata } = origin.problem.metadata ?? {};
    const { problem } = origin;
    const timezone = problem.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
    if (!made.has(id)) await calls.make({ ...problem, timezone, metadata });
    made.add(id);
    await calls.release({ job: job.id, changes_since: origin.id });
    location.hash = addressOf(id);
  }

  const fields = field("Name of the plant", name);
  const title = isFirstChoice ? "Make a plant of it" : "Or make a new plant of it";
  return card(title, h("p", {}, NEW), form(fields, "Make the plant", isFirstChoice, make));
}
