// The products, their times and stock, and the changeovers between them.

import { formDialog } from "../common/dialog.js";
import { asOptions, button, field, h, numberInput, refill, select, table } from "../common/dom.js";
import { machinesOf } from "../common/problem.js";
import { count, quantity } from "../common/words.js";
import { durationField, durationWords } from "./durations.js";
import { card, finder, rowButton, scrolling } from "./parts.js";
import { idOf, openProduct } from "./product.js";

const HEADINGS = ["Product", "A unit takes", "Setup", "Machines", "Stock", "Yours", "Count"];
const RULES = ["From", "To", "On", "Takes", "Yours", "Change"];

export function productsTab(live) {
  const [list, rules] = [h("div.stack"), h("div.stack")];
  const [search, ruleSearch] = [finder("Find a product", show), finder("Find a changeover", show)];
  const add = button("Add a product", () => openProduct(live));
  const addRule = button("Add a changeover", () => openRule(live));

  function show() {
    const { products, changeovers } = live.problem;
    const [shown, more] = search.shown(products, ({ id }) => id);
    const rows = shown.map((product) => row(live, product));
    refill(list, rows.length > 0 && scrolling(table(HEADINGS, rows)), more);
    const [found, further] = ruleSearch.shown(changeovers, nameOf);
    const lines = found.map((rule) => ruleRow(live, rule));
    refill(rules, lines.length > 0 && scrolling(table(RULES, lines)), further);
  }

  const note = "Where a changeover matches, it takes the place of the product’s setup.";
  const element = h(
    "div.stack",
    {},
    card("Products", h("div.actions", {}, search.input, add), list),
    card(
      "Changeovers",
      h("p.quiet", {}, note),
      h("div.actions", {}, ruleSearch.input, addRule),
      rules,
    ),
  );
  return { element, show };
}

function row(live, product) {
  const { id, operations, stock } = product;
  const own = Object.keys(live.ownValues("products", id) ?? {});
  const time = (key) => durationWords(product[key], live.clock);
  return [
    rowButton(id, id, () => openProduct(live, product)),
    operations ? count(operations.length, "operation") : time("run_time"),
    !operations && time("setup_time"),
    !operations && (product.machines?.map(idOf).join(", ") ?? "All"),
    quantity(stock),
    own.includes("added") ? "your own product" : own.join(", ").replaceAll("_", " "),
    rowButton("Count stock", id, () => countStock(live, product)),
  ];
}

function countStock(live, { id, stock }) {
  const units = numberInput({ value: stock, required: true });
  const note = "Count what open orders are to take from stock too, but not what is made for them.";
  return formDialog({
    title: `Stock of ${id}`,
    content: [field("Units on hand now", units), h("p.quiet", {}, note)],
    action: "Save",
    submit: () =>
      live.report({ type: "stock_counted", product: id, quantity: units.valueAsNumber }),
  });
}

function nameOf({ from, to, machine }) {
  return `${from} to ${to}${machine ? ` on ${machine}` : ""}`;
}

const isLike = (rule) => (other) =>
  ["from", "to", "machine"].every((key) => rule[key] === other[key]);

function ruleRow(live, rule) {
  const any = (name) => (name === "*" ? "Anything" : name);
  return [
    any(rule.from),
    any(rule.to),
    rule.machine ?? "Every machine",
    durationWords(rule.time, live.clock),
    live.values.changeovers.some(isLike(rule)) && "yes",
    rowButton("Change", nameOf(rule), () => openRule(live, rule)),
  ];
}

function openRule(live, rule) {
  const { problem, clock } = live;
  const names = problem.products.flatMap(({ id, family, operations = [] }) => [
    id,
    family,
    ...operations.map((step) => step.family),
  ]);
  const choices = [["*", "Anything"], ...asOptions(new Set(names.filter(Boolean)))];
  const [from, to] = [select(choices), select(choices)];
  const machine = select([["", "Every machine"], ...asOptions(machinesOf(problem).keys())]);
  const time = durationField("It takes", rule?.time, clock);
  const own = live.values.changeovers;
  const write = live.changing(() => live.values.changeovers);
  const save = (changeovers) => write((version) => live.calls.setValues({ changeovers }, version));
  const without = (taken) => own.filter((other) => !isLike(taken)(other));

  function submit() {
    const pair = rule ?? { from: from.value, to: to.value, machine: machine.value || undefined };
    return save([...without(pair), { ...pair, time: time.value() ?? 0 }]);
  }

  const content = (finish) => [
    !rule && [h("div.pair", {}, field("From", from), field("To", to)), field("On", machine)],
    time.element,
    rule &&
      own.some(isLike(rule)) &&
      h(
        "div.actions",
        {},
        button("Take my change back", () => finish(() => save(without(rule)))),
      ),
  ];
  const title = rule ? `From ${nameOf(rule)}` : "Add a changeover";
  return formDialog({ title, content, action: "Save", submit });
}
