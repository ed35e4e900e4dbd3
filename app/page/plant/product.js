// One product: its times and machines, or those of each operation of its routing.

import { Failure } from "../common/api.js";
import { formDialog } from "../common/dialog.js";
import { button, field, h, numberInput } from "../common/dom.js";
import { byId, machinesOf } from "../common/problem.js";
import { durationField } from "./durations.js";
import { checkbox, isChanged } from "./parts.js";

const TIMES = {
  run_time: "Time for a unit",
  fixed_time: "Time once in each run",
  setup_time: "Setup",
};

export const idOf = (entry) => entry.id ?? entry;

/** Without `product`, it adds one. */
export function openProduct(live, product) {
  const name = h("input", { required: true, pattern: ".*\\S.*", maxlength: 200 });
  const own = product && live.ownValues("products", product.id);
  const steps = (product?.operations ?? [product ?? {}]).map((terms) =>
    termsFields(live, terms, product?.operations ? `${terms.id}: ` : ""),
  );
  const scrap = scrapField(product?.yield);
  const save = live.editing("products", product?.id);

  function submit() {
    const values = { ...timesOf(product, steps), ...scrap.changes() };
    if (product) return save(values);
    const id = name.value.trim();
    if (byId(live.problem.products).has(id)) throw new Failure(422, `There is a product ${id}.`);
    return save({ added: true, variation: "per_order", run_time: 0, ...values }, id);
  }

  const content = (finish) => {
    const undo = own?.added ? "Remove this product" : "Take my changes back";
    return [
      !product && field("Product", name),
      steps.map((step) => step.element),
      scrap.element,
      own &&
        h(
          "div.actions",
          {},
          button(undo, () => finish(() => save(null))),
        ),
    ];
  };
  const title = product ? `Product ${product.id}` : "Add a product";
  return formDialog({ title, content, action: "Save", submit });
}

function timesOf(product, steps) {
  const changes = steps.map((step) => step.changes());
  if (!product?.operations) return changes[0];
  if (!changes.some((own) => Object.keys(own).length)) return {};
  return { operations: product.operations.map((terms, n) => ({ ...terms, ...changes[n] })) };
}

/** Those of `keys` that are changed, as an object. */
function timeFields(terms, keys, label, clock) {
  const fields = keys.map((key) => [key, durationField(label(TIMES[key]), terms[key], clock)]);
  const changed = () => fields.filter(([, time]) => time.changed());
  return {
    element: fields.map(([, time]) => time.element),
    changes: () => Object.fromEntries(changed().map(([key, time]) => [key, time.value()])),
  };
}

function termsFields(live, terms, prefix) {
  const keys = Object.keys(TIMES).filter((key) => !(terms.outside && key === "setup_time"));
  const times = timeFields(terms, keys, (label) => prefix + label, live.clock);
  if (terms.outside) return times;
  const entries = new Map(terms.machines?.map((entry) => [idOf(entry), entry]));
  const machines = [...machinesOf(live.problem).keys()].map((id) => {
    const entry = entries.get(id) ?? id;
    const differing = keys.filter((key) => entry[key] !== undefined);
    const there = timeFields(entry, differing, (label) => `${prefix}${label} on ${id}`, live.clock);
    return { entry, there, ...checkbox(id, !terms.machines || entries.has(id)) };
  });

  function changes() {
    const isEdited = ({ input, there }) => isChanged(input) || Object.keys(there.changes()).length;
    if (!machines.some(isEdited)) return times.changes();
    const listed = machines
      .filter(({ input }) => input.checked)
      .map(({ entry, there }) => (entry.id ? { ...entry, ...there.changes() } : entry));
    if (!listed.length) throw new Failure(422, `${prefix}Choose at least one machine.`);
    return { ...times.changes(), machines: listed };
  }

  const boxes = machines.map(({ element }) => element);
  const where = h("fieldset.choices", {}, h("legend", {}, `${prefix}Can be made on`), boxes);
  return { element: [times.element, where, machines.map(({ there }) => there.element)], changes };
}

function scrapField(given) {
  const percent = (share) => Number((100 * share).toPrecision(4));
  const scrap = numberInput({ value: percent(1 - (given?.mean ?? 1)), max: 99 });
  const sd = numberInput({ value: percent(given?.sd ?? 0), "aria-label": "Sd of: Scrap" });

  function changes() {
    if (!isChanged(scrap) && !isChanged(sd)) return {};
    const mean = 1 - Number(scrap.value) / 100;
    const share = { mean, sd: mean < 1 ? Number(sd.value) / 100 : 0 };
    return { yield: { ...(given ?? { found: "while_running" }), ...share } };
  }

  const element = h("div.pair", {}, field("Scrap (%)", scrap), field("Give or take (sd)", sd));
  return { element, changes };
}
