// What went wrong, and what a planner should know.

import { fill, h } from "./dom.js";
import { count } from "./words.js";

/** A failed call in words. Any other error is a fault of the page, and is thrown on. */
export function explain(error, ...actions) {
  if (!error.faults) throw error;
  const lines = error.faults.length ? error.faults.slice(0, 5).map(withField) : [error.message];
  const text = lines.map((line) => h("p", {}, line));
  return h("div.message.bad", { role: "alert" }, text, actions);
}

function withField({ pointer, detail }) {
  const name = pointer?.match(/\/([a-z_]+)$/)?.[1];
  return name ? `${name.replaceAll("_", " ")}: ${detail}` : detail;
}

/** A click handler that ignores a second click while it works, and explains a failure in `place`. */
export function attempt(place, work) {
  let busy = false;
  return async () => {
    if (busy) return;
    busy = true;
    fill(place);
    try {
      await work();
    } catch (error) {
      fill(place, explain(error));
      place.scrollIntoView({ block: "nearest" });
    } finally {
      busy = false;
    }
  };
}

export function warningList(warnings, open, title = `${count(warnings.length, "thing")} to know`) {
  if (!warnings.length) return null;
  const items = warnings.map((warning) => h("li", {}, warning.message));
  const summary = h("summary", {}, title);
  return h("details.warnings", { open }, summary, h("ul", {}, items));
}
