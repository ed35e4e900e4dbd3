// What a plant does by itself, and its deletion.

import { formDialog } from "../common/dialog.js";
import { button, field, h, numberInput } from "../common/dom.js";
import { checkbox } from "./parts.js";

export function openSettings(live) {
  const now = live.plant.replanning;
  const on = checkbox("Plan again after a breakdown or a new order", Boolean(now));
  const every = numberInput({ value: now?.every, min: 0.01, placeholder: "Never" });
  const auto = checkbox("Release those plans without asking me", now?.release === "auto");
  const url = h("input", { type: "url", value: now?.callback_url });
  const level = now?.alert_at == null ? null : Number((100 * now.alert_at).toPrecision(6));
  const alert = numberInput({ value: level, max: 100, placeholder: "Never" });
  const fields = h(
    "div.stack",
    { hidden: !now },
    field("And every so many minutes", every),
    auto.element,
    field("Tell this address of each release", url),
    field("And when an order’s chance of being late passes (%)", alert),
  );
  on.input.addEventListener("change", () => {
    fields.hidden = !on.input.checked;
  });
  const write = live.changing(() => live.plant.replanning);

  function submit() {
    const settings = {
      every: every.value ? every.valueAsNumber : null,
      release: auto.input.checked ? "auto" : "manual",
      alert_at: alert.value ? alert.valueAsNumber / 100 : null,
      callback_url: url.value || null,
    };
    const wanted = on.input.checked ? settings : undefined;
    return write((version) => live.calls.setReplanning(wanted, version));
  }

  const remove = button("Delete this plant…", () => confirmDeletion(live));
  const content = [on.element, fields, h("div.actions", {}, remove)];
  return formDialog({ title: "Settings", content, action: "Save", submit });
}

function confirmDeletion(live) {
  const name = h("input", { required: true, autocomplete: "off" });
  const check = () => name.setCustomValidity(name.value === live.id ? "" : `Type ${live.id}`);
  name.addEventListener("input", check);
  const text = "Its orders, your own values and all that the floor has reported are lost for good.";
  return formDialog({
    title: `Delete ${live.id}?`,
    content: [h("p", {}, text), field("Type its name", name)],
    action: "Delete it",
    async submit() {
      await live.calls.remove(live.plant.version);
      location.hash = "#/plants";
    },
  });
}
