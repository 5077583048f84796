/** Numbers as musical notes, where 60 is middle C. */

const NAMES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const NOTE = /^([A-Ga-g])([#♯b♭]{0,2})(-1|\d)$/;
const HIGHEST = 127;

/**
 * Whether a text came from MIDI, as its id tells, or has a musical key in its meta.
 * @param {import("./api.js").Text | null} text
 */
export const isTune = (text) => text !== null && text.exact && typeof text.values !== "string"
  && (/track\d+\/channel\d+(#\d+)?$/.test(text.id) || /^[A-G][#♯b♭]? (major|minor)$/.test(Object(text.meta).key));

/** @param {number | null} value */
export const isPitch = (value) => value === null || (Number.isInteger(value) && value >= 0 && value <= HIGHEST);

/** @param {number} pitch */
export const isBlackKey = (pitch) => NAMES[pitch % NAMES.length]?.length === 2;

/**
 * A value that is no pitch stays a number.
 * @param {number | null} value
 */
export const noteName = (value) =>
  (value !== null && isPitch(value) ? `${NAMES[value % NAMES.length]}${Math.floor(value / NAMES.length) - 1}` : value);

/** @param {string} word */
export function pitchOf(word) {
  const note = NOTE.exec(word);
  if (!note) return null;
  const shift = [...note[2]].reduce((sum, sign) => sum + ("#♯".includes(sign) ? 1 : -1), 0);
  return NAMES.indexOf(note[1].toUpperCase()) + shift + NAMES.length * (Number(note[3]) + 1);
}
