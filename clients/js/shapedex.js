/** A client of shapedex for Node and browsers. It is one file, which the server also serves to its own page. */

/** @typedef {import("./openapi.js").components["schemas"]} Schemas */
/** @typedef {import("./openapi.js").operations} Operations */
/**
 * @template {keyof Operations} Name
 * @typedef {Omit<NonNullable<Operations[Name]["parameters"]["query"]>, "id">} Query the parameters of an operation
 */
/** @typedef {string | ArrayLike<number | null>} Values letters, or numbers in any array, with null or NaN for a gap */
/**
 * @template T
 * @typedef {{[K in keyof T]: K extends "pattern" | "query" | "values" ? Values : K extends "patterns" ? Values[]
 *   : K extends "texts" ? Fields<Schemas["Addition"]>[] : T[K]}} Fields a request, whose values may be in typed arrays
 */
/** @typedef {string | Blob | ArrayBuffer | ArrayBufferView | ReadableStream | AsyncIterable<Uint8Array>} Contents of a file */
/** @typedef {{signal?: AbortSignal}} Options */
/** @typedef {Options & {onlyNew?: boolean}} PutOptions with `onlyNew`, what exists is a `conflict`, and is not replaced */
/**
 * @typedef {object} ConnectOptions
 * @property {string} [key] the server's `api_key` or `read_key`
 * @property {number} [retries] how often a request that is safe to repeat is repeated; 3 by default
 * @property {(url: string, init: RequestInit) => Promise<Response>} [fetch] in place of the global one
 */
/**
 * @typedef {object} RequestParts
 * @property {object} [query] the parameters
 * @property {object} [json] the body
 * @property {Contents} [file] the body, as it is
 * @property {boolean} [reads] whether the request changes nothing; by default only a GET is taken to
 */

const FIRST_PAUSE_MILLISECONDS = 100;
const MAX_PAUSE_MILLISECONDS = 5000;
const WAIT_SECONDS = 30;
/** A connection that is silent for this long after a wait should have ended is taken as lost. */
const GRACE_SECONDS = 15;

export class ShapedexError extends Error {
  /**
   * @param {Schemas["Code"] | "unreachable" | "bad_answer"} code
   * @param {string} message
   * @param {{status?: number, retryAfter?: number, cause?: unknown}} [details]
   */
  constructor(code, message, { status, retryAfter, ...options } = {}) {
    super(message, options);
    this.name = "ShapedexError";
    /** The server's code; or `unreachable` if no whole answer came, and `bad_answer` if it was not the server's. */
    this.code = code;
    /** The HTTP status, if there was an answer. */
    this.status = status;
    /** The seconds that the server asks to wait. */
    this.retryAfter = retryAfter;
  }
}

/**
 * A `busy` server has changed nothing. After the other two, a write may have happened or not.
 * @param {unknown} error
 * @param {boolean} reads
 */
const isWorthRepeating = (error, reads) => error instanceof ShapedexError &&
  (error.code === "busy" || (reads && (error.code === "unavailable" || error.code === "unreachable")));

/**
 * Waits as long as the server asked, or else longer after each failure. The chance keeps clients from returning together.
 * @param {unknown} error
 * @param {number} failures before this one
 * @param {AbortSignal} [signal]
 */
async function backOff(error, failures, signal) {
  const asked = error instanceof ShapedexError ? error.retryAfter : undefined;
  const milliseconds = Math.min(asked === undefined ? FIRST_PAUSE_MILLISECONDS * 2 ** failures : asked * 1000, MAX_PAUSE_MILLISECONDS);
  signal?.throwIfAborted();
  await new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve(undefined);
    };
    const timer = setTimeout(end, milliseconds * (1 + Math.random() / 4));
    signal?.addEventListener("abort", end);
  });
  signal?.throwIfAborted();
}

/**
 * JSON.stringify would make a gap of Infinity and an object of a typed array. It would also write 2 ** 60 as an integer
 * that no double equals, which the server refuses.
 * @param {any} value
 * @returns {string}
 */
