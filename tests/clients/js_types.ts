/** What the client's types must accept and refuse. The compiler checks this file, and nothing runs it. */
import { connect, type Schemas } from "../../clients/js/shapedex.js";

const prices = connect().collection("prices");

export const count: number = (await prices.count({ pattern: new Float64Array(3) })).count;
export const counts: number[] = (await prices.count({ patterns: [[1, null], "2 1"] })).counts;
export const hits: Schemas["Hit"][] = await prices.locate({ like: { text: "a", start: -3 } }).toArray();
for await (const event of prices.events({ after: "now" })) event.start satisfies number;
await prices.append({ texts: [{ id: "a", values: new Int32Array(1) }] });
await prices.import(new Blob(), { on_conflict: "append" });

// @ts-expect-error a misspelt field
await prices.count({ pattern: [1], mismatch: 1 });
// @ts-expect-error a word that is not among the choices
await prices.import("", { on_conflict: "merge" });
// @ts-expect-error an addition without values
await prices.append({ id: "a" });
// @ts-expect-error only `extract` gives values
for await (const hit of prices.locate({ pattern: [1] })) hit.values;
