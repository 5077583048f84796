/** The lists of collections and of texts. */
import { db, latestOnly } from "./api.js";
import { button, byId, counted, html, showProblem } from "./dom.js";

const PAGE = 200;
const textsSignal = latestOnly();

/**
 * @param {string} name
 * @param {string} note
 * @param {(name: string) => void} onPick
 */
function entry(name, note, onPick) {
  return html("li", {}, button(() => onPick(name), { title: name, value: name },
    html("span", { class: "name" }, name), html("span", { class: "quiet" }, note)));
}

/**
 * @param {"collections" | "texts"} list
 * @param {string} name
 */
export function markCurrent(list, name) {
  for (const item of byId(list).querySelectorAll("button")) item.ariaCurrent = String(item.value === name);
}

/** @param {import("./api.js").TextSummary} text */
export function showLength({ id, length }) {
  for (const item of byId("texts").querySelectorAll("button")) if (item.value === id) item.lastElementChild?.replaceChildren(length.toLocaleString("en"));
}

/**
 * @param {(name: string) => void} onPick
 * @returns {Promise<import("./api.js").Collection[]>}
 */
export async function listCollections(onPick) {
  const collections = /** @type {import("./api.js").Collection[]} */ (await db.collections());
  const entries = collections.map(({ name, texts, error }) => entry(name, error ? "damaged" : counted(texts, "text"), onPick));
  byId("collections").replaceChildren(...(entries.length ? entries : [html("li", { class: "quiet" }, "None yet")]));
  byId("collection-names").replaceChildren(...collections.map(({ name }) => html("option", { value: name })));
  return collections;
}

/**
 * Lists a page of texts, and returns the id of its first.
 * @param {string} collection
 * @param {(id: string) => void} onPick
 * @param {string} [cursor]
 * @returns {Promise<string>}
 */
export async function listTexts(collection, onPick, cursor) {
  const { texts, next } = await db.collection(collection).texts({ limit: PAGE }, { signal: textsSignal() }).page(cursor);
  if (!cursor) byId("texts").replaceChildren(texts.length ? "" : html("li", { class: "quiet" }, "None yet: import a file into it"));
  byId("texts").append(...texts.map(({ id, length }) => entry(id, length.toLocaleString("en"), onPick)));
  byId("more-texts").hidden = !next;
  byId("more-texts").onclick = () => listTexts(collection, onPick, next ?? undefined).catch(showProblem);
  return texts[0]?.id ?? "";
}
