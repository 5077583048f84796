/** Joins the parts. Every action changes the state, and `update` brings the page and the address in line with it. */
import { readAddress, writeAddress } from "./address.js";
import { asCurl, call, latestOnly, path } from "./api.js";
import { ask, byId, counted, inputById, showProblem } from "./dom.js";
import { acceptFiles } from "./imports.js";
import { listCollections, listTexts, markCurrent } from "./library.js";
import { Results, requestFor } from "./results.js";
import { Series } from "./series.js";
import { Sketch } from "./sketch.js";
import { joinWords, wordsOf } from "./values.js";

const SETTLE_MILLISECONDS = 90;
const MAX_MARKS = 10000;
const NO_PATTERN = { pattern: "", like: null };
const MATCHES = ["shape", "order", "exact"]; /* from the loosest to the strictest */
/** @type {Record<string, string>} */
const EXAMPLES = { number: "3 1 4 2 5, or notes: C4 E4 G4", dna: "GATTACA", protein: "MKWL", text: "any text" };

let state = readAddress();
/** @type {import("./api.js").Collection | undefined} */
let collection;
/** @type {import("./api.js").Collection[]} */
let collections = [];
/** What the lists and the plot show, which lags behind the state while they load. */
const shown = { collection: "", text: "" };
/** @type {import("./results.js").Query | null} */
let query = null;
const updateSignal = latestOnly();

const series = new Series((like) => change({ like, pattern: "" }));
const sketch = new Sketch((words) => change({ pattern: joinWords(words, alphabet()), like: null }));
const results = new Results(visit, shorten);

const alphabet = () => collection?.settings.alphabet ?? "number";

/** @param {Partial<import("./address.js").State>} changes */
function change(changes) {
  state = { ...state, ...changes };
  byId("problem").hidden = byId("curl").hidden = true;
  return update(updateSignal()).catch(showProblem);
}

/** @param {string} name */
const pickCollection = (name) => change({ ...NO_PATTERN, collection: name, text: "", match: "", strands: false });

/** @param {import("./api.js").Hit} hit */
async function visit(hit) {
  const length = query?.length ?? 1;
  await change({ text: hit.text });
  series.look(hit.start - 3 * length, 7 * length);
  byId("series-card").scrollIntoView({ block: "nearest" });
}

/** @param {number} length */
function shorten(length) {
  const { like, pattern } = state;
  if (like) change({ like: { ...like, start: like.start + like.length - length, length } });
  else change({ pattern: joinWords(wordsOf(pattern, alphabet()).slice(-length), alphabet()) });
}

/** @param {Partial<import("./address.js").State>} changes */
async function reload(changes) {
  try {
    collections = await listCollections(pickCollection);
    shown.collection = shown.text = "";
    await change(changes);
  } catch (error) {
    showProblem(error);
  }
}

/**
 * @param {import("./api.js").Collection} current
 * @param {AbortSignal} signal
 */
async function showText(current, signal) {
  if (shown.collection !== current.name || !state.text) {
    const first = await listTexts(current.name, (text) => change({ text }));
    signal.throwIfAborted();
    state.text ||= first;
    Object.assign(shown, { collection: current.name, text: "" });
  }
  markCurrent("texts", state.text);
  if (shown.text === state.text && state.text) return;
  byId("series-card").hidden ||= !state.text;
  if (!state.text) return;
  /** @type {import("./api.js").Text} */
  const text = await call("GET", path(current.name, "texts", state.text), { length: 0 }, signal);
  const meta = text.meta === undefined ? "" : JSON.stringify(text.meta);
  byId("series-card").hidden = false;
  byId("text-title").textContent = shown.text = text.id;
  byId("text-facts").textContent = [counted(text.length, "value"), text.circular && "circular",
    !text.exact && "only its shape is stored", meta.length > 120 ? `${meta.slice(0, 120)}…` : meta].filter(Boolean).join(" · ");
  series.show(current, text);
}

/**
 * Shows the pattern and how it is matched, and returns its length.
 * @param {import("./api.js").Collection} current
 * @param {AbortSignal} signal
 */
async function showPattern({ name, settings }, signal) {
  const { like } = state;
  let [typed, written] = [state.pattern, settings.alphabet];
  if (like) {
    /** @type {import("./api.js").Text} */
    const { values } = await call("GET", path(name, "texts", like.text), { start: like.start, length: like.length }, signal);
    [typed, written] = typeof values === "string" ? [values, written] : [joinWords(values, "number"), "number"];
    inputById("stretch-start").value = String(like.start);
    inputById("stretch-length").value = String(like.length);
  }
  const [stretchLength, shortest] = [inputById("stretch-length"), settings.min_pattern ?? 1];
  stretchLength.min = String(shortest);
  if (stretchLength.valueAsNumber < shortest) stretchLength.value = String(shortest);
  const words = wordsOf(typed, written);
  sketch.show(words, written, settings);
  if (inputById("pattern").value !== typed) inputById("pattern").value = typed;
  inputById("pattern").placeholder = settings.min_pattern ? `at least ${counted(shortest, "value")}` : EXAMPLES[settings.alphabet];
  for (const choice of byId("match").querySelectorAll("input")) {
    choice.checked = choice.value === (state.match || settings.match);
    const stricter = MATCHES.indexOf(choice.value) - MATCHES.indexOf(settings.match);
    choice.disabled = stricter < 0 || (stricter > 0 && settings.storage !== "full");
  }
  inputById("strands").checked = state.strands;
  inputById("apart").checked = state.apart;
  byId("strands-label").hidden = settings.alphabet !== "dna";
  byId("apart-label").hidden = settings.storage === "minimal";
  return like?.length ?? words.length;
}

