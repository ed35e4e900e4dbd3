// A table's first rows, with what each column was taken for. All of it can be changed.

import { button, field, h, numberInput, select } from "../common/dom.js";
import { count } from "../common/words.js";
import { KINDS } from "./files.js";
import { assign, fieldsOf } from "./profile.js";

const LENGTHS = ["milliseconds", "seconds", "minutes", "hours", "days", "weeks"];
const UNITS = {
  time: [["", "As the table says"], ...LENGTHS.map((unit) => [unit, `In ${unit}`])],
  rate: ["seconds", "minutes", "hours", "days"].map((unit) => [unit, `Per ${unit.slice(0, -1)}`]),
  share: [
    ["", "As the cells say"],
    ["percent", "4 is 4 %"],
    ["fraction", "0.04 is 4 %"],
    ["factor", "1.04 started for 1 good"],
  ],
  clock: [
    ["", "On the clock"],
    ["hours", "Decimal hours"],
  ],
};
const STYLES = {
  date_order: [
    "Dates have",
    ["dmy", "the day first"],
    ["mdy", "the month first"],
    ["ymd", "the year first"],
  ],
  decimal: ["Numbers have", [".", "a decimal point"], [",", "a decimal comma"]],
};
const NAMED_FILES = 3;

/** Files that are read alike share a card. `notesOf(tables)` gives what is said of them. */
export function editors(edits, terms, notesOf) {
  const place = ({ entry }) => Object.keys(KINDS).indexOf(entry.kind);
  const read = edits
    .tables()
    .filter(({ entry }) => entry.kind !== "ignored")
    .sort((a, b) => place(a) - place(b));
  const groups = Map.groupBy(read, ({ entry, sample }) => {
    const { kind, columns, units, per, rules, date_order, decimal } = entry;
    return JSON.stringify([kind, sample.headings, columns, units, per, rules, date_order, decimal]);
  });
  return [...groups.values()].map((own) =>
    card(own, edits, terms[own[0].entry.kind], notesOf(own)),
  );
}

export function sourceOf({ file, sheet }) {
  return sheet ? `${file}, sheet “${sheet}”` : file;
}

function card(tables, edits, terms, notes) {
  const [{ entry, sample }] = tables;
  const source = sourceOf(entry);
  const view = {
    entry,
    sample,
    terms,
    /** The attributes of a control that calls `change(entry, value)` for each of the tables. */
    editing: (key, change) => ({
      "data-key": `${entry.kind} ${source} ${key}`,
      onchange: ({ target }) =>
        target.reportValidity() && edits.edit(tables, (own) => change(own, target.value)),
    }),
  };
  const rows = tables.reduce((sum, table) => sum + table.sample.rows, 0);
  const names = tables.map((table) => (tables.length > 1 ? table.entry.file : source));
  const more = names.length > NAMED_FILES ? ` and ${names.length - NAMED_FILES} more` : "";
  const from = ` ${count(rows, "row")} from ${names.slice(0, NAMED_FILES).join(", ")}${more}`;
  const scrolling = {
    tabindex: 0,
    role: "region",
    "aria-label": `${KINDS[entry.kind]} in ${source}`,
  };
  return h(
    "fieldset.columns",
    {},
    h("legend", {}, h("strong", {}, KINDS[entry.kind]), from),
    origin(tables, edits),
    h("div.sample", scrolling, grid(view)),
    h("div.fields", {}, rules(view), styles(view)),
    notes,
  );
}

function origin(tables, edits) {
  const given = tables.find((table) => table.given)?.given;
  if (!given) return null;
  const isOwn = tables.some(({ entry }) => entry.file === given.file);
  const text = isOwn ? "Read as you chose. " : `Read as you chose for ${given.file}. `;
  return h(
    "p",
    {},
    text,
    button("Forget my choices", () => edits.forget(tables), { class: "link" }),
  );
}

