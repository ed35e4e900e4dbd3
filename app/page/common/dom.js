// Builds elements. Strings only ever become text nodes, so a user's text cannot become markup.

const KEPT_LETTERS = 7;

function build(element, classes, attributes, children) {
  if (classes.length) element.setAttribute("class", classes.join(" "));
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  return fill(element, children);
}

/** `h("p.note", {title}, "text", child)`. */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, attributes, children);
}

export function svg(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return build(element, classes, attributes, children);
}

/** Replaces the children. Lists are flattened; null and false are left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(9).filter((child) => child != null && child !== false));
  return element;
}

/** As `fill`, but the keyboard's place moves to the new control with the same `data-key`. */
export function refill(element, ...children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  fill(element, children);
  const controls = key ? [...element.querySelectorAll("[data-key]")] : [];
  controls.find((control) => control.dataset.key === key)?.focus({ preventScroll: true });
}

/** Writing out dates is slow, so a shape gets its tooltip only once the pointer is on it. */
export function withTip(shape, words) {
  shape.addEventListener("pointerenter", () => fill(shape, svg("title", {}, words())));
  return shape;
}

export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

/** Text on one line. Where it is too long its middle is cut, as numbers differ at their ends. */
export function clipped(text) {
  const letters = [...text];
  if (letters.length <= 2 * KEPT_LETTERS) return text;
  const parts = [letters.slice(0, -KEPT_LETTERS), letters.slice(-KEPT_LETTERS)];
  return h(
    "span.clipped",
    {},
    parts.map((part) => h("span", {}, part.join(""))),
  );
}

export function field(label, control) {
  return h("label.field", {}, h("span", {}, label), control);
}

export function numberInput(attributes) {
  return h("input", { type: "number", step: "any", min: 0, ...attributes });
}

/** Options for `select` whose labels are their values. */
export function asOptions(names) {
  return [...names].map((name) => [name, name]);
}

/** `options` are pairs of value and label. */
export function select(options, chosen, attributes = {}) {
  const option = ([value, label]) => h("option", { value, selected: value === chosen }, label);
  return h("select", attributes, options.map(option));
}

export function table(headings, rows) {
  const heading = (text) => h("th", { scope: "col" }, text);
  const cell = (content) => h("td", {}, content);
  const row = (cells) => h("tr", {}, cells.map(cell));
  const head = h("thead", {}, h("tr", {}, headings.map(heading)));
  return h("table.plain", {}, head, h("tbody", {}, rows.map(row)));
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
