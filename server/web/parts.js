/** The answer of `mems` or `scan`: the parts of the pattern that were found, on a map of the pattern and in a table. */
import { button, byId, html } from "./dom.js";
import { lanesOf } from "./values.js";

const [MAX_LANES, TICKS, ROWS, LETTERS] = [8, 8, 25, 32];
const NARROWEST_NAME = 0.04; /* as a share of the map */

/**
 * @typedef {import("./api.js").Part} Part
 * @typedef {import("./painters.js").Mark & {text: string}} Place
 */

/**
 * Where a part lies in its text. One that `scan` found is the whole text.
 * @param {Part} part
 * @returns {Place}
 */
export const placeOf = ({ text, text_start: start = 0, length, strand }) => ({ text, start, length, strand });

/**
 * The page's policy forbids the attribute `style`, but not its object.
 * @param {HTMLElement} element
 * @param {Record<string, number>} properties
 */
function styled(element, properties) {
  for (const [name, value] of Object.entries(properties)) element.style.setProperty(`--${name}`, String(value));
  return element;
}

/** @param {number} length */
function rulerOf(length) {
  const power = 10 ** Math.floor(Math.log10(Math.max(length / TICKS, 1)));
  const step = ([1, 2, 5].find((factor) => factor * power * TICKS >= length) ?? 10) * power;
  const ticks = Array.from({ length: Math.ceil(length / step - 0.3) }, (_, i) => i * step);
  return html("div", { class: "ruler quiet" }, ...ticks.map((tick) => styled(html("span", {}, tick.toLocaleString("en")), { start: tick / length })));
}

/**
 * @param {import("./query.js").Query} query
 * @param {Part[]} parts
 * @param {(place: Place) => void} onVisit
 */
function mapOf({ length }, parts, onVisit) {
  const lanes = lanesOf(parts.map((part) => [part.start, part.length]), MAX_LANES);
  const bars = parts.map((part, i) => styled(
    button(() => onVisit(placeOf(part)), { title: `${part.text}, from ${part.start}`, tabindex: -1, class: part.strand === "-" ? "reverse" : "" },
      part.length / length < NARROWEST_NAME ? "" : part.text),
    { start: part.start / length, length: part.length / length, lane: lanes[i] }));
  return [styled(html("div", { class: "lanes", "aria-hidden": true }, ...bars), { lanes: lanes.reduce((a, b) => Math.max(a, b), 0) + 1 }), rulerOf(length)];
}

/**
 * @param {import("./query.js").Query} query
 * @param {(place: Place) => void} onVisit
 * @returns {[string, (part: Part) => Node | string][]}
 */
function columnsOf({ mode, fields, words, collection }, onVisit) {
  /** @param {"start" | "length" | "count" | "text_start" | "rotation"} name */
  const number = (name) => (/** @type {Part} */ part) => part[name]?.toLocaleString("en") ?? "";
  /** @param {Part} part */
  const values = ({ start, length }) => html("code", {},
    words.slice(start, start + Math.min(length, LETTERS)).join(collection.settings.alphabet === "number" ? " " : ""), length > LETTERS ? "…" : "");
  return Object.entries({
    Start: number("start"),
    Length: number("length"),
    Text: (/** @type {Part} */ part) => button(() => onVisit(placeOf(part)), {}, part.text),
    ...(mode === "mems" ? { At: number("text_start"), Hits: number("count") } : { Rotation: number("rotation") }),
    ...("strands" in fields && { Strand: (/** @type {Part} */ part) => part.strand ?? "" }),
    Values: values,
  });
}

/**
 * Maps all the parts, and lists the first of them.
 * @param {import("./query.js").Query} query
 * @param {Part[]} parts
 * @param {(place: Place) => void} onVisit
 */
export function showParts(query, parts, onVisit) {
  const columns = columnsOf(query, onVisit);
  const rows = html("tbody", {});
  const more = button(listMore, {}, "More rows");
  function listMore() {
    const next = parts.slice(rows.childElementCount, rows.childElementCount + ROWS);
    rows.append(...next.map((part) => html("tr", {}, ...columns.map(([, cell]) => html("td", {}, cell(part))))));
    more.hidden = rows.childElementCount === parts.length;
  }
  listMore();
  const head = html("thead", {}, html("tr", {}, ...columns.map(([name]) => html("th", { scope: "col" }, name))));
  byId("parts").replaceChildren(...mapOf(query, parts, onVisit), html("div", { class: "table" }, html("table", {}, head, rows)), more);
}
