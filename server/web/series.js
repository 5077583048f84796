/** The plot of one text, with the hits marked. It never holds more than a few thousand points, however long the text. */
import { db, latestOnly } from "./api.js";
import { byId, showProblem } from "./dom.js";
import { PATTERNS_IN_VIEW, firstViewLength } from "./example.js";
import { STEPS, watchGestures } from "./gestures.js";
import { isPitch, isTune, noteName } from "./notes.js";
import { Overview } from "./overview.js";
import { cellsAt, clip, colour, paintBehindLine, paintRoll, paintTrack } from "./painters.js";
import { heightsOf } from "./values.js";
import uPlot from "./vendor/uPlot.esm.js";

const MAX_VALUES = 5000; /* a longer view shows each pixel's least and greatest */
const NARROWEST_VIEW = 12;
const KEYS_OF_BUTTONS = { "zoom-in": "+", "zoom-out": "-", "pan-left": "ArrowLeft", "pan-right": "ArrowRight", "zoom-all": "0" };
const FEWEST_KEYS = 14;
const PAINTERS = { line: paintBehindLine, roll: paintRoll, track: paintTrack };

export class Series {
  #box = byId("series");
  #newSignal = latestOnly();
  #signal = this.#newSignal();
  #overview = new Overview((position) => this.look(position - this.#view.length / 2, this.#view.length));
  /** @type {uPlot} */
  #plot;
  #collection = "";
  #alphabet = "number";
  #tune = false;
  /** @type {keyof PAINTERS} */
  #style = "line";
  #shortestPattern = 1;
  /** @type {import("./api.js").TextSummary} */
  #text = { id: "", length: 0, circular: false };
  /** Not rounded, so that the many small steps of a pinch add up. */
  #view = { start: 0, length: 0 };
  #loading = false;
  #growing = false;
  /** @type {{start: number, values: import("./api.js").Sequence, labels: string[]}} */
  #loaded = { start: 0, values: [], labels: [] };
  /** @type {import("./painters.js").Mark[]} */
  #marks = [];
  /** @type {import("./address.js").Stretch | null} */
  #chosen = null;

