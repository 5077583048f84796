/** From the page's state to the requests that answer it. */
import { path } from "./api.js";
import { heightsOfWords, joinWords, wildcardsIn } from "./values.js";

export const PAGE = 12;
export const DEFAULT_K = 10;
export const MAX_FETCHED = 500000; /* values of a pattern, or of all hits together */
export const [MAX_MISMATCHES, DEFAULT_MIN_LENGTH] = [8, 20];
export const MAX_PARTS = 2000;
const MAX_CONTEXT = 10000;
const LONGEST_SHAPE = 12; /* in measured data, a longer stretch rarely has its shape a second time */
const MATCHES = ["shape", "order", "interval", "exact"]; /* from the loosest to the strictest */

/**
 * @typedef {import("./api.js").Settings} Settings
 * @typedef {import("./address.js").State} State
 * @typedef {object} Pattern as the page shows it
 * @property {string[]} words none if they are too many to fetch
 * @property {string} alphabet of the words, which are numbers where those stand in for letters
 * @property {boolean} tune whether values are drawn as notes
 * @typedef {object} Query
 * @property {import("./api.js").Collection} collection
 * @property {string} mode
 * @property {string} sort
 * @property {boolean} tune
 * @property {{k?: number, normalize?: boolean, mismatches?: number, [name: string]: unknown}} fields that say which hits there are
 * @property {boolean} narrowed whether the fields choose among texts or times
 * @property {number} length of a hit
 * @property {import("./values.js").Heights} heights of the pattern; none if it is too long to fetch
 * @property {string[]} words of the pattern
 * @property {number[]} wildcards the places of the pattern that are such
 */

/**
 * @param {Settings} settings
 * @param {string} mode
 */
export function offers({ match, alphabet, storage, min_pattern: shortest, dictionary }, mode) {
  if (mode === "nearest") return alphabet === "number" && storage === "full";
  if (mode === "mems") return match === "exact" && !shortest;
  if (mode === "scan") return Boolean(dictionary);
  if (mode === "interval" && alphabet !== "number") return false;
  return mode === match || (storage === "full" && MATCHES.indexOf(mode) > MATCHES.indexOf(match));
}

/**
 * @param {State} state
 * @param {Settings} settings
 */
export const modeOf = ({ match, suggested }, settings) => [match, suggested].find((mode) => offers(settings, mode)) ?? settings.match;

/**
 * Whether a mode looks for parts of the pattern, rather than for all of it.
 * @param {string} mode
 */
export const findsParts = (mode) => mode === "mems" || mode === "scan";

/**
 * Which fields of tolerant matching apply.
 * @param {State} state
 * @param {Settings} settings
 */
export function toleranceOf(state, settings) {
  const offered = settings.storage === "full" && MATCHES.includes(modeOf(state, settings));
  const [mismatches, wildcards] = [offered ? state.mismatches : 0, offered && settings.alphabet !== "text" && state.wildcards];
  const sorts = [...(mismatches ? ["mismatches"] : []), ...(wildcards ? [] : ["distance"]), "position"];
  return { offered, mismatches, wildcards, sorts, sort: sorts.includes(state.sort) ? state.sort : sorts[0] };
}

/**
 * The places of the pattern that are wildcards. In a stretch of a protein, every letter is itself.
 * @param {State} state
 * @param {Settings} settings
 * @param {string[]} words
 */
export const wildcardsOf = (state, settings, words) =>
  (toleranceOf(state, settings).wildcards && !(state.like && settings.alphabet === "protein") ? wildcardsIn(words, settings.alphabet) : []);

/**
 * A hit with what the plots mark in it. On the reverse strand, the pattern runs backwards.
 * @param {Query} query
 * @param {import("./api.js").Hit} hit
 */
export const markOf = ({ length, wildcards }, hit) =>
  ({ ...hit, length, wildcards: hit.strand === "-" ? wildcards.map((place) => length - 1 - place) : wildcards });

/**
 * The changes that make a stretch the pattern.
 * @param {import("./address.js").Stretch} like
 * @returns {Partial<State>}
 */
export const usingStretch = (like) => ({ like, pattern: "", resample: 0, suggested: like.length > LONGEST_SHAPE ? "nearest" : "" });

/**
 * Splits at each comma that no backslash precedes, and trims the items.
 * @param {string} list
 */
const itemsOf = (list) => (list.match(/(\\.?|[^\\,])+/gs) ?? []).map((item) => item.replace(/^\s+|(?<![\\\s])\s+$/g, "")).filter(Boolean);

/**
 * The item of a list of texts that this id fits, and no other.
 * @param {string} id
 */
export const onlyText = (id) => id.replace(/[\\*?,]|^\s|\s$/g, "\\$&");

/**
 * A typed value does not tell its type, so `year=2020` asks for the string and for the number.
 * @param {string} pairs
 */