function grid(view) {
  const { entry, sample } = view;
  const isShown = (heading, at) =>
    !heading.startsWith("[column ") ||
    fieldsOf(entry, heading).length ||
    sample.first_rows.some((row) => row[at]);
  const columns = [...sample.headings.entries()].filter(([at, heading]) => isShown(heading, at));
  const cell = (tag, heading, content, attributes = {}) =>
    h(fieldsOf(entry, heading).length ? tag : `${tag}.unused`, attributes, content);
  const line = (content) =>
    h(
      "tr",
      {},
      columns.map(([at, name]) => cell("td", name, content(name, at))),
    );
  return h(
    "table",
    {},
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        columns.map(([, name]) => cell("th", name, name, { scope: "col" })),
      ),
    ),
    h(
      "tbody",
      {},
      line((heading) => h("div.meaning", {}, meaning(view, heading))),
      sample.first_rows.map((row) => line((_, at) => row[at] ?? "")),
    ),
  );
}

/** The controls of one column. */
function meaning(view, heading) {
  const { entry, terms, editing } = view;
  const [name = "", ...others] = fieldsOf(entry, heading).sort(
    (a, b) => (a === "base_quantity") - (b === "base_quantity"),
  );
  const options = Object.entries(terms.fields).flatMap(([key, { label, several }]) => {
    const hasOther = several && entry.columns[key] && entry.columns[key][0] !== heading;
    return hasOther
      ? [
          [key, label],
          [`+${key}`, `${label} (a further column)`],
        ]
      : [[key, label]];
  });
  const chosen = name && entry.columns[name][0] !== heading ? `+${name}` : name;
  const change = (own, value) =>
    assign(own, heading, value.replace("+", ""), { isFurther: value.startsWith("+") });
  const named = { "aria-label": `What “${heading}” holds`, ...editing(heading, change) };
  return [
    select([["", "Not used"], ...options], chosen, named),
    others.map((other) => h("span.quiet", {}, `Also: ${terms.fields[other].label}`)),
    name && unit(view, heading, terms.fields[name].measure),
    name === "run_time" && pieces(view, heading),
  ].filter(Boolean);
}

function unit({ entry, editing }, heading, measure) {
  if (!measure) return null;
  const change = (own, value) => {
    own.units = { ...own.units, [heading]: value };
    if (!value) delete own.units[heading];
  };
  const named = { "aria-label": `Unit of “${heading}”`, ...editing(`unit ${heading}`, change) };
  return select(UNITS[measure], entry.units?.[heading] ?? "", named);
}

/** "This time is for so many pieces": a number, times a column where the rows differ. */
function pieces({ entry, sample, terms, editing }, heading) {
  const setNumber = (own, value) => {
    own.per = { ...own.per, [heading]: Number(value) };
  };
  const number = numberInput({
    value: entry.per?.[heading] ?? 1,
    min: 0.001,
    max: 1e9,
    required: true,
    ...editing(`per ${heading}`, setNumber),
  });
  if (!terms.fields.base_quantity) return field("For so many pieces", number);
  const others = sample.headings.filter((name) => name !== heading);
  const options = [["", "No column"], ...others.map((name) => [name, name])];
  const setColumn = (own, value) => assign(own, value, "base_quantity", { keepsOthers: true });
  const column = select(
    options,
    entry.columns.base_quantity?.[0] ?? "",
    editing(`base ${heading}`, setColumn),
  );
  return [field("For so many pieces", number), field("Times the number under", column)];
}

function rules({ entry, terms, editing }) {
  const shown = Object.entries(terms.rules).filter(
    ([name]) => entry.rules?.[name] || name === "rows",
  );
  return shown.map(([name, { label, values }]) => {
    const change = (own, value) => {
      own.rules = { ...own.rules, [name]: value };
    };
    return field(
      label,
      select(Object.entries(values), entry.rules?.[name], editing(`rule ${name}`, change)),
    );
  });
}

function styles({ entry, editing }) {
  return Object.entries(STYLES).map(([key, [label, ...options]]) => {
    const change = (own, value) => Object.assign(own, { [key]: value || undefined });
    const all = [["", "whatever the cells show"], ...options];
    return field(label, select(all, entry[key] ?? "", editing(`style ${key}`, change)));
  });
}
