// The parts of a plan's cost. The price of time steers the plan, but nobody pays it.

export function timeCost(result) {
  return result.time_cost?.expected_cost ?? 0;
}

/** Penalties, setups and extra units. */
export function paid(result) {
  return result.expected_cost - timeCost(result);
}
