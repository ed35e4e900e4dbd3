// A modal form.

import { button, fill, h } from "./dom.js";
import { explain } from "./messages.js";

/** Resolves to whether it was submitted. If `submit` fails, the form stays open and says why. */
export function formDialog({ title, content, action, submit }) {
  const trouble = h("div");
  const confirm = h("button.primary", { type: "submit" }, action);
  const cancel = button("Cancel", () => dialog.close());
  const form = h("form", { onsubmit }, h("h2", {}, title), content, trouble);
  form.append(h("div.actions", {}, confirm, cancel));
  const dialog = h("dialog", { "aria-label": title }, form);

  async function onsubmit(event) {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit();
      dialog.close("done");
    } catch (error) {
      fill(trouble, explain(error));
    } finally {
      confirm.disabled = false;
    }
  }

  document.querySelector("main").append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    const leave = () => dialog.dispatchEvent(new Event("close"));
    addEventListener("hashchange", leave);
    dialog.addEventListener("close", () => {
      removeEventListener("hashchange", leave);
      dialog.remove();
      resolve(dialog.returnValue === "done");
    });
  });
}
