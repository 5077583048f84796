/** The answer to a query: how many hits there are, and a list of the best. */
import { latestOnly, path, runQuery } from "./api.js";
import { button, byId, counted, html, messageOf } from "./dom.js";
import { Overlay } from "./overlay.js";
import { placeOf, showParts } from "./parts.js";
import { DEFAULT_MIN_LENGTH, MAX_MISMATCHES, MAX_PARTS, PAGE, contextFor, drawableHits, findsParts, markOf, requestFor } from "./query.js";
import { tileOf } from "./tile.js";

const WIDEN = " Try other texts or dates.";
/** @type {Record<string, string>} */
const ORDERS = {
  distance: "Closest first, each with its distance and what followed it.",
  mismatches: "Fewest mismatches first.",
  position: "In the order of their texts and positions.",
};

/**
 * @typedef {import("./api.js").Hit} Hit
 * @typedef {import("./query.js").Query} Query
 * @typedef {import("./parts.js").Place} Place
 */

/**
 * All the nearest hits. If they are too many to come with their values, a second request brings those of the closest.
 * @param {Query} query
 * @param {AbortSignal} signal
 * @returns {Promise<Hit[]>}
 */
async function fetchNearest(query, signal) {
  const { url, fields } = requestFor(query);
  const { hits } = await runQuery(url, fields, signal);
  const k = Math.min(drawableHits(query.length), hits.length);
  if ("context" in fields || !k) return hits;
  const drawn = await runQuery(url, { ...fields, k, context: contextFor(query.length) }, signal);
  return [...drawn.hits, ...hits.slice(k)];
}

export class Results {
  #signal = latestOnly();
  #card = byId("results-card");
  #overlay = new Overlay();
  /** @type {Hit[]} */
  #listed = [];

  /**
   * @param {(place: Place) => void} onVisit
   * @param {(length: number) => void} onShorten
   * @param {(mismatches: number) => void} onTolerate
   */
  constructor(onVisit, onShorten, onTolerate) {
    this.onVisit = onVisit;
    this.onShorten = onShorten;
    this.onTolerate = onTolerate;
  }

  /**
   * @param {Query | null} query
   * @returns {Promise<Place[]>} all the hits of a query that cannot be asked of one text, and none of any other
   */
  async show(query) {
    const signal = this.#signal();
    this.#card.ariaBusy = "true";
    try {
      if (query?.mode === "nearest") return await this.#searchNearest(query, signal);
      if (query && findsParts(query.mode)) return await this.#searchParts(query, signal);
      if (query) await this.#search(query, signal);
      else this.#reset("No pattern yet", "Drag over the plot, draw points, or type values.");
    } catch (error) {
      this.#fail(error, signal);
    } finally {
      if (!signal.aborted) this.#card.ariaBusy = "false";
    }
    return [];
  }

  /** @param {unknown} error why no query could be made */
  refuse(error) {
    this.#card.ariaBusy = "false";
    this.#fail(error, this.#signal());
  }

