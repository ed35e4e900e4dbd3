// One machine's screen, for a tablet: what runs now and next, and large buttons to report.

import { Failure } from "../common/api.js";
import { formDialog, STAY } from "../common/dialog.js";
import { button, field, fill, h, numberInput, refill, select } from "../common/dom.js";
import { explain } from "../common/messages.js";
import { namesOf } from "../common/problem.js";
import { count, quantity } from "../common/words.js";
import { addressOf, callsOf } from "./calls.js";
import { entryWords } from "./history.js";
import { afterEvent, Outbox } from "./outbox.js";
import { about, clockAt, isMeant, Stamper } from "./reports.js";

const POLL_MS = 3000;
const SHOWN = 4;
const REPAIRS = [
  ["", "Not known"],
  ...[15, 30].map((minutes) => [minutes, `${minutes} minutes`]),
  ...[1, 2, 4, 8, 24, 72].map((hours) => [60 * hours, count(hours, "hour")]),
];

export function screenView(plant, machine, signal) {
  document.title = `${machine} · sdastar`;
  const calls = callsOf(plant);
  const outbox = new Outbox(plant, calls);
  const stamper = new Stamper();
  const [connection, waiting] = [h("div"), h("div.stack", { role: "status" })];
  const content = h("div.stack", {}, h("p.quiet", {}, "Loading…"));
  const back = h("a", { href: addressOf(plant) }, plant);
  const heading = h("div.heading", {}, h("h1", { tabindex: -1 }, machine), back);
  // So that the screen still works when it is loaded while the plant's store is away.
  const key = `queue:${JSON.stringify([plant, machine])}`;
  const saved = JSON.parse(localStorage.getItem(key));
  let queue = saved?.queue;
  stamper.ahead = saved?.ahead ?? 0;
  let sent = 0;
  let showsAll = false;
  let drawn;

  async function exchange() {
    try {
      await outbox.send((report) => {
        sent++;
        if (queue && report.machine === machine) queue = afterEvent(queue, report.event);
      });
      const before = sent;
      const fresh = await calls.queue(machine);
      if (before !== sent) return; // it may lack a report that has just left the outbox
      queue = fresh;
      stamper.setTo(queue.at);
      localStorage.setItem(key, JSON.stringify({ queue, ahead: stamper.ahead }));
      fill(connection);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const calm = error.passing && h("p", {}, "Go on reporting: it is sent as soon as it can be.");
      const retry = !error.passing && button("Try again", exchange);
      if (!connection.textContent.startsWith(error.message))
        fill(connection, explain(error, calm, retry));
    }
    show();
  }

  async function follow() {
    while (!signal.aborted) {
      await exchange();
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  function report(fields, minutes) {
    const event = stamper.stamp(fields);
    if (minutes) event.until = new Date(Date.parse(event.at) + minutes * 60_000).toISOString();
    outbox.put({ event, machine });
    exchange();
  }

  function show() {
    if (!queue) return fill(content);
    const { reports } = outbox;
    const own = reports.filter((it) => it.machine === machine && !it.refusal);
    const now = own.reduce((changed, { event }) => afterEvent(changed, event), queue);
    // A button must not be replaced under a finger.
    const looks = JSON.stringify([{ ...now, at: null }, reports, showsAll]);
    if (looks === drawn) return;
    drawn = looks;
    const clock = clockAt(queue.at, { timezone: queue.timezone });
    const more = () => {
      showsAll = true;
      show();
    };
    refill(waiting, unsent(outbox, clock, show, exchange));
    refill(content, present(now, clock, report), upNext(now, clock, report, !showsAll && more));
  }

  outbox.onchange = show;
  addEventListener("online", exchange, { signal });
  show();
  follow();
  return h("div.screen", {}, heading, connection, waiting, content);
}

function unsent(outbox, clock, show, exchange) {
  const { reports } = outbox;
  const kept = reports.filter(({ refusal }) => !refusal).length;
  const refused = (report) => {
    const words = entryWords({ type: report.event.type, details: report.event }, clock);
    const again = () => {
      outbox.put({ ...report, refusal: undefined });
      exchange();
    };
    const discard = () => {
      outbox.discard(report);
      show();
    };
    return h(
      "div.message.bad",
      {},
      h("p", {}, `Not taken: ${words}. ${report.refusal}`),
      h("div.actions", {}, button("Send it again", again), button("Discard it", discard)),
    );
  };
  const note = `${count(kept, "report")} to be sent`;
  return [
    h("p.quiet.unsent", {}, kept ? note : "All reports are sent."),
    reports.filter(({ refusal }) => refusal).map(refused),
  ];
}

function describe(item, clock) {
  const { customer, productName } = namesOf(item);
  const what = item.to_make ? `${quantity(item.to_make)} to make` : "Nothing left to make";
  const details = [what, customer, item.deadline && `due ${clock.due(item.deadline)}`];
  return [
    h("p.item", {}, h("strong", {}, item.id), ` ${item.product} ${productName}`),
    h("p", {}, details.filter(Boolean).join(" · ")),
  ];
}

function present({ machine, running, next, down }, clock, report) {
  const item = running ?? next[0];
  const large = (label, onclick, kind) =>
    button(label, onclick, { class: kind, "data-key": label });
  const start = (type) => () => report({ type, machine, ...about(item) });
  const isRunning = running?.state === "run";
  const doing = isRunning ? "Running" : "Setting up";
  const title = running ? `${doing} since ${clock.at(running.since)}` : "Nothing is running";
  const buttons = [
    item && !running && large("Setup started", start("setup_started")),
    item && !isRunning && large("Started", start("run_started"), "primary"),
    isRunning && large("So many made…", () => askCount("progress", running, report), "primary"),
    item && large("Finished…", () => askCount("finished", item, report)),
    down
      ? large("Up again", () => report({ type: "machine_up", machine }), "primary")
      : large("Down…", () => askDown(machine, report), "stop"),
  ];
  const until = down?.until ? `, planned as back ${clock.at(down.until)}` : "";
  return h(
    "section.card.stack.now",
    { "aria-label": "Now" },
    down && h("p.message.bad.item", {}, `▲ Down since ${clock.at(down.since)}${until}`),
    h("h2", {}, title, !running && item && ". Next is:"),
    item ? describe(item, clock) : h("p.item", {}, "The released plan has no more work here."),
    item?.completed > 0 && h("p.item", {}, `${quantity(item.completed)} made so far`),
    h("div.large", {}, buttons),
  );
}

function upNext({ machine, running, next }, clock, report, more) {
  const items = next.slice(running ? 0 : 1);
  if (!items.length) return null;
  const row = (item) => {
    const name = `Start ${item.id}`;
    const start = () => askStart(machine, item, running, report);
    const action = button("Start this…", start, { "aria-label": name, "data-key": name });
    return h("li", {}, h("div", {}, describe(item, clock)), action);
  };
  const hidesSome = more && items.length > SHOWN;
  return h(
    "section.card.stack",
    { "aria-label": "Next" },
    h("h2", {}, running ? "Next" : "After that"),
    h("ol.next", {}, (more ? items.slice(0, SHOWN) : items).map(row)),
    hidesSome && h("div.actions", {}, button("Show more", more)),
  );
}

/** The dialog's controls are as large as the screen's. */
function ask({ content, ...form }) {
  const enlarged = (finish) => h("div.stack.touch", {}, content(finish));
  return formDialog({ ...form, content: enlarged });
}

function askStart(machine, item, running, report) {
  const start = (type) => () => report({ type, machine, ...about(item) });
  const note = running
    ? `${running.id} is interrupted. Report how many of it are made first.`
    : "The plan has other work first.";
  const content = (finish) => [
    h("p", {}, note),
    button("Only its setup is started", () => finish(start("setup_started"))),
  ];
  return ask({
    title: `Start ${item.id}?`,
    content,
    action: "Started",
    submit: start("run_started"),
  });
}

function askCount(type, item, report) {
  const isEnd = type === "finished";
  const typed = { inputmode: "decimal", onfocus: (event) => event.target.select() };
  const value = isEnd ? item.completed + item.to_make : item.completed || null;
  const good = numberInput({ ...typed, value, required: true, autofocus: true });
  const scrap = numberInput({ ...typed, value: item.scrap });

  async function submit() {
    if (!(await isMeant(good.valueAsNumber, item))) return STAY;
    const bad = scrap.value ? scrap.valueAsNumber : undefined;
    report({ type, ...about(item), completed: good.valueAsNumber, scrap: bad });
  }

  return ask({
    title: isEnd ? `Is ${item.id} finished?` : `How many of ${item.id} are made?`,
    content: () => [
      field(`Good units${item.lot ? " of this lot" : ""}, in all`, good),
      field("Scrap, in all", scrap),
    ],
    action: isEnd ? "It is finished" : "Report it",
    submit,
  });
}

function askDown(machine, report) {
  const takes = select(REPAIRS, "");
  return ask({
    title: `Is ${machine} down?`,
    content: () => field("The repair will take about", takes),
    action: "It is down",
    submit: () => report({ type: "machine_down", machine }, Number(takes.value)),
  });
}
