// What the browser keeps for tomorrow: the planner's part of an import profile.

const PROFILE = "import profile";
const OLD_COLUMNS = "columns, format 1";
const FORMAT = 1;
const MOST_TABLES = 60;

function stored(key) {
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null; // the browser forbids it
  }
}

function store(key, value) {
  try {
    if (value) localStorage.setItem(key, JSON.stringify(value));
    else localStorage.removeItem(key);
  } catch {
    // The choices then hold until the page is closed.
  }
}

export const asProfile = (tables, options) => ({ format: FORMAT, options, tables });

export function recall() {
  const profile = stored(PROFILE);
  const isKnown = profile?.format === FORMAT && Array.isArray(profile.tables);
  return isKnown ? asProfile(profile.tables, profile.options ?? {}) : asProfile([], {});
}

/** `part` has `tables`, `options` or both. */
export function remember(part) {
  const profile = { ...recall(), ...part };
  store(PROFILE, { ...profile, tables: profile.tables.slice(-MOST_TABLES) });
}

/** Choices such as `orders.deadline=Need by`, which an earlier version of the page kept. */
export function oldColumns() {
  const found = stored(OLD_COLUMNS);
  return Array.isArray(found) ? found.filter((value) => typeof value === "string") : [];
}

export function keepOldColumns(values) {
  store(OLD_COLUMNS, values.length ? values : null);
}