/** @param {AbortSignal} signal */
async function markHits(signal) {
  /** @type {import("./api.js").Page | null} */
  let page = null;
  /* A query that fails says why among the results. */
  if (query && state.text && query.collection.settings.storage !== "minimal")
    page = await call("POST", path(state.collection, "locate"), { ...query.fields, in_text: state.text, limit: MAX_MARKS }, signal).catch(() => null);
  signal.throwIfAborted();
  series.mark(page?.hits.map((hit) => hit.start) ?? [], query?.length ?? 0, state.like);
  if (page?.next) byId("series-hint").textContent = `Only ${counted(MAX_MARKS, "hit")} of this text's ${page.count.toLocaleString("en")} are marked.`;
}

/**
 * @param {import("./api.js").Collection} current
 * @param {number} length
 */
function queryFor(current, length) {
  const { like, pattern, match, strands, apart } = state;
  const fields = {
    ...(like ? { like } : { pattern }),
    ...(match && match !== current.settings.match && { match }),
    ...(strands && { strands: "both" }),
    ...(apart && current.settings.storage !== "minimal" && { exclude: length }),
  };
  return length ? { collection: current, fields, length } : null;
}

/** @param {AbortSignal} signal */
async function update(signal) {
  state.collection ||= collections[0]?.name ?? "";
  const current = collection = collections.find(({ name }) => name === state.collection);
  const usable = current !== undefined && !current.error;
  markCurrent("collections", state.collection);
  byId("welcome").hidden = collections.length > 0;
  for (const id of ["texts-panel", "pattern-card", "results-card"]) byId(id).hidden = !usable;
  byId("series-card").hidden ||= !usable;
  if (!state.collection) return;
  if (!current) throw new Error(`There is no collection named ${state.collection}. Pick one from the list, or import a file.`);
  if (current.error) throw new Error(current.error.message);

  await showText(current, signal);
  const wanted = queryFor(current, await showPattern(current, signal));
  await new Promise((resolve) => setTimeout(resolve, SETTLE_MILLISECONDS));
  signal.throwIfAborted();
  writeAddress(state);
  /* Going to another text keeps the results, and the pages of them that were loaded. */
  const same = query?.collection === current && JSON.stringify(query.fields) === JSON.stringify(wanted?.fields);
  query = wanted;
  await Promise.all([same || results.show(query), markHits(signal)]);
}

async function copyAsCurl() {
  if (!query) return showProblem("Make a pattern first, and then copy its request.");
  const { url, fields } = requestFor(query);
  const command = byId("curl").textContent = asCurl(url, fields);
  byId("curl").hidden = false;
  /* There is no clipboard on a plain HTTP address beyond loopback, so the command is also selected. */
  getSelection()?.selectAllChildren(byId("curl"));
  await navigator.clipboard?.writeText(command).catch(() => undefined);
}

async function deleteText() {
  const { collection: name, text, like } = state;
  byId("delete-name").textContent = `${text} will be removed from ${name}. This cannot be undone.`;
  if (!(await ask("delete-dialog"))) return;
  await call("DELETE", path(name, "texts", text));
  await reload({ text: "", ...(like?.text === text && NO_PATTERN) });
}

inputById("pattern").oninput = () => change({ pattern: inputById("pattern").value, like: null });
byId("match").onchange = ({ target }) => target instanceof HTMLInputElement && change({ match: target.value });
inputById("strands").onchange = () => change({ strands: inputById("strands").checked });
inputById("apart").onchange = () => change({ apart: inputById("apart").checked });
byId("clear").onclick = () => change(NO_PATTERN);
byId("copy").onclick = copyAsCurl;
byId("delete-text").onclick = () => deleteText().catch(showProblem);
byId("stretch").onsubmit = (event) => {
  event.preventDefault();
  const [start, length] = ["stretch-start", "stretch-length"].map((id) => inputById(id).valueAsNumber);
  change({ like: { text: state.text, start, length }, pattern: "" });
};
window.onhashchange = () => change(readAddress());
acceptFiles((name) => reload(name === state.collection ? {} : { ...NO_PATTERN, collection: name, text: "", match: "", strands: false }));
reload({});
