/** What the page shows before the user has asked anything: a collection, a part of a text, and a pattern from it. */
import { db } from "./api.js";
import { isTune } from "./notes.js";
import { offers } from "./query.js";
import { heightsOf } from "./values.js";

const [LONGEST_WHOLE, PART_OF_NUMBERS, PART_OF_LETTERS, PART_OF_NOTES] = [5000, 2000, 120, 96];
const [SHORTEST, LONGEST] = [5, 160];
const PATTERNS_IN_TEXT = 48; /* so that ten hits are a small part of it */
export const PATTERNS_IN_VIEW = 12;

/**
 * The first collection of numbers, since those make the best plots, or else the first that has a text.
 * @param {import("./api.js").Collection[]} collections
 */
export function firstCollection(collections) {
  const filled = collections.filter(({ texts, error }) => !error && texts);
  return (filled.find(({ settings }) => offers(settings, "nearest")) ?? filled[0] ?? collections[0])?.name ?? "";
}

/**
 * How much of a text to plot at first, so that its values can be told apart.
 * @param {import("./api.js").Settings} settings
 * @param {import("./api.js").Text} text
 */
export function firstViewLength({ alphabet, min_pattern: shortest = 1 }, text) {
  const { length } = text;
  const part = alphabet !== "number" ? PART_OF_LETTERS : isTune(text) ? PART_OF_NOTES : length > LONGEST_WHOLE ? PART_OF_NUMBERS : length;
  return Math.min(Math.max(part, 2 * shortest), length);
}

/**
 * The stretch round the highest value of the first view that has no gap near it, if there is one.
 * @param {import("./api.js").Collection} collection
 * @param {import("./api.js").Text} text
 * @param {AbortSignal} signal
 * @returns {Promise<import("./address.js").Stretch | null>}
 */
export async function exampleIn({ name, settings }, text, signal) {
  const view = firstViewLength(settings, text);
  const fitting = Math.round(Math.min(view / PATTERNS_IN_VIEW, text.length / PATTERNS_IN_TEXT, LONGEST));
  const length = Math.max(fitting, SHORTEST, settings.min_pattern ?? 1);
  /** @type {import("./api.js").Text} */
  const { values } = await db.collection(name).getText(text.id, { length: view }, { signal });
  const heights = heightsOf(values, settings.alphabet);
  let [best, highest, sinceGap] = [-1, -Infinity, 0];
  heights.forEach((height, last) => {
    sinceGap = height === null ? 0 : sinceGap + 1;
    const start = last - length + 1;
    const peak = heights[start + Math.floor(length / 3)] ?? -Infinity;
    if (sinceGap >= length && peak > highest) [best, highest] = [start, peak];
  });
  return best < 0 ? null : { text: text.id, start: best, length };
}