function jsonOf(value) {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    if (!Number.isFinite(value)) throw new ShapedexError("bad_request", `${value} cannot be sent; use NaN or null for a gap`);
    return value.toExponential();
  }
  if (typeof value !== "object" || value === null || typeof value.toJSON === "function") return JSON.stringify(value) ?? "null";
  if (Symbol.iterator in value) return `[${Array.from(value, jsonOf).join()}]`;
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map(([name, member]) => `${JSON.stringify(name)}:${jsonOf(member)}`).join()}}`;
}

/** @param {object} query */
const queryOf = (query) => Object.entries(query).filter(([, value]) => value !== undefined && value !== null)
  .map(([name, value]) => `${encodeURIComponent(name)}=${encodeURIComponent(typeof value === "string" ? value : jsonOf(value))}`).join("&");

/**
 * A name that a URL would lose must not reach the route above its own.
 * @param {string} name
 */
function segmentOf(name) {
  if (typeof name !== "string" || /^\.{0,2}$/.test(name))
    throw new ShapedexError("bad_request", `${JSON.stringify(name)} is not a name; use 1 to 64 letters, digits, _ or -`);
  return encodeURIComponent(name);
}

/**
 * The id goes in a parameter, where `.` and `..` survive. Without that parameter, the path would name the text `-`.
 * @param {string} id
 * @param {object} [query]
 */
function withId(id, query) {
  if (typeof id !== "string") throw new ShapedexError("bad_request", `an id must be a string, not ${id}`);
  return { ...query, id };
}

/** @param {Response} response */
async function errorOf(response) {
  const { status, headers } = response;
  const seconds = headers.get("Retry-After") ?? "";
  const details = { status, retryAfter: /^\d+$/.test(seconds) ? Number(seconds) : undefined };
  const error = (await response.json().catch(() => null))?.error;
  if (typeof error?.code === "string") return new ShapedexError(error.code, error.message, details);
  const code = status === 502 || status === 503 ? "unavailable" : "bad_answer";
  return new ShapedexError(code, `The answer has the status ${status}, and is not from shapedex. Check the URL, and any proxy.`, details);
}

/** @param {Response} response */
async function parse(response) {
  const text = await response.text();
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new ShapedexError("bad_answer", "The answer is not JSON. Check the URL, and any proxy.", { status: response.status, cause });
  }
}

/**
 * An answer in pages. `for await` goes through the entries of all pages, and fetches each page when it is needed.
 * @template {{next?: string | null}} Page
 * @template Entry
 */
export class Pages {
  #fetch;
  #entriesOf;

  /**
   * @param {(place: {cursor?: string}) => Promise<Page>} fetch
   * @param {(page: Page) => Entry[]} entriesOf
   */
  constructor(fetch, entriesOf) {
    this.#fetch = fetch;
    this.#entriesOf = entriesOf;
  }

  /**
   * One page: the first, or the one that the `next` of another names.
   * @param {string | null} [cursor]
   */
  page(cursor) {
    return this.#fetch(cursor ? { cursor } : {});
  }

  /** @returns {AsyncGenerator<Page, void>} */
  async *pages() {
    let cursor;
    do {
      /** @type {Page} */
      const page = await this.page(cursor);
      cursor = page.next;
      yield page;
    } while (cursor);
  }

  /** @returns {AsyncGenerator<Entry, void>} */
  async *[Symbol.asyncIterator]() {
    for await (const page of this.pages()) yield* this.#entriesOf(page);
  }

  async toArray() {
    const entries = [];
    for await (const entry of this) entries.push(entry);
    return entries;
  }
}

export class Database {
  #url;
  #key;
  #retries;
  #fetch;

  /**
   * The token of the write that was answered last. A `local` read that has it as `after` sees that write.
   * @type {string | undefined}
   */
  lastWrite;

  /**
   * @param {string | URL} url
   * @param {ConnectOptions} [options]
   */
  constructor(url, { key, retries = 3, fetch = (target, init) => globalThis.fetch(target, init) } = {}) {
    if (!/^https?:\/\//i.test(String(url))) throw new TypeError("the URL must start with http:// or https://");
    const { origin, pathname } = new URL(url);
    this.#url = origin + pathname.replace(/\/?$/, "/");
    this.#key = key;
    this.#retries = retries;
    this.#fetch = fetch;
  }

  /**
   * Sends nothing, so the collection need not exist yet.
   * @param {string} name
   */
  collection(name) {
    return new Collection(this, name);
  }

  /**
   * @param {Query<"listCollections">} [query]
   * @param {Options} [options]
   * @returns {Promise<Schemas["Collections"]["collections"]>}
   */
  async collections(query, options) {
    return (await this.request("GET", "v1/collections", { ...options, query })).collections;
  }

  /**
   * @param {Options} [options]
   * @returns {Promise<Schemas["Cluster"]>}
   */
  cluster(options) {
    return this.request("GET", "v1/cluster", options);
  }

  /**
   * @param {Options} [options]
   * @returns {Promise<Schemas["Health"]>}
   */
  health(options) {
    return this.request("GET", "healthz", options);
  }

  /**
   * @param {Options} [options]
   * @returns {Promise<Schemas["Readiness"]>}
   */
  readiness(options) {
    return this.request("GET", "readyz", options);
  }

  /**
   * @param {Options} [options]
   * @returns {Promise<string>} in Prometheus's text format
   */
  metrics(options) {
    return this.request("GET", "metrics", options, (response) => response.text());
  }

  /**
   * Any request, with the key, the errors and the retries of the other methods.
   * @template [Answer=any]
   * @param {string} method
   * @param {string} path below the server's URL, as `v1/collections`
   * @param {RequestParts & PutOptions} [parts]
   * @param {(response: Response) => Promise<Answer>} [read] takes a successful answer; by default as JSON
   * @returns {Promise<Answer>}
   */
  async request(method, path, { query = {}, json, file, reads = method === "GET", onlyNew, signal } = {}, read = parse) {
    const parameters = queryOf(query);
    const url = this.#url + path + (parameters && `?${parameters}`);
    const body = json ? jsonOf(json) : file;
    const headers = new Headers({
      ...(this.#key && { Authorization: `Bearer ${this.#key}` }),
      ...(body !== undefined && { "Content-Type": json ? "application/json" : "application/octet-stream" }),
      ...(onlyNew && { "If-None-Match": "*" }),
    });
    const streamed = typeof body === "object" && (body instanceof ReadableStream || Symbol.asyncIterator in body);
    /* A redirect that is followed could turn a write into a GET. */
    const init = /** @type {RequestInit} */ ({ method, headers, body, signal, redirect: "manual", ...(streamed && { duplex: "half" }) });
    for (let failures = 0; ; failures++) {
      try {
        return await this.#exchange(url, init, read);
      } catch (error) {
        signal?.throwIfAborted();
        if (streamed || failures >= this.#retries || !isWorthRepeating(error, reads)) throw error;
        await backOff(error, failures, signal);
      }
    }
  }

  /**
   * @template Answer
   * @param {string} url
   * @param {RequestInit} init
   * @param {(response: Response) => Promise<Answer>} read
   */
  async #exchange(url, init, read) {
    try {
      const response = await this.#fetch.call(undefined, url, init);
      if (!response.ok) throw await errorOf(response);
      this.lastWrite = response.headers.get("Shapedex-Write") ?? this.lastWrite;
      return await read(response);
    } catch (cause) {
      /* That is how fetch tells of any failure of the network. */
      if (!(cause instanceof TypeError)) throw cause;
      throw new ShapedexError("unreachable", `The server at ${this.#url} does not answer. Check that it is running, and try again.`, { cause });
    }
  }
}

