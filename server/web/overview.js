/** A strip with the whole text, its hits, and the part that the plot shows. Pressing on it moves the plot there. */
import { db, latestOnly } from "./api.js";
import { find, svg } from "./dom.js";
import { heightsOf, pathOf, rangeOf } from "./values.js";

const [WIDTH, HEIGHT] = [1000, 30];
const BUCKETS = 500;
const [THINNEST, HIT_HEIGHT] = [3, 9];

export class Overview {
  #canvas = find("overview", SVGSVGElement);
  #line = svg("path", { class: "line" });
  #hits = svg("path", { class: "hits" });
  #view = svg("path", { class: "view" });
  #signal = latestOnly();
  #length = 1;

  /** @param {(position: number) => void} onPoint */
  constructor(onPoint) {
    const canvas = this.#canvas;
    canvas.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
    canvas.append(this.#line, this.#view, this.#hits);
    canvas.onpointerdown = canvas.onpointermove = (event) => {
      if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
      else if (!canvas.hasPointerCapture(event.pointerId)) return;
      const { left, width } = canvas.getBoundingClientRect();
      onPoint(((event.clientX - left) / width) * this.#length);
    };
  }

  /**
   * @param {import("./api.js").Collection} collection
   * @param {import("./api.js").TextSummary} text
   */
  show(collection, text) {
    for (const part of [this.#line, this.#hits]) part.removeAttribute("d");
    return this.redraw(collection, text);
  }

  /**
   * Keeps the old line until the new one has come.
   * @param {import("./api.js").Collection} collection
   * @param {import("./api.js").TextSummary} text
   */
  async redraw({ name, settings }, { id, length }) {
    const signal = this.#signal();
    this.#length = length;
    /* The outline of letters would be a solid block. */
    if (settings.alphabet !== "number") return;
    const { min, max } = await db.collection(name).outline(id, { width: BUCKETS }, { signal });
    const [low, high] = [min, max].map((values) => heightsOf(values, settings.alphabet));
    const heights = length > BUCKETS ? low.flatMap((least, i) => [least, high[i]]) : low;
    this.#line.setAttribute("d", pathOf(heights, 0, WIDTH / Math.max(heights.length - 1, 1), rangeOf(heights), 2, HEIGHT - 2));
  }

  /** @param {import("./painters.js").Mark[]} marks */
  mark(marks) {
    this.#hits.setAttribute("d", [...new Set(marks.map(({ start, length }) => this.#box(start, length, HIT_HEIGHT)))].join(""));
  }

  /** @param {{start: number, length: number}} view */
  frame({ start, length }) {
    this.#view.setAttribute("d", this.#box(start, length, HEIGHT));
  }

  /**
   * @param {number} start
   * @param {number} length
   * @param {number} height
   */
  #box(start, length, height) {
    const [left, width] = [start, length].map((count) => Math.round((count / this.#length) * WIDTH));
    return `M${Math.min(left, WIDTH - THINNEST)},${HEIGHT}h${Math.max(width, THINNEST)}v-${height}h-${Math.max(width, THINNEST)}z`;
  }
}
