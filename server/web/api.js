/** What the page adds to the client, `clients/js/shapedex.js`: a dialog for the key, and the progress of an upload. */
import { ask, byId, inputById } from "./dom.js";
import { connect } from "./shapedex.js";

/**
 * @typedef {{match: string, alphabet: string, storage: string, root: string, min_pattern?: number, dictionary?: boolean}} Settings
 * @typedef {{name: string, texts: number, symbols: number, settings: Settings, error?: {message: string}}} Collection
 * @typedef {import("./shapedex.js").Schemas} Schemas
 * @typedef {Schemas["Values"]} Sequence
 * @typedef {Schemas["TextSummary"]} TextSummary
 * @typedef {Schemas["Text"]} Text
 * @typedef {{text: string, start: number, strand?: string, distance?: number, from?: string, to?: string,
 *   mismatches?: number, left_out?: number[], values?: Sequence, before?: Sequence, after?: Sequence}} Hit
 * @typedef {{text: string, start: number, length: number, strand?: string, count?: number, text_start?: number,
 *   rotation?: number}} Part of a query, as `mems` or `scan` finds it
 * @typedef {{count: number, hits: Hit[], next: string | null}} Page
 * @typedef {(url: string, init: RequestInit) => Promise<Response>} Send
 */

const KEY = "shapedex-key";

/** @type {Promise<boolean> | null} All requests that are refused together wait for one dialog. */
let asking = null;

/** @param {string} reason */
function askForKey(reason) {
  byId("key-reason").textContent = reason;
  asking ??= ask("key-dialog").then((given) => {
    /* What a header cannot hold is no key, and would make every request throw. */
    if (given) sessionStorage.setItem(KEY, inputById("key").value.replace(/[^!-~]/g, ""));
    inputById("key").value = "";
    asking = null;
    return given;
  });
  return asking;
}

/**
 * @param {Send} send
 * @returns {Send}
 */
const withKey = (send) => (url, init) => {
  const key = sessionStorage.getItem(KEY);
  const headers = new Headers(init.headers);
  if (key) headers.set("Authorization", `Bearer ${key}`);
  return send(url, { ...init, headers });
};

/**
 * @param {Send} send
 * @returns {Send}
 */
const askingForKey = (send) => async (url, init) => {
  for (;;) {
    const tried = sessionStorage.getItem(KEY);
    const response = await withKey(send)(url, init);
    const { status } = response;
    if (status !== 401 && (status !== 403 || tried === null)) return response;
    const reason = status === 403 ? "This takes the key that allows writing."
      : tried ? "That key was not accepted." : "Ask the operator for its read key, or for its API key to write too.";
    if (sessionStorage.getItem(KEY) === tried && !(await askForKey(reason)))
      throw new Error("This needs a key. Try again, or reload the page, to enter one.");
  }
};

/**
 * Relative to the page, so that it also works under a proxy's prefix. A failure is shown at once.
 * @param {Send} send
 */
const connectBy = (send) => connect(new URL(".", location.href), { fetch: send, retries: 0 });

export const db = connectBy(askingForKey(fetch));

/** For what the user did not ask for, and which therefore never asks for a key. */
export const background = connectBy(withKey(fetch));

/** @param {string[]} segments */
export const path = (...segments) => ["v1/collections", ...segments.map(encodeURIComponent)].join("/");

/**
 * A query whose route the page chooses as it runs.
 * @param {string} url
 * @param {object} fields
 * @param {AbortSignal} signal
 */
export const runQuery = (url, fields, signal) => db.request("POST", url, { json: fields, reads: true, signal });

/**
 * @param {string} url
 * @param {Blob} file
 * @param {(share: number) => void} onProgress
 * @param {AbortSignal} [signal]
 */
export function upload(url, file, onProgress, signal) {
  /** @type {Send} Unlike fetch, this tells how much was sent. */
  const send = (target, { headers }) => new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", target);
    new Headers(headers).forEach((value, name) => request.setRequestHeader(name, value));
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onload = () => resolve(new Response(request.response || null, { status: request.status }));
    request.onerror = () => reject(new Error("The upload broke off. Check that this is a file within the server's limit."));
    request.onabort = () => reject(signal?.reason);
    signal?.throwIfAborted();
    signal?.addEventListener("abort", () => request.abort());
    request.send(file);
  });
  return connectBy(askingForKey(send)).request("POST", url, { file, signal });
}

/** @param {string} word */
const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/**
 * The key is left to a variable, so that the command can be shared.
 * @param {string} url
 * @param {object} fields
 */
export function asCurl(url, fields) {
  const key = sessionStorage.getItem(KEY) ? ' -H "Authorization: Bearer $SHAPEDEX_API_KEY"' : "";
  return `curl ${quoted(new URL(url, location.href).href)}${key} -d ${quoted(JSON.stringify(fields))}`;
}

/** Gives a function whose every call aborts the signal that it gave before. */
export function latestOnly() {
  let controller = new AbortController();
  return () => {
    controller.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
