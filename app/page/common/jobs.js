// A job's result, completed with what the page shows but the job may not hold.

import { evaluate, getJob } from "./api.js";
import { LEVELS, machinesOf } from "./problem.js";

export function titleOf({ id, name }) {
  return name || `Plan ${id.slice(0, 8)}`;
}

/** Results of job format 1 have one machine, and a sequence in place of a plan. */
export function planOf(problem, result) {
  const [machine] = machinesOf(problem).keys();
  return result.plan ?? { sequences: { [machine]: result.sequence }, start_quantities: {} };
}

/** Scores the plan again if the job asked for other quantiles, or is of job format 1. */
export async function completed(problem, result) {
  const levels = result.makespan.quantiles.map((quantile) => quantile.level);
  const explained = result.plan && result.orders.every((order) => order.time_spent);
  if (explained && LEVELS.every((level) => levels.includes(level))) return result;
  const scored = await evaluate({ problem, plan: planOf(problem, result) });
  const { plan, orders, operations, machines, makespan } = scored;
  return { ...result, plan, orders, operations, machines, makespan };
}

/** The result that this problem was planned again from, if the service still has it. */
export async function previousResult(problem) {
  const id = problem.previous && problem.metadata?.previous_job;
  if (typeof id !== "string" || !/^[\w-]+$/.test(id)) return null;
  try {
    return (await getJob(id)).result;
  } catch (error) {
    if (error.passing) throw error;
    return null;
  }
}
