/** The plot of one text, with the hits marked. It never holds more than a few thousand points, however long the text. */
import { call, latestOnly, path } from "./api.js";
import { byId, counted, showProblem } from "./dom.js";
import { BASES, heightsOf } from "./values.js";
import uPlot from "./vendor/uPlot.esm.js";

const MAX_VALUES = 5000; /* a longer view shows each pixel's least and greatest */
const LONGEST_DRAG = 300; /* a longer one zooms */
const NARROWEST_VIEW = 12;

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

export class Series {
  #box = byId("series");
  #signal = latestOnly();
  /** @type {uPlot} */
  #plot;
  #collection = "";
  #alphabet = "number";
  #letters = false;
  #shortestPattern = 1;
  /** @type {import("./api.js").TextSummary} */
  #text = { id: "", length: 0, circular: false };
  #view = { start: 0, length: 0 };
  #labels = { start: 0, list: /** @type {string[]} */ ([]) };
  #marks = { starts: /** @type {number[]} */ ([]), length: 0 };
  /** @type {import("./address.js").Stretch | null} */
  #chosen = null;

  /** @param {(stretch: import("./address.js").Stretch) => void} onChoose */
  constructor(onChoose) {
    const line = { stroke: () => colour("--accent"), width: 1.25, points: { fill: () => colour("--card") } };
    const axis = { stroke: () => colour("--quiet"), grid: { stroke: () => colour("--rule"), width: 1 }, ticks: { show: false } };
    const whole = [1, 2, 5].flatMap((first) => Array.from({ length: 10 }, (_, power) => first * 10 ** power)).sort((a, b) => a - b);
    this.#plot = new uPlot({
      width: 600,
      height: 190,
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { setScale: false } },
      scales: { x: { time: false } },
      series: [{}, line, line],
      bands: [{ series: [1, 2], fill: () => colour("--wash") }],
      axes: [
        { ...axis, size: 32, space: 110, incrs: whole, values: (_, ticks) => ticks.map((tick) => this.#labelAt(tick)) },
        { ...axis, size: 56, values: (_, ticks) => ticks.map((tick) => this.#valueLabel(tick)) },
      ],
      hooks: {
        drawAxes: [() => this.#paintMarks()],
        setSelect: [() => this.#takeDrag(onChoose)],
        setCursor: [({ cursor }) => this.#describe(cursor.idx ?? null)],
      },
    }, [[], [], []], this.#box);
    new ResizeObserver(() => {
      if (this.#box.clientWidth) this.#plot.setSize({ width: this.#box.clientWidth, height: this.#box.clientHeight });
    }).observe(this.#box);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#plot.redraw(false, true));
    byId("zoom-in").onclick = () => this.#move(1 / 3, 0);
    byId("zoom-out").onclick = () => this.#move(3, 0);
    byId("pan-left").onclick = () => this.#move(1, -1 / 2);
    byId("pan-right").onclick = () => this.#move(1, 1 / 2);
    byId("zoom-all").onclick = () => this.look(0, this.#text.length);
    this.#describe(null);
  }

  /**
   * @param {import("./api.js").Collection} collection
   * @param {import("./api.js").TextSummary} text
   */
  show(collection, text) {
    this.#collection = collection.name;
    this.#alphabet = collection.settings.alphabet;
    this.#shortestPattern = collection.settings.min_pattern ?? 1;
    this.#text = text;
    this.#marks = { starts: [], length: 0 };
    this.look(0, text.length);
  }

  /**
   * @param {number} start
   * @param {number} length
   */
  look(start, length) {
    length = Math.min(Math.max(Math.round(length), NARROWEST_VIEW), this.#text.length);
    this.#view = { start: Math.min(Math.max(Math.round(start), 0), this.#text.length - length), length };
    this.#load().catch(showProblem);
  }

  /**
   * @param {number[]} starts of the hits in this text
   * @param {number} length
   * @param {import("./address.js").Stretch | null} chosen
   */
  mark(starts, length, chosen) {
    this.#marks = { starts, length };
    this.#chosen = chosen;
    this.#plot.redraw(false);
  }

  /**
   * @param {number} scale
   * @param {number} shift as a share of the view
   */
  #move(scale, shift) {
    const { start, length } = this.#view;
    this.look(start + length * (shift + (1 - scale) / 2), length * scale);
  }

  async #load() {
    const { start, length } = this.#view;
    const whole = length <= MAX_VALUES;
    const fields = whole ? { labels: true } : { width: Math.min(Math.max(this.#box.clientWidth, 100), MAX_VALUES) };
    const url = path(this.#collection, whole ? "texts" : "outline", this.#text.id);
    const got = await call("GET", url, { start, length, ...fields }, this.#signal());
    const [high, low] = [got.max ?? got.values, got.min ?? []].map((values) => heightsOf(values, this.#alphabet));
    this.#letters = typeof (got.max ?? got.values) === "string";
    this.#labels = { start, list: got.labels ?? [] };
    this.#plot.setData([high.map((_, i) => start + Math.floor((length * i) / high.length)), high, high.map((_, i) => low[i] ?? null)]);
  }

  /** @param {number} position */
  #labelAt(position) {
    return this.#labels.list[position - this.#labels.start] || position.toLocaleString("en");
  }

  /** @param {number} height */
  #valueLabel(height) {
    if (!this.#letters) return height.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 6 });
    if (this.#alphabet === "dna") return BASES[height] ?? "";
    return Number.isInteger(height) && height >= 0 && height <= 0x10ffff ? String.fromCodePoint(height) : "";
  }

  /** @param {number | null} index */
  #describe(index) {
    const [positions, heights] = this.#plot?.data ?? [];
    const height = index === null ? null : heights[index];
    byId("series-hint").textContent = index === null || height === null || height === undefined
      ? `Drag over the plot to make a pattern. A drag of more than ${counted(LONGEST_DRAG, "value")} zooms in.`
      : `${this.#labelAt(positions[index])}: ${this.#letters ? this.#valueLabel(height) : height}`;
  }

  /** @param {(stretch: import("./address.js").Stretch) => void} onChoose */
  #takeDrag(onChoose) {
    const plot = this.#plot;
    const { left, width } = plot.select;
    if (width < 2) return;
    const [start, last] = [left, left + width].map((x) => Math.min(Math.max(Math.round(plot.posToVal(x, "x")), 0), this.#text.length - 1));
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (last - start >= LONGEST_DRAG) return this.look(start, last - start + 1);
    const length = Math.min(Math.max(last - start + 1, this.#shortestPattern), this.#text.length);
    onChoose({ text: this.#text.id, start: Math.min(start, this.#text.length - length), length });
  }

  /** A hit that runs over the end of a circular text goes on at its start. */
  #paintMarks() {
    const { ctx, bbox } = this.#plot;
    /**
     * @param {number} start
     * @param {number} length
     */
    const addBand = (start, length) => {
      for (const first of start + length > this.#text.length ? [start, start - this.#text.length] : [start]) {
        const [left, right] = [first, first + length - 1].map((position) => this.#plot.valToPos(position, "x", true));
        ctx.rect(left, bbox.top, Math.max(right - left, 2 * devicePixelRatio), bbox.height);
      }
    };
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.beginPath();
    for (const start of this.#marks.starts) addBand(start, this.#marks.length);
    ctx.fillStyle = colour("--hit-wash");
    ctx.fill();
    ctx.beginPath();
    if (this.#chosen?.text === this.#text.id) addBand(this.#chosen.start, this.#chosen.length);
    ctx.strokeStyle = colour("--hit");
    ctx.lineWidth = 1.5 * devicePixelRatio;
    ctx.stroke();
    ctx.restore();
  }
}
