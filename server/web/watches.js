/** The watches of a collection, and their latest events, which are listed as they arrive. */
import { background, db, latestOnly } from "./api.js";
import { button, byId, counted, html, messageOf, showProblem } from "./dom.js";
import { repeat } from "./live.js";
import { rounded } from "./tile.js";

const [LISTED_WATCHES, LISTED_EVENTS] = [30, 100];
const [PAGE, WAIT_SECONDS, REST_MILLISECONDS] = [10000, 25, 100];

/**
 * @typedef {{name: string, pattern: import("./api.js").Sequence, match?: string, max_distance?: number}} Watch
 * @typedef {import("./api.js").Hit & {id: string, watch: string}} WatchEvent
 */

/** @param {Watch} watch */
const lengthOf = ({ pattern }) => [...pattern].length;

export class Watches {
  #newSignal = latestOnly();
  #signal = this.#newSignal();
  #collection = "";
  /** @type {Map<string, Watch>} */
  #watches = new Map();
  /** Those that had events, and were not found when the watches were listed again. */
  #deleted = new Set();
  #after = "";

  /** @param {(place: import("./parts.js").Place) => void} onVisit */
  constructor(onVisit) {
    this.onVisit = onVisit;
  }

  /** @param {string} collection none if it is empty */
  show(collection) {
    if (collection === this.#collection) return;
    [this.#collection, this.#after, this.#signal] = [collection, "", this.#newSignal()];
    this.#deleted.clear();
    byId("events").replaceChildren();
    this.#showWatches([]);
    if (collection) repeat((signal) => this.#takeEvents(signal), this.#signal);
  }

  /**
   * Makes a watch under the first name that is free.
   * @param {string} stem of the name
   * @param {object} fields
   */
  async add(stem, fields) {
    await this.#listWatches(this.#signal);
    let number = 1;
    while (this.#watches.has(`${stem}-${number}`) || this.#deleted.has(`${stem}-${number}`)) number++;
    await db.collection(this.#collection).putWatch(`${stem}-${number}`, fields, { signal: this.#signal });
    await this.#listWatches(this.#signal);
    byId("watches-card").scrollIntoView({ block: "nearest" });
  }

  /** @param {string} name */
  async #remove(name) {
    await db.collection(this.#collection).deleteWatch(name, { signal: this.#signal });
    this.#deleted.add(name);
    await this.#listWatches(this.#signal);
  }

  /** @param {AbortSignal} signal */
  async #listWatches(signal) {
    this.#showWatches(await background.collection(this.#collection).watches({}, { signal }));
  }

  /** @param {Watch[]} watches */
  #showWatches(watches) {
    this.#watches = new Map(watches.map((watch) => [watch.name, watch]));
    const more = watches.length - LISTED_WATCHES;
    byId("watches").replaceChildren(...watches.slice(0, LISTED_WATCHES).map((watch) => this.#watchItem(watch)),
      more > 0 ? html("li", { class: "quiet" }, `and ${more.toLocaleString("en")} more`) : "");
    this.#showCard();
  }

  #showCard() {
    const hasEvents = byId("events").childElementCount > 0;
    byId("watches-card").hidden = !hasEvents && !this.#watches.size;
    byId("events-note").textContent = hasEvents ? "The latest events come first. Press one to see it in the plot."
      : "No event yet. Each hit among the values that arrive from now on makes one.";
  }

  /** @param {Watch} watch */
  #watchItem(watch) {
    const { name, max_distance: distance } = watch;
    const facts = `${counted(lengthOf(watch), "value")}${distance === undefined ? "" : `, within ${rounded(distance)}`}`;
    return html("li", {}, html("strong", {}, name), html("span", { class: "quiet" }, facts),
      button(() => this.#remove(name).catch(showProblem), { "aria-label": `Delete the watch ${name}`, title: "Delete this watch" }, "×"));
  }

  /** @param {WatchEvent} event */
  #eventItem({ watch, text, start, from, to, strand, mismatches, distance }) {
    const known = this.#watches.get(watch);
    const facts = [from ? `${from} to ${to}` : `at ${start.toLocaleString("en")}`, strand && `strand ${strand}`,
      mismatches !== undefined && counted(mismatches, "mismatch", "mismatches"), distance !== undefined && `distance ${rounded(distance)}`];
    return html("li", {}, button(() => this.onVisit({ text, start, length: known ? lengthOf(known) : 1 }), { title: `${watch}: ${text} at ${start}` },
      html("strong", {}, watch), html("span", { class: "name" }, text), html("span", { class: "quiet" }, facts.filter(Boolean).join(" · "))));
  }

  /** @param {AbortSignal} signal */
  async #takeEvents(signal) {
    const after = this.#after;
    /** @type {{events: WatchEvent[], last: string}} */
    const { events, last } = await background.collection(this.#collection)
      .eventPage({ limit: PAGE, ...(after && { after, wait: WAIT_SECONDS }) }, { signal })
      .catch((error) => {
        if (signal.aborted) throw error;
        byId("events-note").textContent = messageOf(error);
        /* Events were dropped, or the collection was made anew. */
        if (error.code === "cursor_expired") this.#after = "";
        throw error;
      });
    const latest = events.slice(-LISTED_EVENTS).reverse();
    const unknown = latest.map(({ watch }) => watch).filter((name) => !this.#watches.has(name) && !this.#deleted.has(name));
    if (!after || unknown.length) await this.#listWatches(signal);
    for (const name of unknown) if (!this.#watches.has(name)) this.#deleted.add(name);
    this.#after = last;
    const list = byId("events");
    if (!after) list.replaceChildren();
    list.prepend(...latest.map((event) => this.#eventItem(event)));
    while (list.childElementCount > LISTED_EVENTS) list.lastElementChild?.remove();
    this.#showCard();
    return events.length === PAGE ? 0 : REST_MILLISECONDS;
  }
}
