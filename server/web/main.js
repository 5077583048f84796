/** Joins the parts. Every action changes the state, and `update` brings the page and the address in line with it. */
import { BLANK, readAddress, writeAddress } from "./address.js";
import { asCurl, background, db, latestOnly, path, runQuery } from "./api.js";
import { showControls, watchControls } from "./controls.js";
import { ask, byId, counted, inputById, showProblem } from "./dom.js";
import { exampleIn, firstCollection } from "./example.js";
import { acceptFiles } from "./imports.js";
import { listCollections, listTexts, markCurrent, showLength } from "./library.js";
import { repeat } from "./live.js";
import { isTune, noteName } from "./notes.js";
import { MAX_FETCHED, findsParts, markOf, modeOf, onlyText, queryFor, requestFor, usingStretch, watchFor, wildcardsOf } from "./query.js";
import { Results } from "./results.js";
import { Series } from "./series.js";
import { MAX_EDITED, Sketch } from "./sketch.js";
import { joinWords, wordsOf } from "./values.js";
import { Watches } from "./watches.js";

const SETTLE_MILLISECONDS = 90;
const FOLLOW_MILLISECONDS = 1000;
const MAX_MARKS = 10000;
const NEVER = new AbortController().signal;
const NO_PATTERN = { pattern: "", like: null };
/** @type {Record<string, string>} */
const PLACEHOLDERS = { number: "3 1 4 2 5, or notes: C4 E4 G4", dna: "GATTACA", protein: "MKWL", text: "any text" };

let state = readAddress();
/** @type {import("./api.js").Collection | undefined} */
let collection;
/** @type {import("./api.js").Collection[]} */
let collections = [];
/** What the lists and the plot show, which lags behind the state while they load. */
const shown = { collection: "", text: /** @type {import("./api.js").Text | null} */ (null) };
/** @type {import("./query.js").Query | null} */
let query = null;
/** @type {Promise<import("./parts.js").Place[]>} */
let allHits = Promise.resolve([]);
/** A collection opens with an example, unless the address names it. */
let wantsExample = !state.collection;
/** @type {import("./address.js").Stretch | null} */
let example = null;
const [updateSignal, marksSignal] = [latestOnly(), latestOnly()];

const series = new Series((like) => change(usingStretch(like)));
const sketch = new Sketch((words) => change({ pattern: joinWords(words, alphabet()), like: null }));
const results = new Results(visit, shorten, (mismatches) => change({ mismatches }));
const watches = new Watches(visit);

const alphabet = () => collection?.settings.alphabet ?? "number";

/** @param {Partial<import("./address.js").State>} changes */
function change(changes) {
  state = { ...state, ...changes };
  byId("problem").hidden = byId("curl").hidden = true;
  return update(updateSignal()).catch(showProblem);
}

/** @param {string} name */
function pickCollection(name) {
  wantsExample = true;
  change({ ...BLANK, collection: name });
}

/** @param {string} name */
function showImported(name) {
  wantsExample = true;
  reload(name === state.collection ? {} : { ...BLANK, collection: name });
}

/** @param {import("./parts.js").Place} place */
async function visit({ text, start, length }) {
  await change({ text });
  await refreshText(NEVER).catch(showProblem);
  const around = alphabet() === "number" ? 3 * length : Math.max(length / 4, 40);
  series.look(start - around, length + 2 * around);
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
    Object.assign(shown, { collection: "", text: null });
    await change(changes);
  } catch (error) {
    showProblem(error);
  }
}

/** @param {import("./api.js").Text} text */
function describeText(text) {
  const meta = text.meta === undefined ? "" : JSON.stringify(text.meta);
  byId("text-title").textContent = text.id;
  byId("text-facts").textContent = [counted(text.length, "value"), text.circular && "circular",
    !text.exact && "only its shape is stored", meta.length > 120 ? `${meta.slice(0, 120)}…` : meta].filter(Boolean).join(" · ");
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
    Object.assign(shown, { collection: current.name, text: null });
  }
  markCurrent("texts", state.text);
  if (shown.text?.id === state.text) return;
  byId("series-card").hidden ||= !state.text;
  if (!state.text) return;
  /** @type {import("./api.js").Text} */
  const text = shown.text = await db.collection(current.name).getText(state.text, { length: 1, labels: true }, { signal });
  byId("series-card").hidden = false;
  describeText(text);
  series.show(current, text, state.like);
}

