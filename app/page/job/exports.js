// Taking a plan away: files, and a printed list for the floor.

import { download } from "../common/api.js";
import { button, fill, h, save, table } from "../common/dom.js";
import { attempt } from "../common/messages.js";
import { count, quantity } from "../common/words.js";

/** `shown()` gives what is on the screen: `{problem, rows, clock, changed, final}`. */
export function exportBar(id, title, shown, trouble, signal) {
  const name = title.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 80);
  const schedule = (kind) =>
    attempt(trouble, async () => {
      if (shown().changed) {
        const text =
          "Your changes are not saved yet. Choose “Keep this sequence” or “Solve again” first, " +
          "so that the file shows what you see.";
        fill(trouble, h("p.message", { role: "alert" }, text));
      } else save(await download(`/v1/jobs/${id}/schedule.${kind}`), `${name}.${kind}`);
    });
  const saveProblem = () => {
    const text = JSON.stringify(shown().problem, null, 2);
    save(new Blob([text], { type: "application/json" }), `${name}.json`);
  };

  const sheet = h("div.sheet");
  document.body.append(sheet);
  signal.addEventListener("abort", () => sheet.remove());
  addEventListener("beforeprint", () => fill(sheet, floorList(title, shown())), { signal });

  return h(
    "div.actions",
    { role: "group", "aria-label": "Take it away" },
    button("Excel", schedule("xlsx")),
    button("CSV", schedule("csv")),
    button("Problem as JSON", saveProblem),
    button("Print for the floor", () => print()),
  );
}

function floorList(title, { rows, clock, changed, final }) {
  const line = ({ position, id, product, steps, fromStock, deadline }) => {
    const [setup, run] = ["setup", "make"].map((kind) => steps.find((step) => step.kind === kind));
    const times = [setup?.start, run?.start, run?.end];
    const stock = fromStock > 0 && `${quantity(fromStock)} from stock`;
    return [
      position + 1,
      id,
      product,
      [run && quantity(run.quantity), stock].filter(Boolean).join(" + ") || "made",
      ...times.map((instant) => (instant ? clock.moment(instant.time) : "–")),
      clock.deadline(deadline),
      h("span.box"),
    ];
  };
  const notes = [
    count(rows.length, "order"),
    clock.dated && `From ${clock.day(0)} ${clock.year}`,
    clock.note,
    "Start and end times are averages; keep to the sequence",
    changed && "Includes changes that are not saved",
    !final && "The search had not ended",
    rows.some((row) => row.stale) && "The times are from before the last move",
  ];
  const times = ["Setup starts", "Run starts", "Run ends", "Deadline"];
  return [
    h("h1", {}, title),
    h("p", {}, `${notes.filter(Boolean).join(". ")}.`),
    table(["#", "Order", "Product", "Make", ...times, "Done"], rows.map(line)),
  ];
}
