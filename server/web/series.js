/** The plot of one text, with the hits marked. It never holds more than a few thousand points, however long the text. */
import { call, latestOnly, path } from "./api.js";
import { byId, showProblem } from "./dom.js";
import { PATTERNS_IN_VIEW, firstViewLength } from "./example.js";
import { STEPS, watchGestures } from "./gestures.js";
import { Overview } from "./overview.js";
import { BASES, heightsOf } from "./values.js";
import uPlot from "./vendor/uPlot.esm.js";

const MAX_VALUES = 5000; /* a longer view shows each pixel's least and greatest */
const NARROWEST_VIEW = 12;
const KEYS_OF_BUTTONS = { "zoom-in": "+", "zoom-out": "-", "pan-left": "ArrowLeft", "pan-right": "ArrowRight", "zoom-all": "0" };

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

export class Series {
  #box = byId("series");
  #newSignal = latestOnly();
  #signal = this.#newSignal();
  #overview = new Overview((position) => this.look(position - this.#view.length / 2, this.#view.length));
  /** @type {uPlot} */
  #plot;
  #collection = "";
  #alphabet = "number";
  #letters = false;
  #shortestPattern = 1;
  /** @type {import("./api.js").TextSummary} */
  #text = { id: "", length: 0, circular: false };
  /** Not rounded, so that the many small steps of a pinch add up. */
  #view = { start: 0, length: 0 };
  #loading = false;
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
      cursor: { y: false, points: { show: false }, bind: { mousedown: () => null, dblclick: () => null } },
      scales: { x: { time: false } },
      series: [{}, line, line],
      bands: [{ series: [1, 2], fill: () => colour("--wash") }],
      axes: [
        { ...axis, size: 32, space: 110, incrs: whole, values: (_, ticks) => ticks.map((tick) => this.#labelAt(tick)) },
        { ...axis, size: 56, values: (_, ticks) => ticks.map((tick) => this.#valueLabel(tick)) },
      ],
      hooks: {
        drawAxes: [() => this.#paintMarks()],
        setCursor: [({ cursor }) => this.#describe(cursor.idx ?? null)],
      },
    }, [[], [], []], this.#box);
    new ResizeObserver(() => {
      if (this.#box.clientWidth) this.#plot.setSize({ width: this.#box.clientWidth, height: this.#box.clientHeight });
    }).observe(this.#box);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#plot.redraw(false, true));
    watchGestures(this.#plot.over, this.#box, {
      preview: (left, right) => {
        const { clientWidth: width, clientHeight: height } = this.#plot.over;
        this.#plot.setSelect({ left: left * width, top: 0, width: (right - left) * width, height }, false);
      },
      select: (left, right) => onChoose(this.#stretchBetween(left, right)),
      move: (scale, place, shift) => this.#move(scale, place, shift),
    });
    for (const [id, key] of Object.entries(KEYS_OF_BUTTONS)) byId(id).onclick = () => this.#move(STEPS[key][0], 1 / 2, STEPS[key][1]);
  }

  /**
   * @param {import("./api.js").Collection} collection
   * @param {import("./api.js").TextSummary} text
   * @param {import("./address.js").Stretch | null} chosen
   */
  show(collection, text, chosen) {
    this.#collection = collection.name;
    this.#alphabet = collection.settings.alphabet;
    this.#shortestPattern = collection.settings.min_pattern ?? 1;
    this.#text = text;
    this.#marks = { starts: [], length: 0 };
    this.#overview.show(collection, text).catch(showProblem);
    this.#signal = this.#newSignal();
    this.#loading = false;
    this.#view = { start: 0, length: firstViewLength(collection.settings, text.length) };
    if (chosen?.text === text.id) this.reveal(chosen);
    this.look(this.#view.start, this.#view.length);
  }

  /**
   * @param {number} start
   * @param {number} length
   */
  look(start, length) {
    length = this.#fitted(length);
    this.#view = { start: Math.min(Math.max(start, 0), this.#text.length - length), length };
    this.#overview.frame(this.#view);
    if (!this.#loading) this.#catchUp(this.#signal).catch(showProblem);
  }

  /**
   * Moves the view to a stretch, unless that is in it.
   * @param {import("./address.js").Stretch} stretch
   */
  reveal({ start, length }) {
    if (start >= this.#view.start && start + length <= this.#view.start + this.#view.length) return;
    this.look(start - (length * (PATTERNS_IN_VIEW - 1)) / 2, length * PATTERNS_IN_VIEW);
  }

  /**
   * @param {number[]} starts of the hits in this text
   * @param {number} length
   */
  mark(starts, length) {
    this.#marks = { starts, length };
    this.#overview.mark(starts, length);
    this.#plot.redraw(false);
  }

  /** @param {import("./address.js").Stretch | null} chosen the stretch that is the pattern */
  frame(chosen) {
    this.#chosen = chosen;
    this.#plot.redraw(false);
  }

  /** @param {number} length */
  #fitted(length) {
    return Math.min(Math.max(length, NARROWEST_VIEW), this.#text.length);
  }

  /**
   * @param {number} scale
   * @param {number} place that stays where it is, as a share of the view
   * @param {number} shift as a share of the view
   */
  #move(scale, place, shift) {
    const { start, length } = this.#view;
    const scaled = this.#fitted(length * scale);
    this.look(start + length * shift + (length - scaled) * place, scaled);
  }

  /**
   * Loads one view at a time until the plot shows the latest, since a gesture changes it faster than the server answers.
   * @param {AbortSignal} signal
   */
  async #catchUp(signal) {
    this.#loading = true;
    this.#box.ariaBusy = "true";
    try {
      for (let loaded = null; loaded !== this.#view;) {
        loaded = this.#view;
        await this.#load(Math.floor(loaded.start), Math.round(loaded.length), signal);
      }
    } finally {
      if (!signal.aborted) [this.#loading, this.#box.ariaBusy] = [false, "false"];
    }
  }

  /**
   * @param {number} start
   * @param {number} length
   * @param {AbortSignal} signal
   */
  async #load(start, length, signal) {
    const whole = length <= MAX_VALUES;
    const fields = whole ? { labels: true } : { width: Math.min(Math.max(this.#box.clientWidth, 100), MAX_VALUES) };
    const url = path(this.#collection, whole ? "texts" : "outline", this.#text.id);
    const got = await call("GET", url, { start, length, ...fields }, signal);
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
    byId("readout").textContent = index === null || height === null || height === undefined ? ""
      : `${this.#labelAt(positions[index])}: ${this.#letters ? this.#valueLabel(height) : height}`;
  }

  /**
   * @param {number} left as a share of the plot's width
   * @param {number} right
   * @returns {import("./address.js").Stretch}
   */
  #stretchBetween(left, right) {
    const { min = 0, max = 0 } = this.#plot.scales.x;
    const [start, last] = [left, right].map((place) => Math.min(Math.max(Math.round(min + place * (max - min)), 0), this.#text.length - 1));
    const length = Math.min(Math.max(last - start + 1, this.#shortestPattern), this.#text.length);
    return { text: this.#text.id, start: Math.min(start, this.#text.length - length), length };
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
    ctx.strokeStyle = colour("--accent");
    ctx.lineWidth = 1.5 * devicePixelRatio;
    ctx.stroke();
    ctx.restore();
  }
}
