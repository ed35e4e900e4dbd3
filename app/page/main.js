// Shows the view that the address names: `#/jobs/ID`, `#/jobs/ID/again`, `#/plants`,
// `#/plants/ID/TAB`, `#/plants/ID/machines/MACHINE`, or else the start.

import { jobView } from "./job/job.js";
import { openOnPlant, plantsView } from "./plant/list.js";
import { plantView } from "./plant/plant.js";
import { screenView } from "./plant/screen.js";
import { againView } from "./start/again.js";
import { startView } from "./start/start.js";

const main = document.querySelector("main");
let leaving = new AbortController();

function viewOf(hash, signal) {
  const [, id, again] = hash.match(/^#\/jobs\/([\w-]+)(\/again)?/) ?? [];
  if (id) return (again ? againView : jobView)(id, signal);
  const [, section, plant, tab, machine] = hash.split("/").map(decoded);
  if (section !== "plants") return startView(signal);
  if (!plant) return plantsView();
  return machine ? screenView(plant, machine, signal) : plantView(plant, tab, signal);
}

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part; // typed by hand, with a bare % in it
  }
}

function show() {
  leaving.abort();
  leaving = new AbortController();
  main.replaceChildren(viewOf(location.hash, leaving.signal));
}

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  main.querySelector("h1").focus();
});

// A browser would leave the page to show a file that is dropped on it.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => {
    if (event.dataTransfer.types.includes("Files")) event.preventDefault();
  });
}

show();
if (!location.hash) openOnPlant();