  /**
   * @param {unknown} error
   * @param {AbortSignal} signal
   */
  #fail(error, signal) {
    if (!signal.aborted) this.#reset("No answer", "", html("p", { class: "problem" }, messageOf(error)));
  }

  /**
   * @param {string} title
   * @param {string} note
   * @param {Node[]} advice
   */
  #reset(title, note, ...advice) {
    byId("count").textContent = title;
    byId("results-note").textContent = note;
    byId("advice").replaceChildren(...advice);
    for (const id of ["hits", "parts"]) byId(id).replaceChildren();
    byId("more-hits").hidden = true;
    this.#listed = [];
    this.#overlay.show(null, []);
  }

  /**
   * @param {Query} query
   * @param {AbortSignal} signal
   */
  async #searchNearest(query, signal) {
    const hits = await fetchNearest(query, signal);
    const room = `No ${query.fields.like ? "other " : ""}stretch of ${counted(query.length, "value")} was found.`;
    if (hits.length) this.#reset(counted(hits.length, "nearest hit"), ORDERS.distance);
    else this.#reset("No hits", room + (query.narrowed ? WIDEN : " Try a shorter pattern."));
    /** @param {number} first */
    const listFrom = (first) =>
      this.#append(query, hits.slice(first, first + PAGE), first + PAGE < hits.length ? () => listFrom(first + PAGE) : null);
    listFrom(0);
    return hits.map((hit) => markOf(query, hit));
  }

  /**
   * @param {Query} query
   * @param {AbortSignal} signal
   */
  async #searchParts(query, signal) {
    const { url, fields } = requestFor(query);
    /** @type {{mems?: import("./api.js").Part[], hits?: import("./api.js").Part[], count?: number}} */
    const { mems, hits: found = mems ?? [], count = found.length } = await runQuery(url, fields, signal);
    const parts = found.slice(0, MAX_PARTS);
    if (!count) {
      this.#reset("No hits", mems ? `No ${counted(Number(query.fields.min_length ?? DEFAULT_MIN_LENGTH), "value")} in a row occur. Try a lower Shortest match.`
        : "No whole text occurs in the pattern.");
      return [];
    }
    this.#reset(mems ? counted(count, "maximal match", "maximal matches") : counted(count, "hit"),
      `${count > parts.length ? `The first ${parts.length.toLocaleString("en")}` : "They"} are drawn along the pattern. Press one to see its text.`);
    showParts(query, parts, this.onVisit);
    return parts.map(placeOf);
  }

  /**
   * @param {Query} query
   * @param {AbortSignal} signal
   */
  async #search(query, signal) {
    const { url, fields } = requestFor(query);
    /** @type {import("./api.js").Page} */
    const page = await runQuery(url, fields, signal);
    if (!page.count) return this.#offerLooser(query, signal);
    const { storage } = query.collection.settings;
    this.#reset(counted(page.count, "hit"), storage === "full" ? ORDERS[query.sort]
      : `With storage "full", this collection would also show ${storage === "minimal" ? "where they are" : "their values"}.`);
    /** @param {import("./api.js").Page} page */
    const list = ({ hits, next }) => this.#append(query, hits, next === null ? null
      : () => runQuery(url, { ...fields, cursor: next }, signal).then(list, (error) => this.#fail(error, signal)));
    if (page.hits) list(page);
  }

  /**
   * @param {Query} query
   * @param {AbortSignal} signal
   */
  async #offerLooser(query, signal) {
    const { mismatches = 0, wildcards } = query.fields;
    /* The search for a suffix does not go with tolerant matching. */
    if (mismatches || wildcards || query.mode === "interval") this.#reset("No hits", query.narrowed ? WIDEN : "");
    else await this.#offerShorter(query, signal);
    if (query.collection.settings.storage === "full" && mismatches < MAX_MISMATCHES)
      byId("advice").append(button(() => this.onTolerate(mismatches + 1), {}, `Allow ${counted(mismatches + 1, "mismatch", "mismatches")}`));
  }

  /**
   * @param {Query} query
   * @param {AbortSignal} signal
   */
  async #offerShorter({ collection, fields, narrowed }, signal) {
    const shortest = collection.settings.min_pattern;
    const { count, length } = await runQuery(path(collection.name, "count"), { ...fields, min_count: 1 }, signal).catch((error) => {
      /* Only a suffix below min_pattern might have hits. */
      if (shortest && error.code === "unsupported") return { count: 0 };
      throw error;
    });
    if (!count) {
      return this.#reset("No hits", shortest ? `Not even its last ${counted(shortest, "value")} have one, and this collection takes no fewer.`
        : `Not even its last value has one.${narrowed ? WIDEN : "match" in fields ? " Try a looser match." : ""}`);
    }
    const part = length === 1 ? "Its last value has" : `Its last ${length} values have`;
    this.#reset("No hits", `${part} ${counted(count, "hit")}.`,
      button(() => this.onShorten(length), { class: "primary" }, `Search for the last ${counted(length, "value")}`));
  }

  /**
   * @param {Query} query
   * @param {Hit[]} hits
   * @param {(() => void) | null} listMore
   */
  #append(query, hits, listMore) {
    for (const hit of hits) {
      const tile = tileOf(hit, query, () => this.onVisit(markOf(query, hit)));
      tile.onpointerenter = tile.onfocus = () => this.#overlay.highlight(hit);
      tile.onpointerleave = tile.onblur = () => this.#overlay.highlight(null);
      byId("hits").append(html("li", {}, tile));
    }
    this.#listed.push(...hits);
    this.#overlay.show(query, this.#listed);
    const more = byId("more-hits");
    more.hidden = !listMore;
    more.onclick = () => {
      more.onclick = null;
      listMore?.();
    };
  }
}
