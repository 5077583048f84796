/** What the plot paints on its canvas: marks behind a line, a piano roll, or a track of hits along letters. */
import { isBlackKey, noteName } from "./notes.js";
import { lanesOf } from "./values.js";

/* Sizes are in CSS pixels. */
const [LETTER_ROW, LANE, LANE_GAP, ARROW, THINNEST] = [24, 10, 3, 5, 2];
const [NARROWEST_LETTER, NARROWEST_TICK, NARROWEST_NAME, LOWEST_NAME] = [7, 1.5, 24, 9];
const [KEYS_WIDTH, DOT] = [22, 4.5];

/**
 * @typedef {object} Mark a hit in the plotted text
 * @property {number} start
 * @property {number} length
 * @property {string} [strand]
 * @property {number[]} [left_out] like `wildcards`, places from its start
 * @property {number[]} [wildcards]
 * @typedef {object} Scene
 * @property {CanvasRenderingContext2D} ctx which is scaled to CSS pixels
 * @property {{left: number, top: number, width: number, height: number}} box
 * @property {(position: number) => number} x
 * @property {(height: number) => number} y
 * @property {number} start of the values
 * @property {import("./api.js").Sequence} values in view; none if they are too many
 * @property {Mark[]} marks that are in view
 * @property {string} alphabet
 */

/** @param {string} name */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

/**
 * Fills rectangles as one shape, so that a wash is no darker where they overlap.
 * @param {CanvasRenderingContext2D} ctx
 * @param {string} name of the colour
 * @param {number[][]} rectangles
 */
function fillAll(ctx, name, rectangles) {
  ctx.beginPath();
  for (const [left, top, width, height] of rectangles) ctx.rect(left, top, width, height);
  ctx.fillStyle = colour(name);
  ctx.fill();
}

/**
 * The left edge and the width of so many cells, each of which has its position in its middle.
 * @param {Scene} scene
 * @param {number} start
 * @param {number} length
 */
export const cellsAt = ({ x }, start, length) => [x(start - 0.5), Math.max(x(length) - x(0), THINNEST)];

/**
 * @param {Mark[]} marks
 * @param {"left_out" | "wildcards"} kind
 */
const positionsOf = (marks, kind) => [...new Set(marks.flatMap((mark) => (mark[kind] ?? []).map((place) => mark.start + place)))];

/** @param {Scene} scene */
export function clip({ ctx, box }) {
  ctx.beginPath();
  ctx.rect(box.left, box.top - DOT, box.width, box.height + 2 * DOT);
  ctx.clip();
}

/** @param {Scene} scene */
export function paintBehindLine(scene) {
  const { ctx, box, x, y, marks, values, start } = scene;
  clip(scene);
  fillAll(ctx, "--hit-wash", marks.map((mark) => [x(mark.start), box.top, Math.max(x(mark.length - 1) - x(0), THINNEST), box.height]));
  for (const [kind, name] of /** @type {const} */ ([["wildcards", "--quiet"], ["left_out", "--ink"]])) {
    ctx.fillStyle = colour(name);
    for (const position of positionsOf(marks, kind)) {
      const value = values[position - start];
      if (typeof value !== "number") continue;
      ctx.beginPath();
      ctx.arc(x(position), y(value), DOT, 0, 2 * Math.PI);
      ctx.fill();
    }
  }
}

/**
 * A row for each pitch, and a keyboard on their left.
 * @param {Scene} scene
 */
function paintKeys({ ctx, box, y }) {
  const row = y(0) - y(1);
  const pitches = Array.from({ length: 128 }, (_, pitch) => pitch).filter((pitch) => y(pitch) > box.top && y(pitch) < box.top + box.height);
  const [black, left] = [pitches.filter(isBlackKey), box.left - KEYS_WIDTH - 2];
  fillAll(ctx, "--page", black.map((pitch) => [box.left, y(pitch + 0.5), box.width, row]));
  fillAll(ctx, "--white-key", [[left, box.top, KEYS_WIDTH, box.height]]);
  fillAll(ctx, "--black-key", black.map((pitch) => [left, y(pitch + 0.5), KEYS_WIDTH * 0.6, row]));
  ctx.textAlign = "right";
  ctx.fillStyle = colour("--quiet");
  for (const pitch of pitches) if (pitch % 12 === 0) ctx.fillText(String(noteName(pitch)), left - 4, y(pitch));
}

/**
 * Every note is as long as the next, since a text holds no durations.
 * @param {Scene} scene
 */
