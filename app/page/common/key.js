// The access key, asked for when the service wants one and kept until the tab closes.

import { formDialog } from "./dialog.js";
import { field, h } from "./dom.js";

let asking = null;

export function keyHeaders() {
  const key = sessionStorage.getItem("key");
  // A header holds bytes, and the service compares those of UTF-8.
  return key ? { "X-API-Key": String.fromCharCode(...new TextEncoder().encode(key)) } : {};
}

/** Resolves to whether a key was given. Calls that are refused together share one question. */
export function askForKey() {
  asking ??= ask().finally(() => {
    asking = null;
  });
  return asking;
}

function ask() {
  const input = h("input", { type: "password", required: true, autocomplete: "current-password" });
  // A password manager files the key under a user name.
  const user = h("input", { hidden: true, autocomplete: "username", value: "sdastar" });
  const why = sessionStorage.getItem("key")
    ? h("p.message.bad", { role: "alert" }, "That key was not accepted. Check it and try again.")
    : h("p", {}, "Whoever runs this service can give you one. It is kept until you close the tab.");
  sessionStorage.removeItem("key");
  return formDialog({
    title: "This service needs a key",
    content: [why, user, field("Key", input)],
    action: "Continue",
    submit: () => sessionStorage.setItem("key", input.value.trim()),
  });
}
