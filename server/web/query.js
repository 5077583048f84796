/** From the page's state to the requests that answer it. */
import { path } from "./api.js";

export const PAGE = 12;
export const DEFAULT_K = 10;
export const MAX_FETCHED = 500000; /* values of a pattern, or of all hits together */
const MAX_CONTEXT = 10000;
const LONGEST_SHAPE = 12; /* in measured data, a longer stretch rarely has its shape a second time */
const MATCHES = ["shape", "order", "exact"]; /* from the loosest to the strictest */

/**
 * @typedef {import("./api.js").Settings} Settings
 * @typedef {import("./address.js").State} State
 * @typedef {object} Query
 * @property {import("./api.js").Collection} collection
 * @property {boolean} nearest
 * @property {{k?: number, normalize?: boolean, [name: string]: unknown}} fields that say which hits there are
 * @property {boolean} narrowed whether the fields choose among texts or times
 * @property {number} length of a hit
 * @property {import("./values.js").Heights} heights of the pattern; none if it is too long to fetch
 */

/**
 * @param {Settings} settings
 * @param {string} mode
 */
export function offers({ match, alphabet, storage }, mode) {
  if (mode === "nearest") return alphabet === "number" && storage === "full";
  return mode === match || (storage === "full" && MATCHES.indexOf(mode) > MATCHES.indexOf(match));
}

/**
 * @param {State} state
 * @param {Settings} settings
 */
export const modeOf = ({ match, suggested }, settings) => [match, suggested].find((mode) => offers(settings, mode)) ?? settings.match;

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
 * @param {import("./values.js").Heights} heights of the pattern
 * @returns {Query | null}
 */
export function queryFor(state, collection, heights) {
  const { like, pattern, strands, apart, k, resample, warp, raw } = state;
  const { settings } = collection;
  const mode = modeOf(state, settings);
  const nearest = mode === "nearest";
  const ownLength = like?.length ?? heights.length;
  if (!ownLength) return null;
  const length = (nearest && resample) || ownLength;
  const choice = choiceOf(state);
  const fields = {
    ...(like ? { like } : { pattern }),
    ...(nearest && { k: k || DEFAULT_K, ...(resample && { length }), ...(warp && { warp }), ...(raw && { normalize: false }) }),
    ...(!nearest && mode !== settings.match && { match: mode }),
    ...(!nearest && strands && { strands: "both" }),
    ...(apart && settings.storage !== "minimal" && { exclude: length }),
    ...choice,
  };
  return { collection, nearest, fields, narrowed: Object.keys(choice).length > 0, length, heights };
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
export function requestFor({ collection, nearest, fields, length }) {
  const { name, settings } = collection;
  const context = contextFor(length);
  if (nearest) return { url: path(name, "nearest"), fields: (fields.k ?? 0) > drawableHits(length) ? fields : { ...fields, context } };
  if (settings.storage === "minimal") return { url: path(name, "count"), fields };
  if (settings.storage === "positions") return { url: path(name, "locate"), fields: { ...fields, sort: "position", limit: PAGE } };
  return { url: path(name, "extract"), fields: { ...fields, sort: "distance", context, limit: PAGE } };
}
