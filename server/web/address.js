/** What the page shows, kept in the address so that it can be shared and reloaded. */

/**
 * @typedef {{text: string, start: number, length: number}} Stretch
 * @typedef {object} State
 * @property {string} collection
 * @property {string} text the one that is plotted
 * @property {string} pattern as it was typed or drawn
 * @property {Stretch | null} like a stretch of a text, in place of `pattern`
 * @property {string} match the mode that the user picked, if any: a kind of match, "nearest", "mems" or "scan"
 * @property {string} suggested the mode that suits the last drag, which holds until the user picks one
 * @property {boolean} strands
 * @property {boolean} apart
 * @property {boolean} wildcards
 * @property {string} sort the order that the user picked, if any
 * @property {number} k like the other numbers, 0 unless it is given
 * @property {number} resample the length to which the pattern is stretched
 * @property {number} warp
 * @property {number} mismatches
 * @property {number} min_length
 * @property {boolean} raw whether distances are taken without normalising
 * @property {string} texts patterns of ids, between commas
 * @property {string} where pairs such as `sector=tech`, between commas
 * @property {string} from
 * @property {string} to
 */

/**
 * @param {string} address the part after the "#"
 * @returns {State}
 */
function stateOf(address) {
  const fields = new URLSearchParams(address);
  /** @param {string} name */
  const string = (name) => fields.get(name) ?? "";
  /** @param {string} name */
  const number = (name) => Number(fields.get(name)) || 0;
  return {
    collection: string("collection"),
    text: string("text"),
    pattern: string("pattern"),
    like: string("like") ? { text: string("like"), start: number("start"), length: number("length") } : null,
    match: string("match"),
    suggested: string("suggested"),
    strands: fields.has("strands"),
    apart: fields.has("apart"),
    wildcards: fields.has("wildcards"),
    sort: string("sort"),
    k: number("k"),
    resample: number("resample"),
    warp: number("warp"),
    mismatches: number("mismatches"),
    min_length: number("min_length"),
    raw: fields.has("raw"),
    texts: string("texts"),
    where: string("where"),
    from: string("from"),
    to: string("to"),
  };
}

export const BLANK = stateOf("");

export const readAddress = () => stateOf(location.hash.slice(1));

/** @param {State} state */
export function writeAddress({ like, ...rest }) {
  const fields = new URLSearchParams();
  for (const [name, value] of Object.entries(rest)) if (value) fields.set(name, String(value));
  if (like) {
    fields.set("like", like.text);
    fields.set("start", String(like.start));
    fields.set("length", String(like.length));
  }
  history.replaceState(null, "", `#${fields}`);
}
