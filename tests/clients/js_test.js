/** The JavaScript client against a real server, and as a package in an empty folder. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createReadStream, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";

import { connect } from "../../clients/js/shapedex.js";
import { makeScratch, serve } from "../support/server.js";

const KEY = "a-key-for-writing-in-tests";
const LIMIT = { timeout: 120000 };

async function start(t, options) {
  const scratch = makeScratch();
  const server = await serve(t, join(scratch, "data"), ["--api-key", KEY]);
  return { ...server, scratch, db: connect(server.url, { key: KEY, ...options }) };
}

test("the package installs in an empty folder, and runs its README's example", LIMIT, async (t) => {
  const { url, scratch } = await start(t);
  const folder = join(scratch, "project");
  mkdirSync(folder);
  const env = { ...process.env, MAKEFLAGS: "", SHAPEDEX_URL: url, SHAPEDEX_API_KEY: KEY, npm_config_cache: join(scratch, "cache") };
  const run = (...words) => execFileSync(words[0], words.slice(1), { cwd: folder, env, encoding: "utf8" });
  const npm = (...words) => run("npm", ...words, "--offline", "--no-audit", "--no-update-notifier", "--loglevel=error");
  const [{ filename, files, version }] = JSON.parse(npm("pack", "--json", resolve("clients/js")));
  assert.deepEqual(files.map(({ path }) => path).sort(),
    ["LICENSE", "README.md", "openapi.d.ts", "package.json", "shapedex.d.ts", "shapedex.js"]);
  assert.equal(version, JSON.parse(readFileSync("proto/openapi.json")).info.version);
  npm("install", "--prefix", ".", `./${filename}`);
  const [, example, printed] = readFileSync("clients/js/README.md", "utf8").match(/```js\n(.*?)```.*?```text\n(.*?)```/s);
  writeFileSync(join(folder, "example.mjs"), example);
  assert.equal(run(process.execPath, "example.mjs"), printed);
});

test("reaches every route, with any id and any number", LIMIT, async (t) => {
  const reached = new Set();
  const { db, url, scratch } = await start(t, {
    fetch(target, init) {
      reached.add(`${init.method} ${new URL(target).pathname.replace(/(?<=collections\/)\w+/, "{name}").replace(/(?<=watches\/)\w+/, "{id}")}`);
      return fetch(target, init);
    },
  });
  const numbers = db.collection("numbers");
  await numbers.create({ root: "min" });
  await assert.rejects(numbers.create({}, { onlyNew: true }), { name: "ShapedexError", code: "conflict", status: 412 });
  const ids = ["-", ".", "..", "a/../b +&=%#é"];
  for (const id of ids) await numbers.putText(id, { values: new Float64Array([1, 2 ** 60, NaN, -1e300]), meta: { id } });
  assert.deepEqual((await numbers.texts({ limit: 3 }).toArray()).map(({ id }) => id), ids);
  for (const route of ["locate", "extract"]) {
    const found = numbers[route]({ pattern: [1, 2], limit: 1, sort: "position" });
    assert.deepEqual((await found.toArray()).map(({ text }) => text), ids);
    assert.equal((await found.page((await found.page()).next)).hits[0].text, ids[1]);
  }
  assert.deepEqual(await numbers.count({ patterns: [new Int8Array([1, 2]), "2 1"], consistency: "local", after: db.lastWrite }), { counts: [4, 0] });
  assert.equal((await numbers.nearest({ pattern: [1, 2], where: { id: ".." } })).hits[0].text, "..");
  assert.equal((await numbers.freeze({ merge: true })).static.segments, 1);
  const copy = db.collection("copy");
  assert.equal((await copy.restore(await numbers.backup())).texts, ids.length);

  await assert.rejects(numbers.putText("a", { values: [Infinity] }), { code: "bad_request" });
  await assert.rejects(numbers.deleteText(undefined), { code: "bad_request" });
  await assert.rejects(numbers.deleteWatch(".."), { code: "bad_request" });
  assert.throws(() => db.collection("."), { code: "bad_request" });
  for (const id of ids) {
    const { values, meta } = await numbers.getText(id);
    assert.deepEqual([values, meta], [[1, 2 ** 60, null, -1e300], { id }]);
    assert.deepEqual((await numbers.outline(id, { width: 1 })).max, [2 ** 60]);
    assert.deepEqual(await numbers.deleteText(id), { removed: id });
  }
  assert.equal((await numbers.describe()).texts, 0);

  const watch = await numbers.putWatch("rise", { pattern: [1, 2] });
  assert.deepEqual([await numbers.getWatch("rise"), await numbers.watches()], [watch, [watch]]);
  assert.deepEqual(await numbers.append({ texts: [{ id: "a", values: [1, 2] }] }), { lengths: { a: 2 } });
  assert.equal((await numbers.eventPage()).events.length, 1);
  assert.deepEqual(await numbers.deleteWatch("rise"), { deleted: "rise" });
  assert.deepEqual(await numbers.remove({ pattern: [1, 2] }), { removed: "a" });
  assert.deepEqual(await copy.drop(), { deleted: "copy" });

  const dna = db.collection("dna");
  writeFileSync(join(scratch, "a.fa"), ">a\nAACG\n");
  assert.equal((await dna.import(createReadStream(join(scratch, "a.fa")), { match: "exact", dictionary: true })).added, 1);
  assert.deepEqual((await dna.scan({ query: "AACGTAACG", limit: 1 }).toArray()).map(({ start }) => start), [0, 5]);
  for (const limit of [undefined, 1])
    assert.deepEqual((await dna.mems({ query: "AACNACG", min_length: 3, limit }).toArray()).map(({ start }) => start), [0, 4]);
  assert.deepEqual((await db.collections()).map(({ name }) => name), ["dna", "numbers"]);
  assert.deepEqual([(await db.health()).status, (await db.readiness()).status, (await db.cluster()).nodes.length], ["ok", "ready", 1]);
  assert.match(await db.metrics(), /^# HELP/);
  await assert.rejects(connect(url).collections(), { code: "unauthorized", status: 401 });

  const missed = Object.entries(JSON.parse(readFileSync("proto/openapi.json")).paths).flatMap(([path, item]) => Object.entries(item)
    .filter(([method, { operationId }]) => operationId && !reached.has(`${method.toUpperCase()} ${path}`))
    .map(([, { operationId }]) => operationId));
  assert.deepEqual(missed.filter((name) => !/ByUrl|ByPath/.test(name)), ["getPage", "getPageFile", "getDescription"]);
});

test("events resume after a restart of the server, and end when aborted", LIMIT, async (t) => {
  let onLost;
  const lost = new Promise((settle) => (onLost = settle));
  const watchful = (target, init) => fetch(target, init).catch((error) => {
    onLost();
    throw error;
  });
  const { db, url, scratch, stop } = await start(t, { retries: 0, fetch: watchful });
  const live = db.collection("live");
  await live.create();
  await live.putWatch("rise", { pattern: [1, 2] });
  await live.append({ id: "a", values: [1, 2, 3] });
  const aborter = new AbortController();
  const events = live.events({ limit: 1 }, { signal: aborter.signal });
  const nextStart = async () => (await events.next()).value.start;
  assert.deepEqual([await nextStart(), await nextStart()], [0, 1]);
  const waiting = nextStart();
  await stop();
  await lost;
  await serve(t, join(scratch, "data"), [], new URL(url).host);
  await live.append({ id: "a", values: [4, 5] });
  assert.deepEqual([await waiting, await nextStart()], [2, 3]);
  const aborted = assert.rejects(nextStart(), { name: "AbortError" });
  aborter.abort();
  await aborted;
  await assert.rejects(db.collection("none").events().next(), { code: "no_collection" });
});

test("repeats only what is safe to repeat", LIMIT, async () => {
  const refusal = (code) => () => Response.json({ error: { code, message: code } }, { status: 503, headers: { "Retry-After": "0" } });
  const cases = [
    ["busy", refusal("busy"), 2, 2],
    ["timeout", refusal("timeout"), 1, 1],
    ["unavailable", refusal("unavailable"), 2, 1],
    ["unavailable", () => new Response("<html>", { status: 502 }), 2, 1],
    ["unreachable", () => Promise.reject(new TypeError("fetch failed")), 2, 1],
    ["bad_answer", () => new Response("<html>", { status: 504 }), 1, 1],
    ["bad_answer", () => new Response("<html>"), 1, 1],
  ];
  for (const [code, answer, reads, writes] of cases) {
    const urls = [];
    const mock = async (url) => {
      urls.push(url);
      return answer();
    };
    const collection = connect("http://127.0.0.1/prefix", { retries: 1, fetch: mock }).collection("c");
    await assert.rejects(collection.count({ pattern: [1] }), { code });
    await assert.rejects(collection.append({ id: "a", values: [1] }), { code });
    await assert.rejects(collection.import(new Blob(["1 2"]).stream()), { code });
    const routes = [...Array(reads).fill("count"), ...Array(writes).fill("append"), "texts"];
    assert.deepEqual(urls, routes.map((route) => `http://127.0.0.1/prefix/v1/collections/c/${route}`), code);
  }
});
