/** The fields that say how and where to search. Most have the id of the member of the state that they show. */
import { byId, find, inputById } from "./dom.js";
import { DEFAULT_K, modeOf, offers } from "./query.js";

const TICKED = /** @type {const} */ (["strands", "apart", "raw"]);
const NUMBERS = /** @type {const} */ (["k", "resample", "warp"]);
const WRITTEN = /** @type {const} */ ({ texts: "in-texts", where: "where", from: "from", to: "to" });

/** @type {Record<string, string>} */
const MEANINGS = {
  nearest: "What looks most like it.",
  shape: "The same Cartesian tree, which the arcs show.",
  order: "Every pair of values compares alike.",
  exact: "The same values.",
};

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
  inputById("k").placeholder = String(DEFAULT_K);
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
  }
  byId("meaning").textContent = MEANINGS[mode];
  for (const name of TICKED) inputById(name).checked = state[name];
  for (const name of NUMBERS) fill(name, state[name]);
  for (const name of /** @type {(keyof WRITTEN)[]} */ (Object.keys(WRITTEN))) fill(WRITTEN[name], state[name]);
  const located = settings.storage !== "minimal";
  const applies = {
    "nearest-options": mode === "nearest",
    "k-label": mode === "nearest",
    "strands-label": settings.alphabet === "dna",
    "apart-label": located,
    "texts-choice": state.texts || (located && texts > 1),
    "dates-choice": state.from || state.to || (located && text?.labels),
    "where-label": state.where || (located && text?.meta),
  };
  for (const [id, shown] of Object.entries(applies)) byId(id).hidden = !shown;
  find("distance-options", HTMLDetailsElement).open ||= state.raw || state.warp > 0;
}