/**
 * @param {import("./api.js").Collection} current
 * @param {AbortSignal} signal
 */
async function chooseExample(current, signal) {
  if (wantsExample && shown.text && !state.like && !state.pattern) {
    example = await exampleIn(current, shown.text, signal);
    if (example) state = { ...state, ...usingStretch(example) };
  }
  wantsExample = false;
  byId("example-note").hidden = !example || state.like !== example;
}

/**
 * @param {import("./api.js").Collection} current
 * @param {AbortSignal} signal
 * @returns {Promise<import("./query.js").Pattern>}
 */
async function showPattern({ name, settings }, signal) {
  const { like } = state;
  const tune = isTune(shown.text);
  let [typed, written] = [state.pattern, settings.alphabet];
  if (like) {
    /** @type {import("./api.js").Text} */
    const { values } = await db.collection(name).getText(like.text, { start: like.start, length: Math.min(like.length, MAX_FETCHED) }, { signal });
    [typed, written] = typeof values === "string" ? [values, written] : [joinWords(tune ? values.map(noteName) : values, "number"), "number"];
    inputById("stretch-start").value = String(like.start);
    inputById("stretch-length").value = String(like.length);
  }
  const [stretchLength, shortest] = [inputById("stretch-length"), settings.min_pattern ?? 1];
  stretchLength.min = String(shortest);
  if (stretchLength.valueAsNumber < shortest) stretchLength.value = String(shortest);
  const words = wordsOf(typed, written);
  sketch.show(words, written, settings, modeOf(state, settings) === "shape", wildcardsOf(state, settings, words));
  const field = inputById("pattern");
  field.placeholder = settings.min_pattern ? `at least ${counted(shortest, "value")}` : PLACEHOLDERS[settings.alphabet];
  if (like && like.length > MAX_EDITED) {
    typed = "";
    field.placeholder = `${counted(like.length, "value")}${like.length > MAX_FETCHED ? `; the first ${MAX_FETCHED.toLocaleString("en")} are drawn` : ""}`;
  }
  if (field.value !== typed) field.value = typed;
  return { words: like && like.length > MAX_FETCHED ? [] : words, alphabet: written, tune };
}

/**
 * The hits in the plotted text, and how many there are. A query that fails says why among the results.
 * @param {import("./query.js").Query} asked
 * @param {AbortSignal} signal
 * @returns {Promise<{hits: import("./painters.js").Mark[], count?: number} | null>}
 */
async function hitsInText(asked, signal) {
  const { mode, fields, length, collection: { name, settings } } = asked;
  if (mode === "nearest" || findsParts(mode)) {
    const all = await allHits;
    return all.length ? { hits: all.filter(({ text }) => text === state.text) } : null;
  }
  if (!state.text || settings.storage === "minimal") return null;
  /* Only `extract` tells the places that a hit leaves out, and it sends the values too. */
  const [route, more] = fields.mismatches
    ? ["extract", { left_out: true, limit: Math.min(Math.ceil(MAX_FETCHED / length), MAX_MARKS) }] : ["locate", { limit: MAX_MARKS }];
  /** @type {import("./api.js").Page | null} */
  const page = await runQuery(path(name, route), { ...fields, in_text: state.text, ...more }, signal).catch(() => null);
  return page && { count: page.count, hits: page.hits.map((hit) => markOf(asked, hit)) };
}

/** @param {AbortSignal} outer */
async function markHits(outer) {
  const signal = AbortSignal.any([outer, marksSignal()]);
  const found = query && await hitsInText(query, signal);
  signal.throwIfAborted();
  const { hits = [], count = hits.length } = found ?? {};
  series.mark(hits);
  byId("marked").textContent = !found ? "" : findsParts(query?.mode ?? "") ? `${counted(count, "listed hit")} in this text`
    : `${counted(count, "hit")} in this text${count > hits.length ? `, ${hits.length.toLocaleString("en")} marked` : ""}`;
}

