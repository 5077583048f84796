/** The page in a real Chromium, against the real server. SCREENSHOTS names a folder for a picture of each state. */
import assert from "node:assert/strict";
import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";

import { chromium } from "playwright-core";

const EVIL = "<img src=x onerror=document.title='run'>";
const WAIT_MILLISECONDS = 30000;
const KEY = "a-key-for-this-test-0123456789";
const VALUES = [5, 9, 3, 7, 6, 50, 90, 30, 70, 60, 1, 2, 3, 4, 5, 6, 2, 8, 1, 9];
const TABLE = `date,"${EVIL}"\n${VALUES.map((value, i) => `2024-03-${10 + i},${value}\n`).reverse().join("")}`;

let browser;

before(async () => {
  const executablePath = process.env.CHROMIUM ?? execSync("command -v chromium", { encoding: "utf8" }).trim();
  browser = await chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-component-update"] });
});
after(() => browser.close());

/** Opens the page of a new server. The test fails on any script error, policy violation or outside request. */
async function open(t, flags = [], viewport = { width: 1280, height: 900 }) {
  const data = mkdtempSync(join(tmpdir(), "shapedex-page-"));
  const server = spawn(process.env.SHAPEDEX_BINARY, ["serve", "--data", data, "--listen", "127.0.0.1:0", ...flags],
    { stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(server, "exit");
  const [greeting] = await Promise.race([once(server.stdout, "data"), exited]);
  assert.match(String(greeting), /^listening on /);
  const url = String(greeting).trim().split(" ").at(-1);
  const page = await browser.newPage({ viewport });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error));
  page.on("console", (message) => /Security Policy|Trusted/.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  t.after(async () => {
    await page.close();
    server.kill();
    const stuck = setTimeout(() => server.kill("SIGKILL"), WAIT_MILLISECONDS);
    const [status] = await exited;
    clearTimeout(stuck);
    rmSync(data, { recursive: true });
    assert.deepEqual([faults, status], [[], 0]);
  });
  assert.match((await page.goto(url)).headers()["content-security-policy"], /default-src 'none'/);
  return page;
}

const shows = (page, selector, text) => page.locator(selector).getByText(text, { exact: typeof text === "string" }).first().waitFor();
const picture = (page, name) => process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
const choose = (page, name, content) => page.setInputFiles("#files", { name, mimeType: "text/plain", buffer: Buffer.from(content) });

async function dragOver(page, from, to) {
  const box = await page.locator(".u-over").boundingBox();
  await page.mouse.move(box.x + box.width * from, box.y + 40);
  await page.mouse.down();
  await page.mouse.move(box.x + box.width * to, box.y + 40, { steps: 4 });
  await page.mouse.up();
}

/** The plot has its values once pointing at it names one. */
async function plotted(page, text) {
  const deadline = Date.now() + WAIT_MILLISECONDS;
  while (!text.test(await page.textContent("#series-hint"))) {
    assert.ok(Date.now() < deadline, `the plot never showed ${text}`);
    await page.mouse.move(0, 0);
    await page.locator(".u-over").hover({ position: { x: 2, y: 40 } });
  }
}

test("imports a table, finds a dragged stretch, and keeps users' text as text", { timeout: 120000 }, async (t) => {
  const page = await open(t);
  await shows(page, "#welcome", /no collection yet/);
  await picture(page, "empty");
  await choose(page, "broken.csv", "t,u\n1,2\n3,4\n5,6\n7,8x\n9,1\n");
  await shows(page, "#imports .problem", /line 5\b/);
  await choose(page, "prices.csv", TABLE);
  await shows(page, "#imports .warning", /revers/);
  await plotted(page, /2024-03-10: 5\b/);

  await dragOver(page, 5 / 19, 9 / 19);
  await shows(page, "#count", "2 hits");
  assert.equal(await page.inputValue("#pattern"), "50 90 30 70 60");
  assert.equal(await page.locator("#sketch .edge").count(), 4);
  const captions = () => page.locator("#hits .caption").allTextContents();
  assert.deepEqual((await captions()).filter((_, i) => i % 2).sort(), ["2024-03-10 to 2024-03-14", "2024-03-15 to 2024-03-19"]);
  assert.equal((await captions())[0], `prices/${EVIL}0.00`);
  assert.equal(await page.textContent("#text-title"), `prices/${EVIL}`);
  assert.deepEqual([await page.locator("img").count(), await page.title()], [1, "shapedex"]);

  await page.getByLabel("Exact").check();
  await shows(page, "#count", "1 hit");
  await page.reload();
  await shows(page, "#count", "1 hit");
  await page.click("#copy");
  assert.equal(JSON.parse(execSync(`${await page.textContent("#curl")} -s`, { encoding: "utf8" })).hits[0].start, 5);
  await picture(page, "curl");

  await page.click("#delete-text");
  await picture(page, "delete");
  await page.getByText("Delete for good").click();
  await shows(page, "#texts", /None yet/);
});

test("takes typed and drawn patterns, and offers a shorter one", { timeout: 120000 }, async (t) => {
  const page = await open(t, [], { width: 390, height: 1400 });
  await choose(page, "tune.txt", "60 62 64 60 60 62 64 60 64 65 67");
  await shows(page, "#count", "No pattern yet");
  await page.locator("#pattern").pressSequentially("G4 A4 B4 G4");
  await shows(page, "#count", "2 hits");
  await page.fill("#pattern", "9 8 7 1 2");
  await shows(page, "#count", "No hits");
  await page.getByText("Search for the last 3 values").press("Enter");
  await shows(page, "#count", "2 hits");
  assert.equal(await page.inputValue("#pattern"), "7 1 2");
  await page.fill("#pattern", "1 x");
  await shows(page, "#advice", /"x" at position 1\b/);
  await picture(page, "bad-pattern");

  await page.click("#clear");
  await shows(page, "#count", "No pattern yet");
  for (const [i, y] of [40, 130].entries()) {
    await page.locator("#sketch").click({ position: { x: 30 + 70 * i, y } });
    await shows(page, "#count", i ? "2 hits" : "11 hits");
  }
  assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"));
});

test("keeps to a collection's shortest pattern", { timeout: 120000 }, async (t) => {
  const page = await open(t);
  await page.fill("#import-options", "match=exact&min_pattern=12");
  await choose(page, "long.txt", VALUES.join(" "));
  await plotted(page, /\b0: 5\b/);
  assert.equal(await page.inputValue("#stretch-length"), "12");
  await dragOver(page, 15 / 19, 17 / 19);
  await shows(page, "#count", "1 hit");
  assert.equal(await page.inputValue("#pattern"), VALUES.slice(-12).join(" "));
  await page.fill("#pattern", `0 ${VALUES.slice(-11).join(" ")}`);
  await shows(page, "#results-note", /Not even its last 12 values/);
  await page.fill("#pattern", `0 ${VALUES.slice(-12).join(" ")}`);
  await shows(page, "#advice", "Search for the last 12 values");
});

test("asks for a key, and outlines a long text", { timeout: 120000 }, async (t) => {
  const page = await open(t, ["--api-key", KEY]);
  await page.fill("#key", "not-the-key");
  await page.keyboard.press("Enter");
  await shows(page, "#key-reason", /not accepted/);
  await picture(page, "key");
  await page.fill("#key", KEY);
  await page.keyboard.press("Enter");

  const outline = page.waitForResponse(/outline/);
  await choose(page, "wave.txt", Array.from({ length: 200000 }, (_, i) => Math.round(900 * Math.sin(i / 9000)) + (i * i) % 97).join(" "));
  const { min, max } = await (await outline).json();
  assert.ok(min.length > 0 && min.length < 1280 && min.every((least, i) => least < max[i]));
  await plotted(page, /: \d/);
  await picture(page, "long");
  const zoomed = page.waitForResponse(/texts\/wave\?start=\d{5}/);
  await dragOver(page, 0.3, 0.32);
  assert.ok((await (await zoomed).json()).values.length > 3000);
  assert.ok(!page.url().includes(KEY));
});
