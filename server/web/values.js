/** Values as heights to draw. The server alone decides what a pattern means; this only has to picture it. */
import { pitchOf } from "./notes.js";

/** @typedef {(number | null)[]} Heights */

export const BASES = "ACGT";

/**
 * @param {import("./api.js").Sequence} values
 * @param {string} alphabet
 * @returns {Heights}
 */
export function heightsOf(values, alphabet) {
  if (typeof values !== "string") return values;
  return [...values].map((letter) => {
    if (alphabet !== "dna") return letter.codePointAt(0) ?? null;
    return BASES.includes(letter) ? BASES.indexOf(letter) : null;
  });
}

/** @param {string} word */
const numberOf = (word) => pitchOf(word) ?? (Number.isFinite(Number(word)) ? Number(word) : null);

/**
 * Splits a typed pattern into one word for each value.
 * @param {string} typed
 * @param {string} alphabet
 */
export function wordsOf(typed, alphabet) {
  if (alphabet === "number") return typed.split(/[\s,]+/).filter(Boolean);
  if (alphabet === "text") return [...typed];
  const letters = typed.replace(/\s/g, "").toUpperCase();
  return [...(alphabet === "dna" ? letters.replaceAll("U", "T") : letters)];
}

/**
 * @param {(string | number | null)[]} words
 * @param {string} alphabet
 */
export const joinWords = (words, alphabet) => words.map((word) => word ?? "NA").join(alphabet === "number" ? " " : "");

/**
 * @param {string[]} words
 * @param {string} alphabet
 * @returns {Heights}
 */
export const heightsOfWords = (words, alphabet) =>
  alphabet === "number" ? words.map(numberOf) : heightsOf(words.join(""), alphabet);

/**
 * The places of a pattern that stand for more than one value.
 * @param {string[]} words
 * @param {string} alphabet
 */
export function wildcardsIn(words, alphabet) {
  const heights = heightsOfWords(words, alphabet);
  return words.flatMap((word, i) => (heights[i] === null || (alphabet === "protein" && "XBZJ".includes(word)) ? [i] : []));
}

/**
 * Gives each span the first lane in which it overlaps no other, or else the last.
 * @param {number[][]} spans the start and the length of each, by start
 * @param {number} count of lanes
 */
export function lanesOf(spans, count) {
  const ends = Array(Math.max(count, 1)).fill(-Infinity);
  return spans.map(([start, length]) => {
    const lane = ends.findIndex((end, i) => end <= start || i === ends.length - 1);
    ends[lane] = start + length;
    return lane;
  });
}

/**
 * Each position's parent in the Cartesian tree, and -1 for the root. Of equal values, the earlier is nearer the root.
 * @param {number[]} heights
 * @param {string} root "min" or "max"
 */
export function cartesianParents(heights, root) {
  const sign = root === "max" ? -1 : 1;
  const parents = heights.map(() => -1);
  /** @type {number[]} */
  const spine = [];
  heights.forEach((height, i) => {
    let child = -1;
    while (spine.length && sign * heights[spine[spine.length - 1]] > sign * height) child = spine.pop() ?? -1;
    if (child >= 0) parents[child] = i;
    parents[i] = spine.at(-1) ?? -1;
    spine.push(i);
  });
  return parents;
}

/**
 * The least and the greatest height, which always differ.
 * @param {Heights} heights
 */
export function rangeOf(heights) {
  const known = heights.filter((height) => height !== null);
  const low = known.reduce((a, b) => Math.min(a, b), known[0] ?? 0);
  const high = known.reduce((a, b) => Math.max(a, b), low);
  const margin = low === high ? Math.max(1, Math.abs(low) / 2) : 0;
  return { low: low - margin, high: high + margin };
}

/**
 * An SVG path through the points, which is broken where one is null.
 * @param {([number, number] | null)[]} points
 */
export const pathThrough = (points) =>
  points.map((point, i) => (point ? `${points[i - 1] ? "L" : "M"}${point[0].toFixed(1)},${point[1].toFixed(1)}h0` : "")).join("");

/**
 * An SVG path through heights that stand `step` apart. Of those within one unit, it visits the least and the greatest.
 * @param {Heights} heights
 * @param {number} left
 * @param {number} step
 * @param {{low: number, high: number}} range the heights that are drawn at `bottom` and at `top`
 * @param {number} top
 * @param {number} bottom
 */
export function pathOf(heights, left, step, { low, high }, top, bottom) {
  const size = Math.max(Math.floor(1 / step), 1);
  /** @type {([number, number] | null)[]} */
  const points = [];
  for (let i = 0; i < heights.length; i += size) {
    const known = heights.slice(i, i + size).filter((height) => height !== null);
    if (!known.length) points.push(null);
    for (const height of known.length > 2 ? [Math.min(...known), Math.max(...known)] : known)
      points.push([left + i * step, bottom - ((height - low) / (high - low)) * (bottom - top)]);
  }
  return pathThrough(points);
}

/**
 * An SVG path with a dot at each of these places. The other parameters are those of `pathOf`.
 * @param {number[]} places
 * @param {Parameters<typeof pathOf>} line
 */
export const dotsOf = (places, ...[heights, left, step, ...rest]) =>
  places.map((place) => pathOf([heights[place] ?? null], left + place * step, step, ...rest)).join("");

/**
 * The heights stretched to a length by linear interpolation, as the server stretches a pattern.
 * @param {Heights} heights
 * @param {number} length
 * @returns {Heights}
 */
export function resampled(heights, length) {
  if (heights.length === length || !heights.length) return heights;
  return Array.from({ length }, (_, i) => {
    const place = (i * (heights.length - 1)) / (length - 1);
    const [before, after] = [heights[Math.floor(place)], heights[Math.ceil(place)]];
    return before === null || after === null ? null : before + (after - before) * (place % 1);
  });
}

/**
 * The heights, shifted and scaled so that the first `length` have mean 0 and, unless they are flat, deviation 1.
 * @param {Heights} heights
 * @param {number} length
 * @param {number[]} ignored places, which do not count among those
 * @returns {Heights}
 */
export function normalized(heights, length, ignored) {
  const skipped = new Set(ignored);
  const counted = heights.slice(0, length).filter((_, i) => !skipped.has(i));
  const origin = counted[0] ?? 0; /* measured from one of them, equal heights stay exactly equal */
  const offsets = counted.map((height) => (height ?? origin) - origin);
  const mean = offsets.reduce((sum, offset) => sum + offset, 0) / offsets.length || 0;
  const deviation = Math.sqrt(offsets.reduce((sum, offset) => sum + (offset - mean) ** 2, 0) / offsets.length) || 1;
  return heights.map((height) => (height === null ? null : (height - origin - mean) / deviation));
}