function whereOf(pairs) {
  /** @type {Map<string, (string | number | boolean)[]>} */
  const members = new Map();
  for (const pair of itemsOf(pairs)) {
    const [, name, value] = /^(.+?)\s*=\s*(.*)$/s.exec(pair.replace(/\\(.)/gs, "$1")) ?? [];
    if (!name) throw new Error(`Write Meta as name=value, such as sector=tech. "${pair}" is not of that form.`);
    const typed = /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)$/.test(value) ? [JSON.parse(value)] : [];
    members.set(name, [...members.get(name) ?? [], value, ...typed]);
  }
  return Object.fromEntries(members);
}

/** @param {State} state */
const choiceOf = ({ texts, where, from, to }) => ({
  ...(itemsOf(texts).length && { in_texts: itemsOf(texts) }),
  ...(itemsOf(where).length && { where: whereOf(where) }),
  ...(from && { from }),
  ...(to && { to }),
});

/**
 * @param {State} state
 * @param {import("./api.js").Collection} collection
 * @param {Pattern} shown
 * @returns {Query | null}
 */
export function queryFor(state, collection, { words, alphabet, tune }) {
  const { like, pattern, apart, k, resample, warp, raw, min_length: shortest } = state;
  const { settings } = collection;
  const mode = modeOf(state, settings);
  const nearest = mode === "nearest";
  const ownLength = like?.length ?? words.length;
  if (!ownLength) return null;
  const length = (nearest && resample) || ownLength;
  const { mismatches, wildcards, sort } = toleranceOf(state, settings);
  const strands = !nearest && state.strands && { strands: "both" };
  const query = { collection, mode, sort, tune, length, words, heights: heightsOfWords(words, alphabet), wildcards: wildcardsOf(state, settings, words) };
  if (findsParts(mode)) {
    if (!words.length) throw new Error(`This search takes a stretch of at most ${MAX_FETCHED.toLocaleString("en")} values. Choose a shorter one.`);
    const fields = { query: like ? joinWords(words, alphabet) : pattern, ...(mode === "mems" && shortest && { min_length: shortest }), ...strands };
    return { ...query, fields, narrowed: false };
  }
  const choice = choiceOf(state);
  const fields = {
    ...(like ? { like } : { pattern }),
    ...(nearest && { k: k || DEFAULT_K, ...(resample && { length }), ...(warp && { warp }), ...(raw && { normalize: false }) }),
    ...(!nearest && mode !== settings.match && { match: mode }),
    ...(mismatches && { mismatches }),
    ...(wildcards && { wildcards }),
    ...strands,
    ...(apart && settings.storage !== "minimal" && { exclude: length }),
    ...choice,
  };
  return { ...query, fields, narrowed: Object.keys(choice).length > 0 };
}

/**
 * Interpolates from end to end, as `nearest` does for its `length`.
 * @param {import("./values.js").Heights} heights
 * @param {number} length
 */
const stretched = (heights, length) => Array.from({ length }, (_, i) => {
  const place = (i * (heights.length - 1)) / (length - 1);
  const [left, right] = [Math.floor(place), Math.ceil(place)].map((at) => Number(heights[at]));
  return left + (right - left) * (place % 1);
});

/**
 * The fields of a watch for a query. Dates are left out. By distance, it takes what is as close as the hits that it has.
 * @param {Query} query
 * @param {import("./api.js").Hit[]} hits
 */
export function watchFor({ mode, fields, heights, length }, hits) {
  const kept = Object.fromEntries(Object.entries(fields).filter(([name]) => !["from", "to", "k", "length"].includes(name)));
  if (mode !== "nearest") return kept;
  if (fields.warp) throw new Error("A watch cannot warp. Clear Warp under Distance options, and try again.");
  const distance = hits.at(-1)?.distance;
  if (distance === undefined) throw new Error("A watch by distance takes what is as close as the nearest hits, and there is none. Widen the search.");
  return { ...kept, ...("length" in fields && { like: undefined, pattern: stretched(heights, length) }), max_distance: distance };
}

/** @param {number} length */
export const contextFor = (length) => Math.min(Math.max(length, 4), MAX_CONTEXT);

/**
 * How many hits are few enough to fetch with their values.
 * @param {number} length
 */
export const drawableHits = (length) => Math.floor(MAX_FETCHED / (length + 2 * contextFor(length)));

/**
 * The richest request that the collection's storage and the size of the answer allow.
 * @param {Query} query
 */
export function requestFor({ collection, mode, sort, fields, length }) {
  const { name, settings } = collection;
  const context = contextFor(length);
  if (findsParts(mode)) return { url: path(name, mode), fields: mode === "scan" ? { ...fields, limit: MAX_PARTS } : fields };
  if (mode === "nearest") return { url: path(name, "nearest"), fields: (fields.k ?? 0) > drawableHits(length) ? fields : { ...fields, context } };
  if (settings.storage === "minimal") return { url: path(name, "count"), fields };
  if (settings.storage === "positions") return { url: path(name, "locate"), fields: { ...fields, sort: "position", limit: PAGE } };
  return { url: path(name, "extract"), fields: { ...fields, sort, context, ...(fields.mismatches && { left_out: true }), limit: PAGE } };
}
