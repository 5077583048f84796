/** The fields that say how and where to search. Most have the id of the member of the state that they show. */
import { byId, find, inputById } from "./dom.js";
import { isTune } from "./notes.js";
import { DEFAULT_K, DEFAULT_MIN_LENGTH, MAX_MISMATCHES, findsParts, modeOf, offers, toleranceOf } from "./query.js";

const TICKED = /** @type {const} */ (["strands", "apart", "raw", "wildcards"]);
const NUMBERS = /** @type {const} */ (["k", "resample", "warp", "mismatches", "min_length"]);
const WRITTEN = /** @type {const} */ ({ texts: "in-texts", where: "where", from: "from", to: "to" });

/** @type {Record<string, string>} */
const MEANINGS = {
  nearest: "What looks most like it.",
  shape: "The same Cartesian tree, which the arcs show.",
  order: "Every pair of values compares alike.",
  interval: "The same steps, at any level: a tune in any key.",
  exact: "The same values.",
  mems: "The longest parts of the pattern that occur.",
  scan: "The texts that occur in the pattern.",
};
/** These modes are left out, rather than greyed, where they do not apply. */
const SPECIAL = ["interval", "mems", "scan"];
/** @type {Record<string, string>} */
const WILDCARDS = { number: "NA is any value", dna: "N is any base; with Exact, R, Y and the like work too", protein: "X is any residue" };
const sortChoice = () => find("sort", HTMLSelectElement);

/** @param {(changes: Partial<import("./address.js").State>) => void} onChange */
export function watchControls(onChange) {
  /**
   * @param {string} id
   * @param {string} member
   * @param {(input: HTMLInputElement) => string | number | boolean} read
   */
  const watch = (id, member, read) => {
    const input = inputById(id);
    input.onchange = () => input.reportValidity() && onChange({ [member]: read(input) });
  };
  for (const name of TICKED) watch(name, name, (input) => input.checked);
  for (const name of NUMBERS) watch(name, name, (input) => input.valueAsNumber || 0);
  for (const [name, id] of Object.entries(WRITTEN)) watch(id, name, (input) => (name === "texts" ? input.value : input.value.trim()));
  /* A click, unlike a change, also comes from the mode that is only suggested. Arrow keys click too. */
  byId("match").onclick = ({ target }) => target instanceof HTMLInputElement && onChange({ match: target.value });
  byId("match-exactly").onclick = () => onChange({ match: "exact" });
  sortChoice().onchange = () => onChange({ sort: sortChoice().value });
  inputById("k").placeholder = String(DEFAULT_K);
  inputById("min_length").placeholder = String(DEFAULT_MIN_LENGTH);
  inputById("mismatches").max = String(MAX_MISMATCHES);
}

/**
 * Leaves a field alone while its member stays the same, since the user may be typing in it.
 * @param {string} id
 * @param {string | number} value
 */
function fill(id, value) {
  const input = inputById(id);
  const text = String(value || "");
  if (input.dataset.shown !== text) input.value = input.dataset.shown = text;
}

/**
 * Shows the fields that apply to this collection and mode. Those of dates and meta need a text that has them.
 * @param {import("./address.js").State} state
 * @param {import("./api.js").Collection} collection
 * @param {import("./api.js").Text | null} text
 */
export function showControls(state, { settings, texts }, text) {
  const mode = modeOf(state, settings);
  for (const choice of byId("match").querySelectorAll("input")) {
    choice.checked = choice.value === mode;
    choice.disabled = !offers(settings, choice.value);
    choice.parentElement?.toggleAttribute("hidden", choice.disabled && SPECIAL.includes(choice.value));
  }
  const { offered, mismatches, wildcards, sorts, sort } = toleranceOf(state, settings);
  for (const option of sortChoice().options) option.disabled = !sorts.includes(option.value);
  sortChoice().value = sort;
  byId("wildcards-meaning").textContent = WILDCARDS[settings.alphabet] ?? "";
  byId("meaning").textContent = MEANINGS[mode];
  for (const name of TICKED) inputById(name).checked = state[name];
  for (const name of NUMBERS) fill(name, state[name]);
  for (const name of /** @type {(keyof WRITTEN)[]} */ (Object.keys(WRITTEN))) fill(WRITTEN[name], state[name]);
  const whole = !findsParts(mode);
  const located = whole && settings.storage !== "minimal";
  const applies = {
    "nearest-options": mode === "nearest",
    "tolerant-options": offered,
    "wildcards-label": settings.alphabet in WILDCARDS,
    "sort-label": offered,
    watch: whole,
    "mems-options": mode === "mems",
    "shape-note": mode === "shape" && state.match !== mode && ["dna", "protein"].includes(settings.alphabet) && (state.pattern || state.like),
    "match-exactly": offers(settings, "exact"),
    "sketch-box": whole || settings.alphabet === "number",
    "left-out-key": mismatches,
    "wildcard-key": wildcards,
    "overlay-card": whole && offers(settings, "nearest"),
    "k-label": mode === "nearest",
    "strands-label": settings.alphabet === "dna",
    "apart-label": located,
    "texts-choice": (whole && state.texts) || (located && texts > 1),
    "dates-choice": (whole && (state.from || state.to)) || (located && text?.labels && !isTune(text)),
    "where-label": (whole && state.where) || (located && text?.meta),
  };
  for (const [id, shown] of Object.entries(applies)) byId(id).hidden = !shown;
  find("distance-options", HTMLDetailsElement).open ||= state.raw || state.warp > 0;
}
