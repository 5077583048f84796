/** The pattern, and for a shape its tree. A click adds a point, a drag moves one, and a right click takes one away. */
import { find, svg } from "./dom.js";
import { BASES, cartesianParents, heightsOfWords, pathOf, pathThrough, rangeOf } from "./values.js";

const PAD_X = 30;
const PAD_Y = 26;
const WIDEST_STEP = 70;
export const MAX_EDITED = 2000; /* a longer pattern is only drawn as a line */

export class Sketch {
  #canvas = find("sketch", SVGSVGElement);
  /** @type {string[]} */
  #words = [];
  #alphabet = "number";
  #root = "";
  #editable = false;
  #range = { low: 0, high: 10 };
  #held = -1;
  /** @type {number[]} */
  #wildcards = [];

  /** @param {(words: string[]) => void} onEdit */
  constructor(onEdit) {
    const canvas = this.#canvas;
    /** @param {PointerEvent} event */
    const move = (event) => {
      if (this.#held < 0) return;
      const words = [...this.#words];
      words[this.#held] = this.#wordAt(event.clientY - canvas.getBoundingClientRect().top);
      if (words[this.#held] !== this.#words[this.#held]) onEdit(words);
    };
    canvas.addEventListener("pointerdown", (event) => {
      if (!this.#editable || event.button !== 0) return;
      this.#held = this.#positionAt(event);
      canvas.setPointerCapture(event.pointerId);
      move(event);
    });
    canvas.addEventListener("pointermove", move);
    canvas.addEventListener("lostpointercapture", () => {
      this.#held = -1;
      this.#draw();
    });
    canvas.addEventListener("contextmenu", (event) => {
      const position = this.#positionAt(event);
      if (!this.#editable || position === this.#words.length) return;
      event.preventDefault();
      onEdit(this.#words.filter((_, i) => i !== position));
    });
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  /**
   * @param {string[]} words
   * @param {string} alphabet of the words, which are numbers where those stand in for letters
   * @param {import("./api.js").Settings} settings
   * @param {boolean} withTree
   * @param {number[]} wildcards
   */
  show(words, alphabet, settings, withTree, wildcards) {
    this.#wildcards = wildcards;
    this.#words = words;
    this.#alphabet = alphabet;
    this.#root = withTree ? settings.root : "";
    this.#editable = alphabet === settings.alphabet && ["number", "dna"].includes(alphabet) && words.length <= MAX_EDITED;
    this.#draw();
  }

  /** It leaves a step free on the right, for the next point. */
  get #step() {
    return Math.min(WIDEST_STEP, (this.#canvas.clientWidth - 2 * PAD_X) / Math.max(this.#words.length, 1));
  }

  /** @param {MouseEvent} event */
  #positionAt(event) {
    const x = event.clientX - this.#canvas.getBoundingClientRect().left;
    return Math.min(Math.max(Math.round((x - PAD_X) / this.#step), 0), this.#words.length);
  }

  /** @param {number} y */
  #wordAt(y) {
    const { low, high } = this.#range;
    const bottom = this.#canvas.clientHeight - PAD_Y;
    const height = low + ((bottom - Math.min(Math.max(y, 0), bottom + PAD_Y)) / (bottom - PAD_Y)) * (high - low);
    if (this.#alphabet === "dna") return BASES[Math.min(Math.max(Math.round(height), 0), BASES.length - 1)];
    const decimals = Math.min(Math.max(2 - Math.ceil(Math.log10(high - low)), 0), 20);
    return String(Number(height.toFixed(decimals)));
  }

  /** @param {import("./values.js").Heights} heights */
  #fit(heights) {
    const wanted = heights.length ? rangeOf(heights) : { low: 0, high: 10 };
    const inside = heights.every((height) => height === null || (height >= this.#range.low && height <= this.#range.high));
    /* The scale stays put under a held point, and while the first few are drawn. */
    if (this.#alphabet === "dna") this.#range = { low: 0, high: BASES.length - 1 };
    else if (this.#held < 0 && !(heights.length && heights.length < 4 && inside)) this.#range = wanted;
  }

  #draw() {
    const canvas = this.#canvas;
    const heights = heightsOfWords(this.#words, this.#alphabet);
    for (const place of this.#wildcards) heights[place] = null;
    this.#fit(heights);
    canvas.classList.toggle("editable", this.#editable);
    if (!heights.length) {
      canvas.replaceChildren(svg("text", { x: "50%", y: "53%" }, this.#editable ? "Click to draw points, or type below" : "Type letters below"));
      return;
    }
    const { low, high } = this.#range;
    const step = this.#step;
    const bottom = canvas.clientHeight - PAD_Y;
    if (heights.length > MAX_EDITED) {
      canvas.replaceChildren(svg("path", { class: "line", d: pathOf(heights, PAD_X, step, this.#range, PAD_Y, bottom) }));
      return;
    }
    /** @type {([number, number] | null)[]} */
    const points = heights.map((height, i) =>
      height === null ? null : [PAD_X + i * step, bottom - ((height - low) / (high - low)) * (bottom - PAD_Y)]);
    const known = heights.filter((height) => height !== null);
    const parents = this.#root && known.length === heights.length ? cartesianParents(known, this.#root) : [];
    canvas.replaceChildren(svg("path", { class: "line", d: pathThrough(points) }));
    for (const place of this.#wildcards) {
      const [x, width] = [PAD_X + place * step, Math.min(step * 0.8, 28)];
      canvas.append(svg("rect", { class: "wildcard", x: x - width / 2, y: PAD_Y / 2, width, height: bottom, rx: 4 }));
      if (step >= 9 * this.#words[place].length) canvas.append(svg("text", { x, y: "53%" }, this.#words[place]));
    }
    points.forEach((point, i) => {
      const parent = points[parents[i]];
      if (!point || !parent) return;
      /* It leaves the parent level, so that it runs outside the line that it spans. */
      canvas.append(svg("path", { class: "edge", d: `M${parent}Q${point[0]},${parent[1]} ${point}` }));
    });
    points.forEach((point, i) => {
      if (!point) return;
      const [cx, cy] = point;
      if (step >= 8) canvas.append(svg("circle", { cx, cy, r: Math.min(5, step / 3), class: parents[i] === -1 ? "root" : "" }));
      const inDip = [points[i - 1], points[i + 1]].every((other) => !other || other[1] < cy);
      if (step >= 9 * this.#words[i].length + 6) canvas.append(svg("text", { x: cx, y: inDip ? cy + 20 : cy - 11 }, this.#words[i]));
    });
  }
}
