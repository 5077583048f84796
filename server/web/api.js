/** The server's public interface, with the key if it wants one. */
import { ask, byId, inputById } from "./dom.js";

/**
 * @typedef {{match: string, alphabet: string, storage: string, root: string, min_pattern?: number, dictionary?: boolean}} Settings
 * @typedef {{name: string, texts: number, symbols: number, settings: Settings, error?: {message: string}}} Collection
 * @typedef {string | (number | null)[]} Sequence
 * @typedef {{id: string, length: number, circular: boolean}} TextSummary
 * @typedef {TextSummary & {values: Sequence, exact: boolean, labels?: string[], meta?: unknown}} Text
 * @typedef {{text: string, start: number, strand?: string, distance?: number, from?: string, to?: string,
 *   mismatches?: number, left_out?: number[], values?: Sequence, before?: Sequence, after?: Sequence}} Hit
 * @typedef {{text: string, start: number, length: number, strand?: string, count?: number, text_start?: number,
 *   rotation?: number}} Part of a query, as `mems` or `scan` finds it
 * @typedef {{count: number, hits: Hit[], next: string | null}} Page
 * @typedef {{status: number, body: any}} Reply
 */

const KEY = "shapedex-key";
const UNREACHABLE = "The server does not answer. Check that it is running, and try again.";

/** @type {Promise<boolean> | null} All requests that are refused together wait for one dialog. */
let asking = null;

/** @returns {Record<string, string>} */
function headers() {
  const key = sessionStorage.getItem(KEY);
  return key ? { Authorization: `Bearer ${key}` } : {};
}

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

/** @param {Reply} reply */
const errorOf = ({ status, body }) => new Error(body?.error?.message ?? `The server answered with status ${status}.`, { cause: body?.error?.code });

/** @param {() => Promise<Reply>} send */
async function withKey(send) {
  for (;;) {
    const tried = sessionStorage.getItem(KEY);
    const { status, body } = await send();
    if (status < 300) return body;
    const refused = status === 401 || (status === 403 && tried !== null);
    if (!refused) throw errorOf({ status, body });
    const reason = status === 403 ? "This takes the key that allows writing."
      : tried ? "That key was not accepted." : "Ask the operator for its read key, or for its API key to write too.";
    if (sessionStorage.getItem(KEY) === tried && !(await askForKey(reason)))
      throw new Error("This needs a key. Try again, or reload the page, to enter one.");
  }
}

/**
 * Relative to the page, so that it also works under a proxy's prefix.
 * @param {string[]} segments
 */
export const path = (...segments) => ["v1/collections", ...segments.map(encodeURIComponent)].join("/");

/**
 * @param {string} method
 * @param {string} url
 * @param {object} [fields] the query parameters of a GET, or else the body
 * @param {AbortSignal} [signal]
 * @returns {Promise<Reply>}
 */
async function exchange(method, url, fields, signal) {
  const inBody = method !== "GET" && fields !== undefined;
  const query = inBody ? "" : new URLSearchParams(Object.entries(fields ?? {})).toString();
  const options = { method, headers: headers(), body: inBody ? JSON.stringify(fields) : null, signal };
  const reply = await fetch(query ? `${url}?${query}` : url, options).catch(() => null);
  const body = await reply?.json().catch(() => null);
  signal?.throwIfAborted();
  if (!reply) throw new Error(UNREACHABLE);
  return { status: reply.status, body };
}

/** @param {Parameters<typeof exchange>} request */
export const call = (...request) => withKey(() => exchange(...request));

/**
 * A GET that the user did not ask for, and which therefore never asks for a key.
 * @param {string} url
 * @param {object} fields
 * @param {AbortSignal} signal
 */
export async function poll(url, fields, signal) {
  const reply = await exchange("GET", url, fields, signal);
  if (reply.status >= 300) throw errorOf(reply);
  return reply.body;
}

/**
 * @param {string} url
 * @param {File} file
 * @param {(share: number) => void} onProgress
 * @param {AbortSignal} [signal]
 */
export function upload(url, file, onProgress, signal) {
  return withKey(() => new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", url);
    request.responseType = "json";
    for (const [name, value] of Object.entries(headers())) request.setRequestHeader(name, value);
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onload = () => resolve({ status: request.status, body: request.response });
    request.onerror = () => reject(new Error("The upload broke off. Check that this is a file within the server's limit."));
    request.onabort = () => reject(signal?.reason);
    signal?.throwIfAborted();
    signal?.addEventListener("abort", () => request.abort());
    request.send(file);
  }));
}

/** @param {string} word */
const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/**
 * The key is left to a variable, so that the command can be shared.
 * @param {string} url
 * @param {object} fields
 */
export function asCurl(url, fields) {
  const key = sessionStorage.getItem(KEY) ? ' -H "Authorization: Bearer $SHAPEDEX_KEY"' : "";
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
