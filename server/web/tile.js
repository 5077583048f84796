/** One hit in the list: its text, its distance, a small plot, and its dates or position. */
import { button, html, svg } from "./dom.js";
import { heightsOf, pathOf, rangeOf } from "./values.js";

const [WIDTH, HEIGHT, MARGIN] = [200, 64, 4];

/**
 * The hit, a little of what came before it, and what followed.
 * @param {import("./api.js").Hit} hit
 * @param {string} alphabet
 */
function smallPlot(hit, alphabet) {
  const [earlier, own, after] = [hit.before, hit.values, hit.after].map((values) => heightsOf(values ?? [], alphabet));
  const before = earlier.slice(-Math.ceil(own.length / 4));
  const all = [...before, ...own, ...after];
  const range = rangeOf(all);
  const step = (WIDTH - 2 * MARGIN) / Math.max(all.length - 1, 1);
  const left = MARGIN + before.length * step;
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": true },
    svg("rect", { x: left, width: (own.length - 1) * step, height: HEIGHT }),
    svg("path", { d: pathOf(all, MARGIN, step, range, MARGIN, HEIGHT - MARGIN) }),
    svg("path", { class: "hit", d: pathOf(own, left, step, range, MARGIN, HEIGHT - MARGIN) }));
}

/**
 * Two decimals, unless the data's scale would round them all to 0 or make the number long.
 * @param {number} distance
 */
const rounded = (distance) => (distance < 1e-7 || (distance >= 0.1 && distance < 1e5) ? distance.toFixed(2) : distance.toPrecision(2));

/**
 * @param {import("./api.js").Hit} hit
 * @param {string} alphabet
 * @param {() => void} onVisit
 */
export function tileOf(hit, alphabet, onVisit) {
  const strand = hit.strand ? `, strand ${hit.strand}` : "";
  const place = hit.from ? [html("span", {}, hit.from), " to ", html("span", {}, hit.to ?? "")] : [`at ${hit.start.toLocaleString("en")}${strand}`];
  return button(onVisit, { title: `${hit.text} at ${hit.start}` },
    html("span", { class: "caption" }, html("span", { class: "name" }, hit.text),
      html("span", { class: "distance quiet", title: "The distance from the pattern" }, hit.distance === undefined ? "" : rounded(hit.distance))),
    hit.values ? smallPlot(hit, alphabet) : "",
    html("span", { class: "place quiet" }, ...place));
}
