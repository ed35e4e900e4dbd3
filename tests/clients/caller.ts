// An integrator's program. It must compile without a cast.
import assert from "node:assert/strict";
import { openAsBlob } from "node:fs";
import createClient from "openapi-fetch";
import type { components, paths, webhooks } from "./schema.js";

type Schemas = components["schemas"];

const client = createClient<paths>({ baseUrl: process.argv[2] });

async function solve(problem: Schemas["Problem"]) {
  const { data, error, response } = await client.POST("/v1/jobs", {
    params: { query: { wait: 60 } },
    body: problem,
  });
  assert(data?.result, JSON.stringify(error));
  assert.equal(response.headers.get("Location"), `/v1/jobs/${data.id}`);
  return { id: data.id, result: data.result };
}

// No field that has a default is given.
const job = await solve({
  products: [{ id: "X", run_time: { type: "normal", mean: 20, sd: 2 } }],
  orders: [
    { id: "R2", product: "X", quantity: 8, deadline: 480, penalty: { flat: 100 } },
    { id: "R1", product: "X", quantity: 11, deadline: 240 },
  ],
  metadata: { run: 7 },
});
console.log(job.result.sequence.join(" "));

const params = { path: { id: job.id } };
const csv = await client.GET("/v1/jobs/{id}/schedule.csv", { params, parseAs: "text" });
assert(csv.data?.includes("R1"));
const xlsx = await client.GET("/v1/jobs/{id}/schedule.xlsx", { params, parseAs: "blob" });
assert.equal(await xlsx.data?.slice(0, 2).text(), "PK");

// The generator types a file as a string, and leaves it to the caller to build the form.
const form = new FormData();
for (const table of ["orders", "products"]) {
  form.set(table, await openAsBlob(`plant/${table}.csv`), `${table}.csv`);
}
const imported = await client.POST("/v1/imports", {
  body: { timezone: "Europe/Berlin", start: "2027-01-11T06:00" },
  bodySerializer(options) {
    for (const [name, value] of Object.entries(options)) form.set(name, String(value));
    return form;
  },
});
assert(imported.data, JSON.stringify(imported.error));
const { result } = await solve({ ...imported.data.problem, options: { time_limit: 0.5 } });
assert.equal(result.orders.length, imported.data.problem.orders.length);
console.log("imported and solved");

const at = "2027-01-11T06:00";
const plant = { path: { id: "typescript" }, query: { at } };
const orders = ["R1", "R2"].map((id) => ({ id, product: "X", quantity: 8, deadline: 480 }));
const products = [{ id: "X", run_time: 20 }];
const made = await client.PUT("/v1/plants/{id}", {
  params: plant,
  body: { problem: { start: at, timezone: "UTC", products, orders: orders.slice(0, 1) } },
});
const seen = { "If-Match": made.response.headers.get("ETag") };
const listed = await client.PUT("/v1/plants/{id}/orders", {
  params: { ...plant, header: seen },
  body: { orders },
});
assert.deepEqual(listed.data?.added, ["R2"]);
const set = await client.PATCH("/v1/plants/{id}/orders/{order}", {
  params: { ...plant, path: { ...plant.path, order: "R1" } },
  body: { penalty: 500, deadline: null },
});
assert.equal(set.data?.version, 3);
const planned = await client.POST("/v1/plants/{id}/plans", {
  params: { ...plant, query: { at, wait: 60 } },
});
assert(planned.data, JSON.stringify(planned.error));
await client.POST("/v1/plants/{id}/release", { params: plant, body: { job: planned.data.id } });
await client.POST("/v1/plants/{id}/events", {
  params: plant,
  body: { events: [{ id: 1, at, type: "run_started", machine: "machine", order: "R2" }] },
});
const forecast = await client.GET("/v1/plants/{id}/forecast", { params: plant });
assert.deepEqual(forecast.data?.sequence, ["R2", "R1"]);
const queue = await client.GET("/v1/plants/{id}/machines/{machine}/queue", {
  params: { ...plant, path: { ...plant.path, machine: "machine" } },
});
await client.DELETE("/v1/plants/{id}", { params: plant });
console.log(`${queue.data?.running?.order} runs, then ${queue.data?.next[0].order}`);

// A value that a later version adds is no type error, and a callback's body has a type.
export const later: Schemas["Job"]["status"] = "paused";
type Callback = webhooks["job.ended"]["post"]["requestBody"]["content"]["application/json"];
export const endedJob = (message: Callback): string => message.data.id;
type Risk = webhooks["order.at_risk"]["post"]["requestBody"]["content"]["application/json"];
export const riskyOrder = (message: Risk): string => message.data.order;