export class Collection {
  #database;
  #path;

  /**
   * @param {Database} database
   * @param {string} name
   */
  constructor(database, name) {
    this.#database = database;
    this.#path = `v1/collections/${segmentOf(name)}`;
    /** @readonly */
    this.name = name;
  }

  /**
   * @param {string} method
   * @param {string} route
   * @param {RequestParts & PutOptions} [parts]
   */
  #request(method, route, parts) {
    return this.#database.request(method, this.#path + route, parts);
  }

  /**
   * @param {string} route
   * @param {object} json
   * @param {Options} [options]
   */
  #search(route, json, options) {
    return this.#request("POST", route, { ...options, json, reads: true });
  }

  /**
   * Succeeds too if the collection exists with these settings.
   * @param {Schemas["Settings"]} [settings]
   * @param {PutOptions} [options]
   * @returns {Promise<Schemas["Collection"]>}
   */
  create(settings, options) {
    return this.#request("PUT", "", { ...options, json: settings });
  }

  /**
   * @param {Query<"getCollection">} [query]
   * @param {Options} [options]
   * @returns {Promise<Schemas["Collection"]>}
   */
  describe(query, options) {
    return this.#request("GET", "", { ...options, query });
  }

  /**
   * Deletes the whole collection.
   * @param {Options} [options]
   * @returns {Promise<Schemas["Deleted"]>}
   */
  drop(options) {
    return this.#request("DELETE", "", options);
  }

  /**
   * @param {Schemas["FreezeRequest"]} [fields]
   * @param {Options} [options]
   * @returns {Promise<Schemas["Collection"]>}
   */
  freeze(fields, options) {
    return this.#request("POST", "/freeze", { ...options, json: fields });
  }

  /**
   * The collection as one file. The stream fails if the file is cut off.
   * @param {Query<"getSnapshot">} [query]
   * @param {Options} [options]
   */
  backup(query, options) {
    return this.#database.request("GET", `${this.#path}/snapshot`, { ...options, query },
      async (response) => /** @type {ReadableStream<Uint8Array>} */ (response.body));
  }

  /**
   * Makes this collection, which must not exist, from a backup.
   * @param {Contents} file
   * @param {Options} [options]
   * @returns {Promise<Schemas["Collection"]>}
   */
  restore(file, options) {
    return this.#request("PUT", "/snapshot", { ...options, file });
  }

  /**
   * Adds all texts of a file or none, and creates the collection if it is missing.
   * @param {Contents} file a string is the file's contents, not its path
   * @param {Query<"importFile">} [query]
   * @param {Options} [options]
   * @returns {Promise<Schemas["ImportReport"]>}
   */
  import(file, query, options) {
    return this.#request("POST", "/texts", { ...options, query, file });
  }

  /**
   * @param {Query<"listTexts">} [query]
   * @param {Options} [options]
   * @returns {Pages<Schemas["TextPage"], Schemas["TextSummary"]>}
   */
  texts(query, options) {
    return new Pages((place) => this.#request("GET", "/texts", { ...options, query: { ...query, ...place } }), (page) => page.texts);
  }

  /**
   * @param {string} id
   * @param {Query<"getText">} [query]
   * @param {Options} [options]
   * @returns {Promise<Schemas["Text"]>}
   */
  async getText(id, query, options) {
    return this.#request("GET", "/texts/-", { ...options, query: withId(id, query) });
  }

  /**
   * @param {string} id
   * @param {Fields<Schemas["NewText"]>} text
   * @param {PutOptions} [options]
   * @returns {Promise<Schemas["TextSummary"]>}
   */
  async putText(id, text, options) {
    return this.#request("PUT", "/texts/-", { ...options, query: withId(id), json: text });
  }

  /**
   * @param {string} id
   * @param {Options} [options]
   * @returns {Promise<Schemas["Removed"]>}
   */
  async deleteText(id, options) {
    return this.#request("DELETE", "/texts/-", { ...options, query: withId(id) });
  }

  /**
   * @param {string} id
   * @param {Query<"getOutline">} [query]
   * @param {Options} [options]
   * @returns {Promise<Schemas["Outline"]>}
   */
  async outline(id, query, options) {
    return this.#request("GET", "/outline/-", { ...options, query: withId(id, query) });
  }

  /**
   * @param {Fields<Schemas["Addition"]> | Fields<{texts: unknown}>} fields
   * @param {Options} [options]
   * @returns {Promise<Schemas["Lengths"]>}
   */
  append(fields, options) {
    return this.#request("POST", "/append", { ...options, json: fields });
  }

  /**
   * Removes one text that fits a pattern.
   * @param {Fields<Schemas["RemoveRequest"]>} fields
   * @param {Options} [options]
   * @returns {Promise<Schemas["Removed"]>}
   */
  remove(fields, options) {
    return this.#request("POST", "/remove", { ...options, json: fields });
  }

  /**
   * @template {Fields<Schemas["CountRequest"]>} Asked
   * @param {Asked & Record<Exclude<keyof Asked, keyof Schemas["CountRequest"]>, never>} fields
   * @param {Options} [options]
   * @returns {Promise<Asked extends {patterns: unknown} ? Schemas["Counts"] : Schemas["Count"]>}
   */
  count(fields, options) {
    return this.#search("/count", fields, options);
  }

  /**
   * @param {Fields<Schemas["LocateRequest"]>} fields
   * @param {Options} [options]
   * @returns {Pages<Schemas["HitPage"], Schemas["Hit"]>}
   */
  locate(fields, options) {
    return new Pages((place) => this.#search("/locate", { ...fields, ...place }, options), (page) => page.hits);
  }

  /**
   * @param {Fields<Schemas["ExtractRequest"]>} fields
   * @param {Options} [options]
   * @returns {Pages<Schemas["WindowPage"], Schemas["Window"]>}
   */
  extract(fields, options) {
    return new Pages((place) => this.#search("/extract", { ...fields, ...place }, options), (page) => page.hits);
  }

  /**
   * @param {Fields<Schemas["NearestRequest"]>} fields
   * @param {Options} [options]
   * @returns {Promise<Schemas["NearestHits"]>}
   */
  nearest(fields, options) {
    return this.#search("/nearest", fields, options);
  }

  /**
   * Without `limit`, all matches come on one page.
   * @param {Fields<Schemas["MemsRequest"]>} fields
   * @param {Options} [options]
   * @returns {Pages<Schemas["Mems"], Schemas["Mem"]>}
   */
  mems(fields, options) {
    return new Pages((place) => this.#search("/mems", { ...fields, ...place }, options), (page) => page.mems);
  }

  /**
   * @param {Fields<Schemas["ScanRequest"]>} fields
   * @param {Options} [options]
   * @returns {Pages<Schemas["ScanPage"], Schemas["ScanHit"]>}
   */
  scan(fields, options) {
    return new Pages((place) => this.#search("/scan", { ...fields, ...place }, options), (page) => page.hits);
  }

  /**
   * @param {Query<"listWatches">} [query]
   * @param {Options} [options]
   * @returns {Promise<Schemas["Watch"][]>}
   */
  async watches(query, options) {
    return (await this.#request("GET", "/watches", { ...options, query })).watches;
  }

  /**
   * @param {string} name
   * @param {Query<"getWatch">} [query]
   * @param {Options} [options]
   * @returns {Promise<Schemas["Watch"]>}
   */
  async getWatch(name, query, options) {
    return this.#request("GET", `/watches/${segmentOf(name)}`, { ...options, query });
  }

  /**
   * @param {string} name
   * @param {Fields<Schemas["WatchRequest"]>} fields
   * @param {PutOptions} [options]
   * @returns {Promise<Schemas["Watch"]>}
   */
  async putWatch(name, fields, options) {
    return this.#request("PUT", `/watches/${segmentOf(name)}`, { ...options, json: fields });
  }

  /**
   * @param {string} name
   * @param {Options} [options]
   * @returns {Promise<Schemas["Deleted"]>}
   */
  async deleteWatch(name, options) {
    return this.#request("DELETE", `/watches/${segmentOf(name)}`, options);
  }

  /**
   * @param {Query<"getEvents">} [query]
   * @param {Options} [options]
   * @returns {Promise<Schemas["EventPage"]>}
   */
  eventPage(query, options) {
    return this.#request("GET", "/events", { ...options, query });
  }

  /**
   * Gives each event once, and waits for more. Once the server has answered, it outlasts any loss of the connection.
   * @param {Omit<Query<"getEvents">, "wait">} [query]
   * @param {Options} [options]
   * @returns {AsyncGenerator<Schemas["Event"], never>}
   */
  async *events(query, { signal } = {}) {
    /* The first request does not wait, so that `now` has become a place before a connection can be lost. */
    let page = await this.eventPage(query, { signal });
    for (;;) {
      for (const event of page.events) {
        signal?.throwIfAborted();
        yield event;
      }
      page = await this.#awaitEvents({ ...query, after: page.last, wait: WAIT_SECONDS }, signal);
    }
  }

  /**
   * @param {Query<"getEvents">} query
   * @param {AbortSignal} [signal]
   */
  async #awaitEvents(query, signal) {
    for (let failures = 0; ; failures++) {
      signal?.throwIfAborted();
      const attempt = new AbortController();
      const end = () => attempt.abort();
      const timer = setTimeout(end, (WAIT_SECONDS + GRACE_SECONDS) * 1000);
      signal?.addEventListener("abort", end);
      try {
        return await this.eventPage(query, { signal: attempt.signal });
      } catch (error) {
        if (!attempt.signal.aborted && !isWorthRepeating(error, true)) throw error;
        await backOff(error, failures, signal);
      } finally {
        clearTimeout(timer);
        signal?.removeEventListener("abort", end);
      }
    }
  }
}

/**
 * Sends nothing yet. The URL may have a path, as behind a proxy.
 * @param {string | URL} [url]
 * @param {ConnectOptions} [options]
 */
export const connect = (url = "http://127.0.0.1:7171", options = {}) => new Database(url, options);
