// The tables of a profile that the planner has changed. The service proposes all others anew.

import { asProfile, keepOldColumns, oldColumns, recall, remember } from "./memory.js";

// Once one of these has another column, the service looks again at what the rows mean.
const OF_ROWS = ["step", "operation"];

const isAt = (entry, { file, sheet }) =>
  entry.file === file && entry.sheet === (sheet ?? undefined);

export function profileEdits(onchange) {
  let { format, tables: edited } = recall();
  /** The last answer's tables, each as `{entry, sample, given}`. `given` is one of `edited`. */
  let tables = [];

  /** Takes in the service's answer to `sent`. Says whether the files must be read again. */
  function show({ profile, samples }, sent) {
    tables = profile.tables.map((entry, at) => ({
      entry,
      sample: samples[at],
      given: sent.tables[samples[at].given_as],
    }));
    // A bare kind is remembered with its columns, so that it fits tomorrow's file of another name.
    for (const table of tables.filter(({ given }) => given && !given.columns)) {
      edited = edited.map((entry) => (entry === table.given ? table.entry : entry));
      table.given = table.entry;
    }
    remember({ tables: edited.filter((entry) => entry.columns) });
    return adoptOldColumns();
  }

  function adoptOldColumns() {
    const used = oldColumns().filter((value) => {
      const [kind, field, heading] = partsOf(value);
      const fit = ({ entry, sample }) =>
        entry.kind === kind && (!heading || sample.headings.includes(heading));
      put(tables.filter(fit), (entry) => assign(entry, heading, field));
      return tables.some(fit);
    });
    keepOldColumns(oldColumns().filter((value) => !used.includes(value)));
    return used.length > 0;
  }

  function put(targets, change) {
    for (const table of targets) {
      table.entry = structuredClone(table.entry);
      change(table.entry);
      const isFor = (entry) => tables.some((other) => isAt(entry, other.entry));
      const isOld = (entry) =>
        isAt(entry, table.entry)
          ? entry.kind === table.entry.kind
          : entry === table.given && !isFor(entry);
      // The other table of a sheet that holds two is kept with it.
      const twins = tables.filter(
        (other) => other !== table && !other.given && isAt(other.entry, table.entry),
      );
      edited = [
        ...edited.filter((entry) => !isOld(entry)),
        ...twins.map(({ entry }) => entry),
        table.entry,
      ];
    }
  }

  function edit(targets, change) {
    put(targets, change);
    onchange();
  }

  function setKind({ file, sheet }, kind) {
    edited = [
      ...edited.filter((entry) => !isAt(entry, { file, sheet })),
      { file, sheet: sheet ?? undefined, kind },
    ];
    onchange();
  }

  /** Applies a choice that a fault or a warning at `place` offers. */
  function choose({ option, value }, place) {
    const own = tables.filter(({ entry }) => isAt(entry, place));
    if (option === "kind") return setKind(place, value);
    if (option === "date_order" || option === "decimal") {
      return edit(own, (entry) => Object.assign(entry, { [option]: value }));
    }
    if (option === "sheet") {
      const [kind, sheet] = value.split(/=(.*)/s);
      return setKind({ file: place.file, sheet }, kind);
    }
    const [kind, name, text] = partsOf(value);
    const headings = own[0]?.sample.headings.join("\n");
    const alike = tables.filter(
      ({ entry, sample }) => entry.kind === kind && sample.headings.join("\n") === headings,
    );
    return edit(alike, (entry) => {
      if (option === "rule") entry.rules = { ...entry.rules, [name]: text };
      else assign(entry, text, name, { keepsOthers: name === "base_quantity" });
    });
  }

  function forget(targets) {
    edited = edited.filter((entry) => !targets.some(({ given }) => given === entry));
    onchange();
  }

  /** With a profile from a file, or with none. The service checks it before it is remembered. */
  function replaceAll(profile = asProfile([], {})) {
    ({ format, tables: edited } = profile);
    keepOldColumns([]);
    return onchange();
  }

  /** A file that was left out is read again once it is brought again. */
  function forgetFile(name) {
    edited = edited.filter((entry) => entry.file !== name || entry.columns);
  }

  return {
    show,
    edit,
    setKind,
    choose,
    forget,
    forgetFile,
    replaceAll,
    tables: () => tables,
    toSend: () => ({ format, tables: edited }),
  };
}

function partsOf(choice) {
  return choice.match(/^([^.]*)\.([^=]*)=(.*)$/s)?.slice(1) ?? [];
}

/**
 * Makes a column hold a field. Without a field it is not used, and without a heading the field has
 * no column. With `isFurther`, the field keeps its other columns; with `keepsOthers`, the column
 * keeps its other fields.
 */
export function assign(entry, heading, field, { isFurther, keepsOthers } = {}) {
  const before = [...Object.values(entry.columns).flat(), ...(entry.ignored ?? []), heading];
  const fields = [field, ...fieldsOf(entry, heading)];
  if (!keepsOthers) {
    for (const name of fieldsOf(entry, heading)) {
      entry.columns[name] = entry.columns[name].filter((other) => other !== heading);
    }
    delete entry.units?.[heading];
    delete entry.per?.[heading];
  }
  if (field) {
    const kept = (isFurther && entry.columns[field]) || [];
    entry.columns[field] = [...kept, heading].filter(Boolean);
  }
  entry.columns = Object.fromEntries(Object.entries(entry.columns).filter(([, own]) => own.length));
  const used = Object.values(entry.columns).flat();
  entry.ignored = [...new Set(before)].filter((name) => name && !used.includes(name));
  if (fields.some((name) => OF_ROWS.includes(name))) delete entry.rules?.rows;
}

export function fieldsOf(entry, heading) {
  return Object.keys(entry.columns).filter((name) => entry.columns[name].includes(heading));
}
