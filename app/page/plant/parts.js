// Small parts that several tabs of a plant use.

import { button, h } from "../common/dom.js";
import { percent, risk } from "../common/words.js";

const MOST_ROWS = 100;

export function card(title, ...content) {
  return h("section.card.stack", { "aria-label": title }, h("h2", {}, title), content);
}

/** For a table that may be wider than the screen. */
export function scrolling(element) {
  return h("div.scrolling", {}, element);
}

export function chance(share) {
  const { level, mark } = risk(share);
  return h(`span.risk.${level}`, {}, `${mark} ${percent(share)}`.trim());
}

/** A button in a row of a table. `subject` tells it from those of other rows. */
export function rowButton(label, subject, onclick) {
  const name = label === subject ? label : `${label}: ${subject}`;
  return button(label, onclick, { class: "link", "aria-label": name, "data-key": name });
}

export function checkbox(label, checked) {
  const input = h("input", { type: "checkbox", checked });
  return { input, element: h("label.check", {}, input, label) };
}

export function isChanged(input) {
  return input.type === "checkbox"
    ? input.checked !== input.defaultChecked
    : input.value !== input.defaultValue;
}

/** A search box, and `shown(items, text)`, which gives the items to list and a way to more. */
export function finder(label, onchange) {
  const input = h("input", { type: "search", "aria-label": label, placeholder: label });
  input.addEventListener("input", onchange);
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  let most = MOST_ROWS;

  function shown(items, text) {
    const found = items.filter((item) => plain(text(item)).includes(plain(input.value.trim())));
    const showAll = () => {
      most = Number.POSITIVE_INFINITY;
      onchange();
    };
    const more = found.length > most && button(`Show all ${found.length}`, showAll);
    return [found.slice(0, most), more && h("div.actions", {}, more)];
  }

  return { input, shown };
}
