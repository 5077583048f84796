/** The listed hits laid over the pattern, each running on into what followed it. */
import { byId, find, svg } from "./dom.js";
import { contextFor } from "./query.js";
import { dotsOf, heightsOf, normalized, pathOf, rangeOf, resampled } from "./values.js";

const [WIDTH, HEIGHT, MARGIN] = [600, 200, 6];

export class Overlay {
  #canvas = find("overlay", SVGSVGElement);
  /** @type {Map<import("./api.js").Hit, Element>} */
  #lines = new Map();

  /**
   * @param {import("./query.js").Query | null} query
   * @param {import("./api.js").Hit[]} hits
   */
  show(query, hits) {
    const drawn = query?.collection.settings.alphabet === "number" ? hits.filter((hit) => hit.values) : [];
    this.#lines.clear();
    this.#canvas.replaceChildren();
    byId("overlay-legend").classList.toggle("unused", !drawn.length);
    byId("left-out-legend").hidden = !query?.fields.mismatches;
    byId("overlay-note").textContent = !drawn.length ? "There are no hits to draw."
      : query?.fields.normalize === false ? "The values are drawn as they are." : "Each is brought to the same level and scale.";
    if (query && drawn.length) this.#draw(query, drawn);
  }

  /** @param {import("./api.js").Hit | null} hit */
  highlight(hit) {
    for (const [other, line] of this.#lines) line.classList.toggle("current", other === hit);
  }

  /**
   * @param {import("./query.js").Query} query
   * @param {import("./api.js").Hit[]} hits
   */
  #draw({ fields, heights, length, wildcards }, hits) {
    /** @param {import("./values.js").Heights} values */
    const scaled = (values) => (fields.normalize === false ? values : normalized(values, length, wildcards));
    const pattern = scaled(resampled(heights, length));
    const rows = hits.map(({ values, after }) => scaled([values, after].flatMap((part) => heightsOf(part ?? [], "number"))));
    /* What followed may stray far. It is cut off where it would flatten the hits. */
    const inner = rangeOf([...pattern, ...rows.flatMap((row) => row.slice(0, length))]);
    const outer = rangeOf([inner.low, inner.high, ...rows.flat()]);
    const slack = (inner.high - inner.low) / 2;
    const range = { low: Math.max(outer.low, inner.low - slack), high: Math.min(outer.high, inner.high + slack) };
    const step = WIDTH / (length + contextFor(length) - 1);
    const end = (length - 1) * step;
    /**
     * @param {string} kind
     * @param {import("./values.js").Heights} part
     * @param {number} left
     */
    const line = (kind, part, left) => svg("path", { class: kind, d: pathOf(part, left, step, range, MARGIN, HEIGHT - MARGIN) });
    rows.forEach((row, i) => {
      const dots = svg("path", { class: "left-out", d: dotsOf(hits[i].left_out ?? [], row, 0, step, range, MARGIN, HEIGHT - MARGIN) });
      this.#lines.set(hits[i], svg("g", {}, line("after", row.slice(length - 1), end), line("hit", row.slice(0, length), 0), dots));
    });
    this.#canvas.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
    this.#canvas.append(svg("rect", { width: end, height: HEIGHT }), ...this.#lines.values(), line("pattern", pattern, 0));
  }
}
