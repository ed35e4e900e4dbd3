// Taking a plan further: to the floor, as files, or on paper.

import { download } from "../common/api.js";
import { button, fill, h, save } from "../common/dom.js";
import { attempt } from "../common/messages.js";
import { isRouted } from "../common/routings.js";
import { changesForSetters, floorLists, travellers } from "./printing.js";
import { withoutVersion } from "./versions.js";

const UNSAVED =
  "Your changes are not saved yet. Choose “Keep this sequence” or “Solve again” first.";

/** `shown()` gives the board's view of what is on the screen. */
export function exportBar({ id, title, problem }, shown, trouble, signal) {
  const name = title.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 80);
  /** For what the service makes of the job, which does not have the changes on the screen. */
  const whenSaved = (work) =>
    attempt(trouble, () =>
      shown().draft.changed ? fill(trouble, h("p.message", { role: "alert" }, UNSAVED)) : work(),
    );
  const schedule = (kind) =>
    whenSaved(async () =>
      save(await download(`/v1/jobs/${id}/schedule.${kind}`), `${name}.${kind}`),
    );
  const useInPlant = whenSaved(() => location.assign(`#/jobs/${id}/again`));
  const saveProblem = () => {
    const text = JSON.stringify(withoutVersion(shown().draft.now.problem), null, 2);
    save(new Blob([text], { type: "application/json" }), `${name}.json`);
  };

  const sheet = h("div.sheet");
  document.body.append(sheet);
  signal.addEventListener("abort", () => sheet.remove());
  let printed = floorLists;
  const printing = (kind) => () => {
    printed = kind;
    print();
  };
  const printFloorListsNext = () => {
    printed = floorLists;
  };
  addEventListener("afterprint", printFloorListsNext, { signal });
  addEventListener("beforeprint", () => fill(sheet, printed(title, shown())), { signal });

  return h(
    "div.actions",
    { role: "group", "aria-label": "Take it further" },
    button("Excel", schedule("xlsx")),
    button("CSV", schedule("csv")),
    button("Problem as JSON", saveProblem),
    button("Print for the floor", printing(floorLists)),
    isRouted(problem) && button("Print travellers", printing(travellers)),
    (problem.tools?.length > 0 || problem.crews?.length > 0) &&
      button("Print for the setters", printing(changesForSetters)),
    button("Use in the plant", useInPlant, { class: "primary" }),
  );
}
