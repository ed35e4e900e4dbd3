// The table's columns: a heading, the field that it sorts by, its cell, and when it is shown.

import { button, clipped, h } from "../common/dom.js";
import {
  amount,
  earlyWords,
  lotWords,
  percent,
  quantity,
  risk,
  startWords,
  whatOf,
} from "../common/words.js";

const twoLines = (first, second) => [h("span", {}, first), h("small", {}, second)];
const titled = (text) => h("span", { title: text }, clipped(text));
/** A cell of figures, which has none until a move is scored. */
const scored = (cell) => (row, view) => (view.unscored ? "–" : view.stale ? "…" : cell(row, view));

const COLUMNS = [
  { key: "index", title: "#", cell: handle },
  {
    key: "machine",
    title: "Machine",
    shown: ({ lanes, routed }) => lanes.size > 1 && !routed,
    cell: (row) => titled(row.machine),
  },
  { key: "id", title: "Order", cell: order },
  {
    key: "customer",
    title: "Customer",
    shown: ({ orders }) => orders.some((row) => row.customer),
    cell: (row) => titled(row.customer),
  },
  {
    key: "shortChance",
    title: "Scrap allowance",
    largestFirst: true,
    shown: ({ orders }) => orders.some((row) => row.startQuantity != null),
    cell: allowance,
  },
  {
    key: "deadline",
    title: "Deadline",
    cell: (row, { clock }) => (row.deadline === null ? "none" : when(clock.deadline(row.deadline))),
  },
  {
    key: "promise",
    title: "Promise (90%)",
    cell: scored((row, { clock }) => when(clock.promise(row.promise))),
  },
  {
    key: "margin",
    title: "Early by (median)",
    largestFirst: true,
    cell: scored((row, { clock }) => (row.margin > 0 ? earlyWords(row, clock) : "–")),
  },
  { key: "chance", title: "Chance late", largestFirst: true, cell: scored(chance) },
  {
    key: "penalty",
    title: "Expected penalty",
    largestFirst: true,
    cell: scored((row) =>
      row.lastLot ? h("small", {}, `see lot ${row.lastLot}`) : amount(row.penalty),
    ),
  },
];

export function columnsFor(view) {
  return COLUMNS.filter((column) => column.shown?.(view) ?? true);
}

function when(text) {
  const [, day, hour] = text.match(/(.*?) ((?:\d+ )?\d\d:\d\d)$/) ?? [];
  return day ? twoLines(`${day} `, hour) : text;
}

function handle(row, { movable, lanes, listsOrders }) {
  if (listsOrders) return h("span", {}, row.index + 1);
  const place = twoLines(row.position + 1, row.pinned && "pinned");
  if (!movable) return place;
  const where = `${lanes.size > 1 ? `${row.machine}, ` : ""}place ${row.position + 1}`;
  const label = `Move ${row.id}, ${where}${row.pinned ? ", pinned" : ""}`;
  const about = { "aria-label": label, "aria-describedby": "keys", "data-key": `move ${row.id}` };
  return h("button.handle", { type: "button", ...about }, h("span", {}, place));
}

function order(row, { editable, routed, open }) {
  const about = { class: "link", "aria-label": row.id, "data-key": `open ${row.id}` };
  const number = clipped(row.id);
  const name =
    editable || routed ? button(number, () => open(row.id), about) : h("strong", {}, number);
  name.title = row.id;
  const units = row.lot ? row.lots[row.lot - 1] : row.quantity;
  const product = h("span", {}, clipped(`${quantity(units)} × ${row.product}`));
  const lots = row.lot ? `lot ${row.lot} of ${row.lots.length}` : `${row.lots.length} lots`;
  const tags = [row.lots.length > 0 && lots, row.mark].filter(Boolean);
  const title = whatOf(row) + (row.lot ? `, ${lotWords(row)}` : "");
  const productName = row.productName && h("span", {}, clipped(` ${row.productName}`));
  return [
    h(
      "div.name",
      {},
      name,
      tags.map((tag) => h("span.tag", {}, tag)),
    ),
    h("small.what", { title }, h(`i.swatch.${row.colour}`), product, productName),
  ];
}

function allowance(row) {
  if (row.startQuantity == null) return null;
  const [start, short] = startWords(row);
  return twoLines(`${start}; `, short);
}

function chance(row) {
  if (row.deadline === null && !row.chance) return "–";
  const { level, mark, word } = risk(row.chance);
  const change = row.chance - row.chanceBefore;
  const was =
    Math.abs(change) >= 0.01 && `${change > 0 ? "↑" : "↓"} was ${percent(row.chanceBefore)}`;
  return [
    h(`span.risk.${level}`, { title: row.cause?.message }, `${mark} ${percent(row.chance)}`),
    h("small", {}, was || word),
  ];
}

const naturally = new Intl.Collator("en", { numeric: true }).compare;

/** Letters that are no plain letter with an accent, as they are typed without their key. */
const PLAIN = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };

function plain(text) {
  const bare = text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, "");
  return bare.replace(/[ßæœøłđðþı]/g, (letter) => PLAIN[letter]);
}

/** The rows that have every word of the search, whatever its case and accents. */
function found(rows, search) {
  const words = plain(search).split(/\s+/).filter(Boolean);
  const matches = ({ id, product, productName, customer, mark = "" }) => {
    const text = `${id} ${product} ${productName} ${customer} ${mark}`;
    // Müller is also typed as Mueller.
    const spellings = plain(`${text} ${text.normalize("NFD").replaceAll("\u0308", "e")}`);
    return words.every((word) => spellings.includes(word));
  };
  return words.length ? rows.filter(matches) : rows;
}

export function arranged(rows, { key, descending }, search) {
  // An order without a deadline is due last.
  const size = (value) => value ?? (key === "deadline" ? Number.MAX_VALUE : -1);
  const compare = (a, b) => (typeof a === "string" ? naturally(a, b) : size(a) - size(b));
  return found(rows, search).toSorted((a, b) => (descending ? -1 : 1) * compare(a[key], b[key]));
}
