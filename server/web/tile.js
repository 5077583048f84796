/** One hit in the list: its text, how close it is, a small plot or its letters, and its dates or position. */
import { button, counted, html, svg } from "./dom.js";
import { markOf } from "./query.js";
import { dotsOf, heightsOf, pathOf, rangeOf } from "./values.js";

const [WIDTH, HEIGHT, MARGIN] = [200, 64, 4];
const [MAX_LETTERS, LETTERS_AROUND, MAX_NOTES] = [66, 3, 50];

/** @typedef {ReturnType<typeof markOf>} Mark */

/**
 * The class of the value at a place, which is counted from the hit's start.
 * @param {Mark} hit
 * @param {number} place
 */
function kindAt({ length, left_out: leftOut, wildcards }, place) {
  if (place < 0 || place >= length) return "around";
  return leftOut?.includes(place) ? "left-out" : wildcards.includes(place) ? "wildcard" : "hit";
}

/**
 * The hit, a little of what came before it, and what followed.
 * @param {Mark} hit
 * @param {import("./query.js").Query} query
 */
function smallPlot(hit, { collection, tune }) {
  const [earlier, own, after] = [hit.before, hit.values, hit.after].map((values) => heightsOf(values ?? [], collection.settings.alphabet));
  const before = earlier.slice(-Math.ceil(own.length / 4));
  const all = [...before, ...own, ...after];
  const range = rangeOf(all);
  const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": true };
  if (tune && own.length <= MAX_NOTES) {
    const [cell, row] = [WIDTH / all.length, Math.min((HEIGHT - 2 * MARGIN) / (range.high - range.low + 1), 7)];
    const [middle, height] = [(range.low + range.high) / 2, Math.max(row, 3)];
    return svg("svg", frame, svg("rect", { x: before.length * cell, width: own.length * cell, height: HEIGHT }),
      ...all.flatMap((pitch, i) => (pitch === null ? [] : svg("rect", {
        class: `note ${kindAt(hit, i - before.length)}`, x: (i + 0.1) * cell, y: (HEIGHT - height) / 2 + (middle - pitch) * row, width: cell * 0.8, height, rx: 1,
      }))));
  }
  const step = (WIDTH - 2 * MARGIN) / Math.max(all.length - 1, 1);
  const left = MARGIN + before.length * step;
  /** @type {Parameters<typeof pathOf>} */
  const line = [own, left, step, range, MARGIN, HEIGHT - MARGIN];
  return svg("svg", frame,
    svg("rect", { x: left, width: (own.length - 1) * step, height: HEIGHT }),
    svg("path", { d: pathOf(all, MARGIN, step, range, MARGIN, HEIGHT - MARGIN) }),
    svg("path", { class: "hit", d: pathOf(...line) }),
    svg("path", { class: "wildcard", d: dotsOf(hit.wildcards, ...line) }),
    svg("path", { class: "left-out", d: dotsOf(hit.left_out ?? [], ...line) }));
}

/**
 * The letters as they are stored, between a few of their neighbours.
 * @param {Mark} hit
 */
function lettersOf(hit) {
  const [before, own, after] = [[...hit.before ?? []].slice(-LETTERS_AROUND), [...hit.values ?? []], [...hit.after ?? []].slice(0, LETTERS_AROUND)];
  const cut = own.length > MAX_LETTERS;
  const letters = [...before, ...own.slice(0, MAX_LETTERS), ...(cut ? [] : after)];
  return html("code", {}, ...letters.map((letter, i) => html("span", { class: kindAt(hit, i - before.length) }, String(letter))), cut ? "…" : "");
}

/**
 * Two decimals, unless the data's scale would round them all to 0 or make the number long.
 * @param {number} distance
 */
export const rounded = (distance) => (distance < 1e-7 || (distance >= 0.1 && distance < 1e5) ? distance.toFixed(2) : distance.toPrecision(2));

/**
 * @param {import("./api.js").Hit} hit
 * @param {import("./query.js").Query} query
 * @param {() => void} onVisit
 */
export function tileOf(hit, query, onVisit) {
  const mark = markOf(query, hit);
  const strand = hit.strand ? `, strand ${hit.strand}` : "";
  const place = hit.from ? [html("span", {}, hit.from), " to ", html("span", {}, hit.to ?? "")] : [`at ${hit.start.toLocaleString("en")}${strand}`];
  return button(onVisit, { title: `${hit.text} at ${hit.start}` },
    html("span", { class: "caption" }, html("span", { class: "name" }, hit.text),
      html("span", { class: "distance quiet", title: "The distance from the pattern" }, hit.distance === undefined ? "" : rounded(hit.distance))),
    typeof hit.values === "string" ? lettersOf(mark) : hit.values ? smallPlot(mark, query) : "",
    html("span", { class: "place quiet" }, ...place),
    hit.mismatches === undefined ? "" : html("span", { class: "mismatches quiet" }, counted(hit.mismatches, "mismatch", "mismatches")));
}
