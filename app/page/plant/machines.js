// The machines, their shifts and breakdowns, and overtime and stops.

import { Failure } from "../common/api.js";
import { formDialog } from "../common/dialog.js";
import { asOptions, button, field, h, refill, select, table } from "../common/dom.js";
import { attempt } from "../common/messages.js";
import { machinesOf } from "../common/problem.js";
import { durationField, durationWords } from "./durations.js";
import { card, checkbox, rowButton, scrolling } from "./parts.js";
import { shiftFields, shiftWords } from "./shifts.js";

const HEADINGS = ["Machine", "Shifts", "Breaks down", "Yours"];
const KINDS = { extra: "Overtime", closed: "Stop" };

export function machinesTab(live) {
  const [list, hours, trouble] = [h("div.stack"), h("div.stack"), h("div")];
  const actions = (label, onclick) => h("div.actions", {}, button(label, onclick));
  const element = h(
    "div.stack",
    {},
    trouble,
    card(
      "Machines",
      list,
      actions("Add a machine", () => openMachine(live)),
    ),
    card(
      "Overtime and stops",
      hours,
      actions("Add overtime or a stop", () => addHours(live)),
    ),
  );

  function show() {
    const rows = live.problem.machines.map((machine) => row(live, machine));
    const removed = Object.entries(live.values.machines).filter(([, own]) => own.removed);
    for (const [id] of removed) {
      const save = live.editing("machines", id);
      const back = attempt(trouble, () => save({ removed: null }));
      rows.push([id, "Out of service", "", rowButton("Use it again", id, back)]);
    }
    refill(list, scrolling(table(HEADINGS, rows)));
    const periods = periodRows(live, trouble);
    const listed = scrolling(table(["What", "When", "Machine or crew", "From"], periods));
    refill(hours, periods.length ? listed : h("p.quiet", {}, "None is to come."));
  }

  return { element, show };
}

function row(live, machine) {
  const { id, calendar, breakdowns } = machine;
  const words = (time) => durationWords(time, live.clock);
  const own = Object.keys(live.ownValues("machines", id) ?? {});
  return [
    rowButton(id, id, () => openMachine(live, machine)),
    calendar?.shifts?.map((shift) => h("div", {}, shiftWords(shift))) ?? "Round the clock",
    breakdowns
      ? `Every ${words(breakdowns.mean_time_between)}, for ${words(breakdowns.repair_time)}`
      : "Never",
    own.includes("added")
      ? "your own machine"
      : own.filter((key) => ["shifts", "breakdowns"].includes(key)).join(", "),
  ];
}

/** Each machine and crew, with the name of its list in the problem. */
function withHours(problem) {
  return ["machines", "crews"].flatMap((owners) =>
    (problem[owners] ?? []).map((it) => [owners, it]),
  );
}

/** The planner's own as they were given, then all others that the problem has. */
function periodRows(live, trouble) {
  const { clock } = live;
  const rows = [];
  for (const [owners, { id, calendar }] of withHours(live.problem)) {
    const own = live.ownValues(owners, id) ?? {};
    const down = live.overview.machines.find(({ machine }) => machine === id)?.down;
    for (const [kind, label] of Object.entries(KINDS)) {
      const span = ({ from, to }) => [clock.timeOf(from), clock.timeOf(to, true)];
      const mine = (own[kind] ?? []).filter((period) => span(period)[1] > 0);
      const isMine = ([from, to]) => mine.map(span).some(([a, b]) => a <= from && to <= b);
      for (const period of mine) {
        const save = live.editing(owners, id);
        const left = mine.filter((other) => other !== period);
        const remove = attempt(trouble, () => save({ [kind]: left.length ? left : null }));
        const when = clock.span(...span(period));
        const action = ["You · ", rowButton("Remove", `${label} on ${id}, ${when}`, remove)];
        rows.push([span(period)[0], label, when, id, action]);
      }
      for (const period of (calendar?.[kind] ?? []).filter((other) => !isMine(span(other)))) {
        const isRepair = kind === "closed" && period.from === live.problem.start && down;
        const source = isRepair ? "The floor" : "The ERP";
        rows.push([span(period)[0], label, clock.span(...span(period)), id, source]);
      }
    }
  }
  return rows.sort(([a], [b]) => a - b).map((cells) => cells.slice(1));
}

