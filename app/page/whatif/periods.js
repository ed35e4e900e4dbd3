// Overtime and stops as one list, and the calendars that follow from it.
//
// In a problem, overtime beats a stop. On the page a stop wins, so overtime is cut around it. What
// was added or cut is noted whole in `metadata.hours`, which is what lets it be removed again.
//
// A period is `{kind, from, to, machines, crews, given, opens}`. `kind` is the calendar's field,
// `extra` or `closed`. A `given` one came with the problem. Overtime that `opens` beats given stops.

import { byId, machinesOf, withMetadata } from "../common/problem.js";

const KINDS = ["closed", "extra"];
const same = (a, b) => a.from === b.from && a.to === b.to;
const isFor = (period, { table, id }) => period[table]?.includes(id);

/** All that has hours: each as its `table` in a problem, its `id`, and the `part` itself. */
function ownersOf(problem) {
  const tables = { machines: machinesOf(problem), crews: byId(problem.crews) };
  return Object.entries(tables).flatMap(([table, parts]) =>
    [...parts].map(([id, part]) => ({ table, id, part })),
  );
}

/** Every period of the problem, those that were added first. */
export function periodsOf(problem, clock) {
  const noted = Array.isArray(problem.metadata?.hours) ? problem.metadata.hours : [];
  // The note is of no use once somebody has edited the calendars without it.
  return (noted.every(isPeriod) && read(problem, noted, clock)) || read(problem, [], clock);
}

function isPeriod(entry) {
  return KINDS.includes(entry?.kind) && Array.isArray(entry.machines);
}

function read(problem, noted, clock) {
  const given = new Map();
  for (const owner of ownersOf(problem)) {
    const { calendar } = owner.part;
    const own = noted.filter((period) => isFor(period, owner));
    const stops = own.filter((period) => period.kind === "closed");
    const closed = without(calendar?.closed ?? [], stops);
    if (!closed) return null;
    const all = [...stops, ...closed.map((span) => ({ ...span, given: true }))];
    const overtime = own.filter((period) => period.kind === "extra");
    const made = overtime.flatMap((period) => pieces(period, all, clock));
    const extra = without(calendar?.extra ?? [], made);
    if (!extra) return null;
    for (const [kind, spans] of Object.entries({ closed, extra })) {
      for (const { from, to } of spans) {
        const key = JSON.stringify([kind, from, to]);
        if (!given.has(key)) given.set(key, { kind, from, to, machines: [], given: true });
        given.get(key)[owner.table] ??= [];
        given.get(key)[owner.table].push(owner.id);
      }
    }
  }
  return [...noted, ...given.values()];
}

/** The spans less one of each that is `taken`; null if one of those is not there. */
function without(spans, taken) {
  const left = [...spans];
  for (const span of taken) {
    const index = left.findIndex((other) => same(other, span));
    if (index < 0) return null;
    left.splice(index, 1);
  }
  return left;
}

function stopsOn(owner, periods) {
  return periods.filter((period) => period.kind === "closed" && isFor(period, owner));
}

/** What is left of some overtime, beside the stops of one machine or crew. */
function pieces({ from, to, given, opens }, stops, clock) {
  const begin = (span) => clock.timeOf(span.from);
  const end = (span) => clock.timeOf(span.to, true);
  // A bare date would mean the other end of its day.
  const edge = (moment, time) => (/^[\d-]{10}$/.test(moment) ? clock.promised(time) : moment);
  const cut = (span, stop) => {
    if (begin(stop) >= end(span) || end(stop) <= begin(span)) return [span];
    const before = begin(span) < begin(stop) && { ...span, to: edge(stop.from, begin(stop)) };
    const after = end(stop) < end(span) && { ...span, from: edge(stop.to, end(stop)) };
    return [before, after].filter(Boolean);
  };
  return stops
    .filter((stop) => !(stop.given && (given || opens)))
    .reduce((spans, stop) => spans.flatMap((span) => cut(span, stop)), [{ from, to }]);
}

/** The `machines` and `crews` from which a stop takes some of this overtime; null if none. */
export function cutOn(period, periods, clock) {
  const isCut = (table, id) => {
    const [first] = pieces(period, stopsOn({ table, id }, periods), clock);
    return !(first && same(first, period));
  };
  if (period.kind !== "extra") return null;
  const cut = (table) => period[table]?.filter((id) => isCut(table, id)) ?? [];
  const [machines, crews] = [cut("machines"), cut("crews")];
  return machines.length + crews.length > 0 ? { machines, crews } : null;
}

export function withPeriods(problem, periods, clock) {
  const change = (owner) => {
    const stops = stopsOn(owner, periods);
    const overtime = periods.filter((each) => each.kind === "extra" && isFor(each, owner));
    const closed = stops.map(({ from, to }) => ({ from, to }));
    const extra = overtime.flatMap((period) => pieces(period, stops, clock));
    const calendar = { ...owner.part.calendar, closed: orNone(closed), extra: orNone(extra) };
    return {
      ...owner.part,
      calendar: Object.values(calendar).some(Boolean) ? calendar : undefined,
    };
  };
  const noted = periods.filter((period) => !period.given || cutOn(period, periods, clock));
  const { machines, crews } = Object.groupBy(ownersOf(problem), ({ table }) => table);
  const changed = { ...problem, machines: machines.map(change), crews: crews?.map(change) };
  return withMetadata(changed, { hours: orNone(noted) });
}

function orNone(list) {
  return list.length ? list : undefined;
}
