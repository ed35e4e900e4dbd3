// The table's columns: a heading, the field that it sorts by, and its cell.

import { button, h } from "../common/dom.js";
import { amount, percent, quantity, risk } from "../common/words.js";

const twoLines = (first, second) => [h("span", {}, first), h("small", {}, second)];

export const COLUMNS = [
  { key: "position", title: "#", cell: handle },
  { key: "id", title: "Order", cell: order },
  {
    key: "deadline",
    title: "Deadline",
    cell: (row, { clock }) => when(clock.deadline(row.deadline)),
  },
  {
    key: "promise",
    title: "Promise (90%)",
    cell: (row, { clock }) => when(clock.promise(row.promise)),
  },
  { key: "chance", title: "Chance late", largestFirst: true, cell: chance },
  {
    key: "penalty",
    title: "Expected penalty",
    largestFirst: true,
    cell: (row) => amount(row.penalty),
  },
];

function when(text) {
  const [, day, hour] = text.match(/(.*?) ((?:\d+ )?\d\d:\d\d)$/) ?? [];
  return day ? twoLines(`${day} `, hour) : text;
}

function handle(row, { movable }) {
  const place = twoLines(row.position + 1, row.pinned && "pinned");
  if (!movable) return place;
  const label = `Move ${row.id}, place ${row.position + 1}${row.pinned ? ", pinned" : ""}`;
  const about = { "aria-label": label, "aria-describedby": "keys", "data-key": `move ${row.id}` };
  return h("button.handle", { type: "button", ...about }, h("span", {}, place));
}

function order(row, { editable, open }) {
  const about = { class: "link", title: row.id, "data-key": `open ${row.id}` };
  const name = editable ? button(row.id, () => open(row), about) : h("strong", {}, row.id);
  const what = `${quantity(row.quantity)} × ${row.product}`;
  return [name, h("small", { title: what }, h(`i.swatch.${row.colour}`), what)];
}

function chance(row) {
  const { level, mark, word } = risk(row.chance);
  const change = row.chance - row.chanceBefore;
  const was =
    Math.abs(change) >= 0.01 && `${change > 0 ? "↑" : "↓"} from ${percent(row.chanceBefore)}`;
  return [
    h(`span.risk.${level}`, {}, `${mark} ${percent(row.chance)}`),
    h("small", {}, was || word),
  ];
}

const naturally = new Intl.Collator("en", { numeric: true }).compare;

export function arranged(rows, { key, descending }, search) {
  const words = search.toLowerCase().split(/\s+/);
  const matches = (row) => {
    const text = `${row.id} ${row.product}`.toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const compare = key === "id" ? naturally : (a, b) => a - b;
  return rows.filter(matches).sort((a, b) => (descending ? -1 : 1) * compare(a[key], b[key]));
}
