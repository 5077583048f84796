/** A real Chromium on the page of a real server. SCREENSHOTS names a folder for a picture of each state. */
import assert from "node:assert/strict";
import { execFileSync, execSync } from "node:child_process";
import { join } from "node:path";
import { after, before } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";

import { chromium } from "playwright-core";

import { makeScratch, serve } from "../support/server.js";

export const EVIL = "<img src=x onerror=document.title='run'>";
export const LIMIT = { timeout: 120000 };
const WAIT_MILLISECONDS = 30000;

let browser;

before(async () => {
  const executablePath = process.env.CHROMIUM ?? execSync("command -v chromium", { encoding: "utf8" }).trim();
  browser = await chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-component-update"] });
});
after(() => browser.close());

/** Opens the page of a new server. The test fails on any script error, policy violation or outside request. */
export async function open(t, { flags = [], demo = false, ...device } = {}) {
  const data = join(makeScratch(), "data");
  if (demo) execFileSync("scripts/load-demo.sh", [process.env.SHAPEDEX_BINARY, data], { stdio: "ignore" });
  const page = await browser.newPage({ viewport: { width: 1400, height: 1000 }, ...device });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error));
  page.on("console", (message) => /Security Policy|Trusted/.test(message.text()) && faults.push(message.text()));
  t.after(() => page.close());
  const { url } = await serve(t, data, flags);
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  t.after(() => assert.deepEqual(faults, []));
  assert.match((await page.goto(url)).headers()["content-security-policy"], /default-src 'none'/);
  return page;
}

export const shows = (page, selector, text) => page.locator(selector).getByText(text, { exact: typeof text === "string" }).first().waitFor();
export const picture = (page, name) => process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
export const offer = (page, name, content) => page.setInputFiles("#files", { name, mimeType: "text/plain", buffer: Buffer.from(content) });

/** Offers a file, and imports it. */
export async function choose(page, name, content, options) {
  await offer(page, name, content);
  if (options) await page.fill("#import-options", options);
  await page.click("#import-now");
}

/** The fields of the page's address. */
export const address = (page) => Object.fromEntries(new URLSearchParams(new URL(page.url()).hash.slice(1)));

/** Asks the page's server directly. */
export async function post(page, path, body) {
  const reply = await fetch(new URL(`v1/collections/${path}`, page.url()), { method: "POST", body: JSON.stringify(body) });
  assert.ok(reply.ok, await reply.clone().text());
  return reply.json();
}

/** Waits until `read` gives what is expected, and fails with the difference if it never does. */
export async function settles(read, expected) {
  const deadline = Date.now() + WAIT_MILLISECONDS;
  while (!isDeepStrictEqual(await read(), expected) && Date.now() < deadline) await sleep(25);
  assert.deepEqual(await read(), expected);
}

/** The text and start of each hit that is listed. */
export const listed = (page) => page.locator("#hits button").evaluateAll((tiles) => tiles.map((tile) => tile.title));

export const mode = (page) => page.locator("#match :checked").inputValue();

export async function enter(page, selector, text) {
  await page.fill(selector, text);
  await page.press(selector, "Enter");
}

/** The place on the screen that lies this share of the way across the plot. */
export async function across(page, share) {
  await page.locator("#series[aria-busy=false]").scrollIntoViewIfNeeded();
  const box = await page.locator(".u-over").boundingBox();
  return { x: box.x + box.width * share, y: box.y + 40 };
}

export async function dragOver(page, from, to) {
  const [first, last] = [await across(page, from), await across(page, to)];
  await page.mouse.move(first.x, first.y);
  await page.mouse.down();
  await page.mouse.move(last.x, last.y, { steps: 4 });
  await page.mouse.up();
}

/** The plot has its values once pointing at its left end names one. */
export const plotted = (page, text) => settles(async () => {
  await page.mouse.move(0, 0);
  await page.locator(".u-over").hover({ position: { x: 2, y: 40 } });
  return text.test(await page.textContent("#readout")) || page.textContent("#readout");
}, true);
