// The form that tries overtime or a stop on a given day, and lists those that there are.

import { daysAfter } from "../common/clock.js";
import { formDialog } from "../common/dialog.js";
import { asOptions, button, field, h, numberInput, select } from "../common/dom.js";
import { asText, byId, machinesOf } from "../common/problem.js";
import { cutOn, periodsOf, withPeriods } from "./periods.js";

// By the calendar's field.
const KINDS = { extra: "Overtime", closed: "A stop" };
const SATURDAY = 6;
const MOST_GIVEN = 30;
const NOTE =
  "A stop beats overtime. The sequence stays as it is: solve again to make the most of the hours.";

export function changeHours(draft, clock) {
  const { problem } = draft.now;
  const machines = [...machinesOf(problem).keys()];
  const periods = periodsOf(problem, clock);
  const kind = select(Object.entries(KINDS), "extra", { onchange: offerOpening });
  const crews = byId(problem.crews);
  const choices = [["", "All machines"], ...asOptions(machines)];
  choices.push(...[...crews.keys()].map((id) => [id, `Crew: ${id}`]));
  const machine = select(choices, "", { onchange: offerOpening });
  const staffed = h("input", { type: "checkbox", checked: true });
  const staffing = h("label.check", {}, staffed, "The crews work these hours too");
  const hours = clock.dated ? datedPeriod(clock) : numberedPeriod(clock);
  const opens = h("input", { type: "checkbox" });
  const opening = h("label.check", {}, opens, "Also during the stops that came with the plan");

  function offerOpening() {
    const closed = periods.some((period) => period.given && period.kind === "closed");
    opening.hidden = kind.value !== "extra" || !closed;
    staffing.hidden = kind.value !== "extra" || !crewsOf(chosen().machines).length;
  }

  function chosen() {
    if (machine.selectedIndex > machines.length) return { machines: [], crews: [machine.value] };
    return { machines: machine.value ? [machine.value] : machines };
  }

  /** Those that keep hours, and without which these machines would stand. */
  function crewsOf(ids) {
    const parts = ids.map((id) => machinesOf(problem).get(id));
    const named = parts.flatMap((part) => [part.setup_crew ?? [], part.run_crew ?? []].flat());
    return [...new Set(named.map(asText))].filter((id) => crews.get(id).calendar);
  }

  function words(period, among) {
    const names = (ids) => (ids.length === machines.length ? "all machines" : ids.join(", "));
    const on = ({ machines: ids, crews: who = [] }) => {
      const isNamed = ids.length > 0 && (machines.length > 1 || who.length > 0);
      const parts = [isNamed && ` on ${names(ids)}`, who.length > 0 && ` for ${who.join(", ")}`];
      return parts.filter(Boolean).join(" and");
    };
    const span = clock.span(clock.timeOf(period.from), clock.timeOf(period.to, true));
    const cut = cutOn(period, among, clock);
    const except = cut ? `, except during the stop${on(cut)}` : "";
    return `${KINDS[period.kind]}${on(period)}, ${span}${except}`;
  }

  function change(next, label) {
    const { plan } = draft.now;
    return draft.change({ problem: withPeriods(draft.now.problem, next, clock), plan }, label);
  }

  function submit() {
    const period = {
      kind: kind.value,
      ...hours.value(),
      ...chosen(),
      ...(staffed.checked && !staffing.hidden && { crews: crewsOf(chosen().machines) }),
      opens: (opens.checked && !opening.hidden) || undefined,
    };
    const next = [...periods, period];
    return change(next, words(period, next));
  }

  function list(finish, shown) {
    const item = (period) => {
      const text = words(period, periods);
      const others = periods.filter((other) => other !== period);
      const remove = () => finish(() => change(others, `Removed: ${text}`));
      const removing = button("Remove", remove, { "aria-label": `Remove: ${text}` });
      return h("li", {}, h("span", {}, text), removing);
    };
    return h("ul.periods", {}, shown.map(item));
  }

  function content(finish) {
    const added = periods.filter((period) => !period.given);
    const given = periods
      .filter((period) => period.given && clock.timeOf(period.to, true) > 0)
      .sort((a, b) => clock.timeOf(a.from) - clock.timeOf(b.from));
    const more = given.length > MOST_GIVEN ? ` (the next ${MOST_GIVEN})` : "";
    const summary = h("summary", {}, `Hours that came with the plan${more}`);
    const whose = field(crews.size ? "Machine or crew" : "Machine", machine);
    return [
      h("div.pair", {}, field("What", kind), machines.length + crews.size > 1 && whose),
      hours.element,
      staffing,
      opening,
      h("p.quiet", {}, NOTE),
      added.length > 0 && [h("h3", {}, "Added so far"), list(finish, added)],
      given.length > 0 && h("details", {}, summary, list(finish, given.slice(0, MOST_GIVEN))),
    ];
  }

  offerOpening();
  return formDialog({ title: "Overtime or a stop", content, action: "Try it", submit });
}

function datedPeriod(clock) {
  const [first] = clock.parts(0);
  const saturday = daysAfter(first, SATURDAY - new Date(first).getUTCDay());
  const day = h("input", { type: "date", value: saturday, min: first, required: true });
  const [from, to] = ["06:00", "14:00"].map((value) =>
    h("input", { type: "time", value, required: true }),
  );
  const value = () => ({
    from: `${day.value}T${from.value}`,
    // As with a shift, an end that is not after the beginning lies on the next day.
    to: `${daysAfter(day.value, Number(to.value <= from.value))}T${to.value}`,
  });
  const times = h("div.pair", {}, field("From", from), field("Until", to));
  return { element: [field("Day", day), times], value };
}

function numberedPeriod(clock) {
  const [from, to] = [numberInput({ required: true }), numberInput({ required: true })];
  const value = () => ({
    from: from.valueAsNumber,
    to: to.valueAsNumber,
  });
  const fields = [field(`From (${clock.unit})`, from), field(`Until (${clock.unit})`, to)];
  return { element: h("div.pair", {}, fields), value };
}
