// A plant's page: its heading, its tabs, and what keeps it from being current.

import { button, fill, h } from "../common/dom.js";
import { explain } from "../common/messages.js";
import { addressOf } from "./calls.js";
import { historyTab } from "./history.js";
import { learningTab } from "./learning.js";
import { rememberPlant } from "./list.js";
import { LivePlant } from "./live.js";
import { machinesTab } from "./machines.js";
import { ordersTab } from "./orders.js";
import { productsTab } from "./products.js";
import { openSettings } from "./settings.js";
import { todayTab } from "./today.js";

/** Each gives `{element, show}`. `show` is called whenever the plant has changed. */
const TABS = {
  today: ["Today", todayTab],
  orders: ["Orders", ordersTab],
  machines: ["Machines and hours", machinesTab],
  products: ["Products and times", productsTab],
  learning: ["Learning", learningTab],
  history: ["History", historyTab],
};

export function plantView(id, wanted, signal) {
  const name = Object.hasOwn(TABS, wanted) ? wanted : "today";
  document.title = `${id} · ${TABS[name][0]} · sdastar`;
  const live = new LivePlant(id, signal);
  const moment = h("p.quiet.moment");
  const settings = button("Settings", () => openSettings(live), { hidden: true });
  const heading = h("div.heading", {}, h("h1", { tabindex: -1 }, id), moment, settings);
  const link = ([key, [label]]) =>
    h("a", { href: addressOf(id, key), "aria-current": key === name && "page" }, label);
  const tabs = h("nav.tabs", { "aria-label": "This plant" }, Object.entries(TABS).map(link));
  const connection = h("div");
  const content = h("div", {}, h("p.quiet", {}, "Loading…"));
  const element = h("div.plant", { "aria-busy": "true" }, heading, tabs, connection, content);
  let tab;

  live.onchange = () => {
    if (signal.aborted) return;
    fill(connection, live.failure && trouble(live));
    if (!live.overview) return fill(content);
    if (!tab) {
      rememberPlant(id);
      tab = TABS[name][1](live, signal);
      fill(content, tab.element);
      settings.hidden = false;
    }
    moment.textContent = `As of ${live.clock.moment(0)} · ${live.clock.note}`;
    element.ariaBusy = String(Boolean(live.busy));
    tab.show();
  };
  live.follow();
  return element;
}

function trouble(live) {
  const { failure } = live;
  if (failure.status === 404) return explain(failure, h("a", { href: "#/plants" }, "All plants"));
  if (failure.passing) {
    return explain(failure, h("p", {}, "What you see may be out of date. This page keeps trying."));
  }
  return explain(
    failure,
    button("Try again", () => (live.overview ? live.refresh() : live.follow())),
  );
}