export function paintRoll(scene) {
  const { ctx, box, x, y, marks, values, start } = scene;
  paintKeys(scene);
  clip(scene);
  const bands = marks.map((mark) => cellsAt(scene, mark.start, mark.length));
  ctx.globalAlpha = 0.4;
  fillAll(ctx, "--hit-wash", bands.map(([left, width]) => [left, box.top, width, box.height]));
  ctx.globalAlpha = 1;
  const colours = Array(values.length).fill(colour("--accent"));
  const [hit, wild, wrong] = ["--hit", "--quiet", "--ink"].map(colour);
  for (const mark of marks) colours.fill(hit, Math.max(mark.start - start, 0), Math.max(mark.start + mark.length - start, 0));
  for (const position of positionsOf(marks, "wildcards")) colours[position - start] = wild;
  for (const position of positionsOf(marks, "left_out")) colours[position - start] = wrong;
  const [cell, row, card] = [x(1) - x(0), Math.max(y(0) - y(1), 3), colour("--card")];
  const width = Math.max(cell - Math.min(cell / 6, 3), 1);
  ctx.font = `${LOWEST_NAME}px system-ui, sans-serif`;
  ctx.lineWidth = 1.5;
  ctx.textAlign = "center";
  [...values].forEach((pitch, i) => {
    if (typeof pitch !== "number") return;
    const hollow = colours[i] === wild;
    ctx.beginPath();
    ctx.roundRect(x(start + i) - width / 2, y(pitch) - row / 2, width, row, 2);
    [ctx.fillStyle, ctx.strokeStyle] = [hollow ? card : colours[i], colours[i]];
    ctx.fill();
    if (hollow) ctx.stroke();
    ctx.fillStyle = hollow ? colours[i] : card;
    if (width >= NARROWEST_NAME && row >= LOWEST_NAME) ctx.fillText(String(noteName(pitch)), x(start + i), y(pitch) + 0.5);
  });
}

/**
 * Letters if there is room for them, else the colours of bases, else a line.
 * @param {Scene} scene
 * @param {number} middle
 */
function paintLetters({ ctx, box, x, values, start, alphabet }, middle) {
  const cell = x(1) - x(0);
  if (!values.length || cell < (alphabet === "dna" ? NARROWEST_TICK : NARROWEST_LETTER))
    return fillAll(ctx, "--quiet", [[box.left, middle - 1, box.width, 2]]);
  const bases = new Map(alphabet === "dna" ? [..."ACGT"].map((base) => [base, colour(`--base-${base}`)]) : []);
  const other = colour(bases.size ? "--quiet" : "--ink");
  ctx.font = `600 ${Math.min(cell * 1.5, 17)}px ui-monospace, monospace`;
  ctx.textAlign = "center";
  [...values].forEach((letter, i) => {
    ctx.fillStyle = bases.get(String(letter)) ?? other;
    if (cell >= NARROWEST_LETTER) ctx.fillText(String(letter), x(start + i), middle + 1);
    else ctx.fillRect(x(start + i - 0.5), middle - LETTER_ROW / 4, cell, LETTER_ROW / 2);
  });
}

/**
 * Each hit is a bar, which in DNA points along its strand. Hits that overlap take lanes further out.
 * @param {Scene} scene
 * @param {number} middle
 * @param {boolean} reverse
 */
function paintStrand(scene, middle, reverse) {
  const { ctx, box, alphabet } = scene;
  const marks = scene.marks.filter(({ strand }) => (strand === "-") === reverse).sort((a, b) => a.start - b.start);
  const bars = marks.map((mark) => cellsAt(scene, mark.start, mark.length));
  const lanes = lanesOf(bars, Math.floor((box.height - LETTER_ROW) / 2 / (LANE + LANE_GAP)));
  const colours = { hit: colour("--hit"), wildcards: colour("--rule"), left_out: colour("--ink") };
  bars.forEach(([left, width], i) => {
    const centre = middle + (reverse ? 1 : -1) * (LETTER_ROW / 2 + LANE_GAP + LANE / 2 + lanes[i] * (LANE + LANE_GAP));
    const [top, end] = [centre - LANE / 2, reverse ? left : left + width];
    ctx.fillStyle = colours.hit;
    ctx.fillRect(left, top, width, LANE);
    if (width < 2 * ARROW) return;
    ctx.beginPath();
    for (const [across, down] of [[0, 0], [reverse ? -ARROW : ARROW, LANE / 2], [0, LANE]]) ctx.lineTo(end + across, top + down);
    if (alphabet === "dna") ctx.fill();
    for (const kind of /** @type {const} */ (["wildcards", "left_out"])) {
      ctx.fillStyle = colours[kind];
      for (const position of positionsOf([marks[i]], kind)) {
        const [from, size] = cellsAt(scene, position, 1);
        ctx.fillRect(from, top, size, LANE);
      }
    }
  });
}

/** @param {Scene} scene */
export function paintTrack(scene) {
  const { ctx, box, x, marks, alphabet } = scene;
  const middle = box.top + box.height / 2;
  ctx.textAlign = "right";
  ctx.fillStyle = colour("--quiet");
  if (alphabet === "dna") for (const [sign, side] of /** @type {const} */ ([["+", -1], ["−", 1]])) ctx.fillText(sign, box.left - 10, middle + side * 20);
  clip(scene);
  /** @param {number[]} cells */
  const behindLetters = ([left, width]) => [left, middle - LETTER_ROW / 2, width, LETTER_ROW];
  ctx.globalAlpha = 0.5;
  if (x(1) - x(0) >= NARROWEST_LETTER) fillAll(ctx, "--hit-wash", marks.map((mark) => behindLetters(cellsAt(scene, mark.start, mark.length))));
  ctx.globalAlpha = 1;
  paintLetters(scene, middle);
  for (const reverse of [false, true]) paintStrand(scene, middle, reverse);
}