  /** @param {(stretch: import("./address.js").Stretch) => void} onChoose */
  constructor(onChoose) {
    /** @param {string} name */
    const ofLine = (name) => () => (this.#style === "line" ? colour(name) : "transparent");
    const line = { stroke: ofLine("--accent"), width: 1.25, points: { fill: ofLine("--card") } };
    const axis = { stroke: () => colour("--quiet"), grid: { stroke: ofLine("--rule"), width: 1 }, ticks: { show: false } };
    const whole = [1, 2, 5].flatMap((first) => Array.from({ length: 10 }, (_, power) => first * 10 ** power)).sort((a, b) => a - b);
    this.#plot = new uPlot({
      width: 600,
      height: 190,
      legend: { show: false },
      cursor: { y: false, points: { show: false }, bind: { mousedown: () => null, dblclick: () => null } },
      scales: {
        x: { time: false, range: (_, min, max) => (this.#style === "line" && min < max ? [min, max] : [min - 0.5, max + 0.5]) },
        y: { range: (_, min, max) => this.#heightsShown(min, max) },
      },
      series: [{}, line, line],
      bands: [{ series: [1, 2], fill: ofLine("--wash") }],
      axes: [
        { ...axis, size: 32, space: 110, incrs: whole, values: (_, ticks) => ticks.map((tick) => this.#labelAt(tick)) },
        { ...axis, size: 56, values: (_, ticks) => ticks.map((tick) => this.#valueLabel(tick)) },
      ],
      hooks: {
        drawAxes: [() => this.#paint()],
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
    byId("follow").onclick = () => this.look(this.#text.length, this.#view.length);
  }

  /**
   * @param {import("./api.js").Collection} collection
   * @param {import("./api.js").Text} text
   * @param {import("./address.js").Stretch | null} chosen
   */
  show(collection, text, chosen) {
    this.#collection = collection.name;
    this.#alphabet = collection.settings.alphabet;
    this.#shortestPattern = collection.settings.min_pattern ?? 1;
    this.#text = text;
    this.#tune = isTune(text);
    this.#marks = [];
    this.#overview.show(collection, text).catch(showProblem);
    this.#signal = this.#newSignal();
    this.#loading = this.#growing = false;
    this.#view = { start: 0, length: firstViewLength(collection.settings, text) };
    if (chosen?.text === text.id) this.reveal(chosen);
    this.look(this.#view.start, this.#view.length);
  }

  /**
   * Shows the same text with another length. A view of all of it stays so, and one of its end moves along.
   * @param {import("./api.js").Collection} collection
   * @param {import("./api.js").TextSummary} text
   */
  grow(collection, text) {
    const { start, length } = this.#view;
    const [whole, atEnd] = [length >= this.#text.length, this.#showsEnd()];
    [this.#text, this.#growing] = [text, true];
    const drawn = this.#overview.redraw(collection, text);
    this.look(atEnd ? text.length : start, whole ? text.length : length);
    return drawn;
  }

  #showsEnd() {
    return this.#view.start + this.#view.length > this.#text.length - 1;
  }

  /**
   * @param {number} start
   * @param {number} length
   */
  look(start, length) {
    length = this.#fitted(length);
    this.#view = { start: Math.min(Math.max(start, 0), this.#text.length - length), length };
    this.#overview.frame(this.#view);
    byId("follow").hidden = !this.#growing || this.#showsEnd();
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

  /** @param {import("./painters.js").Mark[]} marks the hits in this text */
  mark(marks) {
    this.#marks = marks;
    this.#overview.mark(marks);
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
    /** @type {Partial<import("./api.js").Text & import("./api.js").Schemas["Outline"]>} */
    const got = await db.collection(this.#collection)[whole ? "getText" : "outline"](this.#text.id, { start, length, ...fields }, { signal });
    const [high, low] = [got.max ?? got.values ?? [], got.min ?? []].map((values) => heightsOf(values, this.#alphabet));
    const notes = this.#tune && whole && high.every(isPitch);
    this.#style = typeof (got.max ?? got.values) === "string" ? "track" : notes ? "roll" : "line";
    this.#loaded = { start, values: got.values ?? [], labels: got.labels ?? [] };
    this.#plot.setData([high.map((_, i) => start + Math.floor((length * i) / high.length)), high, high.map((_, i) => low[i] ?? null)]);
    this.#box.dataset.style = this.#style;
  }

  /**
   * @param {number | null} min
   * @param {number | null} max
   * @returns {[number | null, number | null]}
   */
  #heightsShown(min, max) {
    if (min === null || max === null) return [0, 1];
    if (this.#style !== "roll") return uPlot.rangeNum(min, max, 0.1, true);
    const spare = Math.max(Math.ceil((FEWEST_KEYS - (max - min + 1)) / 2), 1) + 0.5;
    return [min - spare, max + spare];
  }

  /** @param {number} position */
  #labelAt(position) {
    return this.#loaded.labels[position - this.#loaded.start] || position.toLocaleString("en");
  }

  /** @param {number} height */
  #valueLabel(height) {
    return this.#style === "line" ? height.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 6 }) : "";
  }

  /** @param {number | null} index */
  #describe(index) {
    const [positions, heights] = this.#plot?.data ?? [];
    const height = index === null ? null : heights[index] ?? null;
    const value = index !== null && this.#style === "track" ? [...this.#loaded.values][index] ?? "" : this.#tune ? noteName(height) : height;
    byId("readout").textContent = index === null || value === null ? "" : `${this.#labelAt(positions[index])}${value === "" ? "" : ": "}${value}`;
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

  /**
   * Those of the marks that are in view. One that runs over the end of a circular text goes on at its start.
   * @param {import("./painters.js").Mark[]} marks
   */
  #inView(marks) {
    const { min = 0, max = 0 } = this.#plot.scales.x;
    return marks.flatMap((mark) => (mark.start + mark.length > this.#text.length ? [mark, { ...mark, start: mark.start - this.#text.length }] : mark))
      .filter(({ start, length }) => start <= max && start + length > min);
  }

  #paint() {
    const plot = this.#plot;
    if (!plot?.data[0].length) return;
    const { ctx, bbox } = plot;
    const [left, top, width, height] = [bbox.left, bbox.top, bbox.width, bbox.height].map((size) => size / uPlot.pxRatio);
    /** @type {import("./painters.js").Scene} */
    const scene = {
      ...this.#loaded,
      ctx,
      box: { left, top, width, height },
      x: (position) => left + plot.valToPos(position, "x"),
      y: (value) => top + plot.valToPos(value, "y"),
      marks: this.#inView(this.#marks),
      alphabet: this.#alphabet,
    };
    ctx.save();
    ctx.scale(uPlot.pxRatio, uPlot.pxRatio);
    Object.assign(ctx, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
    PAINTERS[this.#style](scene);
    clip(scene);
    Object.assign(ctx, { strokeStyle: colour("--accent"), lineWidth: 1.5 });
    /* A line runs from the middle of its first cell to that of its last. */
    const inset = this.#style === "line" ? 0.5 : 0;
    for (const { start, length } of this.#inView(this.#chosen?.text === this.#text.id ? [this.#chosen] : [])) {
      const [from, size] = cellsAt(scene, start + inset, length - 2 * inset);
      ctx.strokeRect(from, top, size, height);
    }
    ctx.restore();
  }
}
