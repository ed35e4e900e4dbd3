// Today's export, dropped onto the plant, and what it changed.

import { fill, h } from "../common/dom.js";
import { warningList } from "../common/messages.js";
import { dropCard } from "../start/drop.js";
import { intake } from "../start/intake.js";

const TEXT =
  "Drop today’s open orders here. Products, stock, machines and shifts stay as they are, unless " +
  "you drop a file of them too. Your own changes and the floor’s reports are kept.";

/** The card that takes the files, and the place where they are then reviewed. */
export function exportParts(live, signal) {
  const [form, outcome] = [h("div"), h("div", { role: "status" })];
  let data;
  let write;

  async function run(problem, { tables = [] }) {
    const answer = await write((version) => live.calls.putExport({ problem, tables }, version));
    fill(outcome, changes(answer));
    fill(form);
    data = undefined;
    outcome.scrollIntoView({ block: "nearest" });
  }

  function add(files) {
    fill(outcome);
    if (!data) {
      const { timezone, time_unit } = live.problem;
      const finish = { label: "Update the plant", run };
      data = intake({ id: `plant:${live.id}`, problem: { timezone, time_unit }, finish });
      fill(form, data.element);
    }
    // The tables that are not dropped come from the ERP's last word, which must not be an old one.
    write = live.changing(() => live.overview.erp_at);
    return data.add(files);
  }

  const drop = dropCard({ title: "Bring today’s export", text: TEXT }, add, signal);
  drop.classList.add("stack");
  return { drop, review: [form, outcome] };
}

function changes({ added, changed, gone, warnings }) {
  const lists = { New: added, Changed: changed, "No longer listed": gone };
  const entries = Object.entries(lists)
    .filter(([, ids]) => ids.length)
    .map(([label, ids]) => [h("dt", {}, label), h("dd", {}, ids.join(", "))]);
  const summary = `${added.length} new, ${changed.length} changed, ${gone.length} gone`;
  return h(
    "section.card.stack.exported",
    {},
    h("h2", {}, `The export is in: ${summary}`),
    entries.length > 0 && h("dl", {}, entries),
    warningList(warnings, true),
  );
}