/**
 * Brings the plot and its marks up to date if its text has another length. The list of hits is left alone, since the
 * user may be reading it.
 * @param {AbortSignal} signal
 */
async function refreshText(signal) {
  const [current, old] = [collection, shown.text];
  if (current?.name !== shown.collection || !old || old.circular || !old.exact) return;
  /** @type {import("./api.js").Text} */
  const text = await background.collection(current.name).getText(old.id, { length: 1, labels: true }, { signal });
  if (shown.text !== old || text.length === old.length) return;
  describeText(shown.text = text);
  showLength(text);
  await Promise.all([series.grow(current, text), markHits(signal)]);
}

/**
 * A long text takes long to draw, and then gets a longer rest.
 * @param {AbortSignal} signal
 */
async function followText(signal) {
  const start = performance.now();
  await refreshText(signal);
  return Math.max(FOLLOW_MILLISECONDS, 5 * (performance.now() - start));
}

/**
 * @param {import("./api.js").Collection} current
 * @param {import("./query.js").Pattern} pattern
 */
function search(current, pattern) {
  /** @param {import("./query.js").Query | null} asked */
  const keyOf = (asked) => JSON.stringify(asked && [asked.mode, asked.sort, asked.tune, asked.fields]);
  try {
    const wanted = queryFor(state, current, pattern);
    /* Going to another text keeps the results, and the pages of them that were loaded. */
    if (query?.collection !== current || keyOf(query) !== keyOf(wanted)) allHits = results.show(wanted);
    query = wanted;
  } catch (error) {
    query = null;
    results.refuse(error);
  }
}

/** @param {AbortSignal} signal */
async function update(signal) {
  state.collection ||= firstCollection(collections);
  const current = collection = collections.find(({ name }) => name === state.collection);
  const usable = current !== undefined && !current.error;
  markCurrent("collections", state.collection);
  byId("welcome").hidden = collections.length > 0;
  for (const id of ["texts-panel", "search", "results-card"]) byId(id).hidden = !usable;
  byId("series-card").hidden ||= !usable;
  watches.show(usable ? current.name : "");
  if (!state.collection) return;
  if (!current) throw new Error(`There is no collection named ${state.collection}. Pick one from the list, or import a file.`);
  if (current.error) throw new Error(current.error.message);

  await showText(current, signal);
  await chooseExample(current, signal);
  series.frame(state.like);
  showControls(state, current, shown.text);
  const pattern = await showPattern(current, signal);
  await new Promise((resolve) => setTimeout(resolve, SETTLE_MILLISECONDS));
  signal.throwIfAborted();
  writeAddress(state);
  search(current, pattern);
  await markHits(signal);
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

async function watchPattern() {
  const asked = query;
  if (!asked) return showProblem("Make a pattern first, and then watch for it.");
  byId("problem").hidden = true;
  await watches.add(asked.mode, watchFor(asked, await allHits));
}

async function deleteText() {
  const { collection: name, text, like } = state;
  byId("delete-name").textContent = `${text} will be removed from ${name}. This cannot be undone.`;
  if (!(await ask("delete-dialog"))) return;
  await db.collection(name).deleteText(text);
  await reload({ text: "", ...(like?.text === text && NO_PATTERN) });
}

inputById("pattern").oninput = () => change({ pattern: inputById("pattern").value, like: null });
watchControls(change);
byId("this-text").onclick = () => change({ texts: onlyText(state.text) });
byId("clear").onclick = () => change(NO_PATTERN);
byId("watch").onclick = () => watchPattern().catch(showProblem);
byId("copy").onclick = copyAsCurl;
byId("delete-text").onclick = () => deleteText().catch(showProblem);
byId("stretch").onsubmit = (event) => {
  event.preventDefault();
  const [start, length] = ["stretch-start", "stretch-length"].map((id) => inputById(id).valueAsNumber);
  const like = { text: state.text, start, length };
  series.reveal(like);
  change(usingStretch(like));
};
window.onhashchange = () => change(readAddress());
acceptFiles(showImported);
reload({});
repeat(followText, NEVER);