function addHours(live) {
  const { problem, clock } = live;
  const ids = [...machinesOf(problem).keys()];
  const kind = select(Object.entries(KINDS));
  const machines = [...asOptions(ids), ...(ids.length > 1 ? [["", "All machines"]] : [])];
  const crews = (problem.crews ?? []).map(({ id }) => [id, `Crew: ${id}`]);
  const machine = select([...machines, ...crews]);
  const [from, to] = [0, 1].map(() => h("input", { type: "datetime-local", required: true }));
  const hoursOf = ([owners, { id }]) =>
    Object.keys(KINDS).map((key) => live.ownValues(owners, id)?.[key]);
  const write = live.changing(() => withHours(problem).map(hoursOf));

  function submit() {
    if (to.value <= from.value) throw new Failure(422, "It must end after it begins.");
    if (clock.timeOf(to.value) <= 0) throw new Failure(422, "That is over already.");
    const owners = machine.selectedIndex < machines.length ? "machines" : "crews";
    const withIt = (id) => {
      const own = live.ownValues(owners, id)?.[kind.value] ?? [];
      const toCome = own.filter((period) => clock.timeOf(period.to, true) > 0);
      return [id, { [kind.value]: [...toCome, { from: from.value, to: to.value }] }];
    };
    const values = Object.fromEntries((machine.value ? [machine.value] : ids).map(withIt));
    return write((version) => live.calls.setValues({ [owners]: values }, version));
  }

  const note = "A stop of yours closes overtime too. Overtime opens what the ERP has closed.";
  const content = [
    h(
      "div.pair",
      {},
      field("What", kind),
      field(crews.length ? "Machine or crew" : "Machine", machine),
    ),
  ];
  const staffing =
    crews.length > 0 && " A machine that needs a crew works only when that is there too.";
  content.push(field("From", from), field("To", to), h("p.quiet", {}, note, staffing));
  return formDialog({ title: "Add overtime or a stop", content, action: "Add it", submit });
}

/** Without `machine`, it adds one. */
function openMachine(live, machine) {
  const { problem, clock } = live;
  const name = h("input", { required: true, pattern: ".*\\S.*", maxlength: 200 });
  const own = machine && live.ownValues("machines", machine.id);
  const shifts = shiftFields((machine ?? problem.machines[0]).calendar?.shifts ?? []);
  const breakdowns = breakdownFields(machine?.breakdowns, clock);
  const save = live.editing("machines", machine?.id);

  function submit() {
    const values = { breakdowns: breakdowns.changed() };
    if (!machine || shifts.changed()) values.shifts = shifts.value();
    if (machine) return save(values);
    const id = name.value.trim();
    if (machinesOf(problem).has(id)) throw new Failure(422, `There is a machine ${id}.`);
    return save({ added: true, ...values }, id);
  }

  const content = (finish) => {
    const does = (label, values) => button(label, () => finish(() => save(values)));
    const isEdited = !own?.added && (own?.shifts || own?.breakdowns);
    const others = machine && [
      own?.added
        ? does("Remove this machine", null)
        : does("Take it out of service", { removed: true }),
      isEdited && does("Take my changes back", { shifts: null, breakdowns: null }),
    ];
    const note = "It can make the products that name no machines. Add it to the others yourself.";
    const naming = !machine && [field("Machine", name), h("p.quiet", {}, note)];
    return [naming, shifts.element, breakdowns.element, others && h("div.actions", {}, others)];
  };
  const title = machine ? machine.id : "Add a machine";
  return formDialog({ title, content, action: "Save", submit, wide: true });
}

/** `changed()` gives the new value, or undefined. */
function breakdownFields(given, clock) {
  const hour = clock.unitsInDay / 24;
  const { mean_time_between: usual = 40 * hour, repair_time: repair = hour } = given ?? {};
  const between = durationField("Running time between breakdowns", usual, clock, { steady: true });
  const takes = durationField("A repair takes", repair, clock);
  const fields = h("div.stack", { hidden: !given }, between.element, takes.element);
  const fails = checkbox("It breaks down now and then", false);
  fails.input.addEventListener("change", () => {
    fields.hidden = !fails.input.checked;
  });
  const changed = () =>
    fails.input.checked || (given && (between.changed() || takes.changed()))
      ? { mean_time_between: between.value(), repair_time: takes.value() }
      : undefined;
  return { element: [!given && fails.element, fields], changed };
}
