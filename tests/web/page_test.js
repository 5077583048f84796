/** The page, used as a person would use it. */
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { test } from "node:test";

import {
  EVIL, LIMIT, across, address, choose, dragOver, enter, listed, mode, offer, open, picture, plotted, post, settles, shows,
} from "./browser.js";

const PHONE = { viewport: { width: 390, height: 1400 }, hasTouch: true, isMobile: true };
const KEY = "a-key-for-this-test-0123456789";
const VALUES = [5, 9, 3, 7, 6, 50, 90, 30, 70, 60, 1, 2, 3, 4, 5, 6, 2, 8, 1, 9];
const TABLE = `date,"${EVIL}"\n${VALUES.map((value, i) => `2024-03-${10 + i},${value}\n`).reverse().join("")}`;

const titles = ({ hits }) => hits.map(({ text, start }) => `${text} at ${start}`);
const ramp = (length) => Array.from({ length }, (_, i) => i).join(" ");

/** Waits until the page lists what the server answers to this request, and returns that answer. */
async function listsNearest(page, collection, fields) {
  const answer = await post(page, `${collection}/nearest`, fields);
  assert.ok(answer.hits.length > 0);
  await settles(() => listed(page), titles(answer));
  return answer;
}

/** Does something, and returns the start and length of the view that the plot then has. */
async function viewAfter(page, action) {
  let view;
  const note = (request) => {
    const fields = new URL(request.url()).searchParams;
    if (fields.has("start") && (fields.has("labels") || fields.has("width"))) view = ["start", "length"].map((name) => Number(fields.get(name)));
  };
  page.on("request", note);
  await action();
  await settles(() => view !== undefined, true);
  await page.locator("#series[aria-busy=false]").waitFor();
  page.off("request", note);
  return view;
}

function assertNear(actual, expected, tolerance) {
  assert.ok(actual.every((value, i) => Math.abs(value - expected[i]) <= tolerance), `${actual} is not near ${expected}`);
}

/** The x and the y of each point of each path. */
const pointsOf = (page, selector) => page.locator(selector).evaluateAll((paths) =>
  paths.map((path) => [...path.getAttribute("d").matchAll(/([-\d.]+),([-\d.]+)/g)].map(([, x, y]) => [Number(x), Number(y)])));

test("imports a table, finds a dragged stretch, and keeps users' text as text", LIMIT, async (t) => {
  const page = await open(t);
  await shows(page, "#welcome", /no collection yet/);
  await picture(page, "empty");
  await offer(page, "broken.csv", "t,u\n1,2\n3,4\n5,6\n7,8x\n9,1\n");
  await shows(page, "#import-preview .problem", /line 5\b/);
  await enter(page, "[name=columns]", "t");
  await enter(page, "[name=prefix]", "{file}:");
  await settles(() => page.locator("#import-preview td").allTextContents(), ["broken:broken/t", "5", "", "1 3 5 7 9"]);
  await page.click("#import-cancel");
  await offer(page, "prices.csv", TABLE);
  await shows(page, "#import-preview .warning", /revers/);
  assert.deepEqual(await page.locator("#import-preview td").allTextContents(), [`prices/${EVIL}`, "20", "2024-03-10", "5 9 3 7 6 50 90 30 70 60 …"]);
  assert.deepEqual((await (await fetch(new URL("v1/collections", page.url()))).json()).collections, []);
  await picture(page, "preview");
  await page.click("#import-now");
  await shows(page, "#imports .warning", /revers/);
  await plotted(page, /2024-03-10: 5\b/);

  await dragOver(page, 0, 4 / 19);
  await settles(() => page.inputValue("#pattern"), "5 9 3 7 6");
  await dragOver(page, 9 / 19, 5 / 19);
  await settles(() => address(page).start, "5");
  await shows(page, "#count", "2 hits");
  assert.equal(await page.inputValue("#pattern"), "50 90 30 70 60");
  assert.equal(await page.locator("#sketch .edge").count(), 4);
  assert.deepEqual((await page.locator("#hits .place").allTextContents()).sort(), ["2024-03-10 to 2024-03-14", "2024-03-15 to 2024-03-19"]);
  assert.equal(await page.locator("#hits .caption").first().textContent(), `prices/${EVIL}0.00`);
  assert.equal(await page.textContent("#text-title"), `prices/${EVIL}`);
  assert.deepEqual([await page.locator("img").count(), await page.title()], [1, "shapedex"]);

  await page.getByLabel("Exact", { exact: true }).check();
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

test("takes typed and drawn patterns, and offers a shorter one", LIMIT, async (t) => {
  const page = await open(t, PHONE);
  await choose(page, "tune.txt", "60 62 64 60 60 62 64 60 64 65 67");
  await shows(page, "#count", /\d hit/);
  await page.click("#clear");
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

test("keeps to a collection's shortest pattern", LIMIT, async (t) => {
  const page = await open(t);
  await choose(page, "long.txt", VALUES.join(" "), "match=exact&min_pattern=12");
  await plotted(page, /\b0: 5\b/);
  await shows(page, "#count", "1 hit");
  assert.equal(await page.inputValue("#stretch-length"), "12");
  await dragOver(page, 15 / 19, 17 / 19);
  await settles(() => listed(page), ["long at 8"]);
  assert.equal(await page.inputValue("#pattern"), VALUES.slice(-12).join(" "));
  await page.fill("#pattern", `0 ${VALUES.slice(-11).join(" ")}`);
  await shows(page, "#results-note", /Not even its last 12 values/);
  await page.fill("#pattern", `0 ${VALUES.slice(-12).join(" ")}`);
  await shows(page, "#advice", "Search for the last 12 values");
});

test("asks for a key, outlines a long text, and takes a drag of any length", LIMIT, async (t) => {
  const page = await open(t, { flags: ["--api-key", KEY] });
  await page.fill("#key", "not-the-key");
  await page.keyboard.press("Enter");
  await shows(page, "#key-reason", /not accepted/);
  await picture(page, "key");
  await page.fill("#key", KEY);
  await page.keyboard.press("Enter");

  await choose(page, "wave.txt", Array.from({ length: 200000 }, (_, i) => Math.round(900 * Math.sin(i / 9000)) + (i * i) % 97).join(" "));
  await shows(page, "#count", "10 nearest hits");
  const outline = page.waitForResponse(/outline.*length=200000/);
  await page.click("#zoom-all");
  const { min, max } = await (await outline).json();
  assert.ok(min.length > 0 && min.length < 1400 && min.every((least, i) => least < max[i]));

  await dragOver(page, 0.3, 0.55);
  await settles(() => Math.round(address(page).length / 1000), 50);
  await shows(page, "#count", /^[2-9] nearest hits/);
  assertNear([Number(address(page).start)], [60000], 300);
  assert.match(await page.getAttribute("#pattern", "placeholder"), /^(49|50),\d{3} values$/);
  const [line] = await pointsOf(page, "#overlay .pattern");
  assert.ok(line.length > 500 && line.length < 2000);
  await picture(page, "long");
  assert.ok(!page.url().includes(KEY));
});

test("opens the demo on a heartbeat, with its nearest hits laid over it", LIMIT, async (t) => {
  const page = await open(t, { demo: true });
  await shows(page, "#count", "10 nearest hits");
  await shows(page, "#marked", "10 hits in this text");
  await picture(page, "demo");
  const { like: text, start, length } = address(page);
  const like = { text, start: Number(start), length: Number(length) };
  assert.deepEqual([like, await mode(page)], [{ text: "mitdb-208/mV", start: 72, length: 160 }, "nearest"]);
  assert.ok(await page.isVisible("#example-note"));
  const { hits } = await listsNearest(page, "ecg", { like });
  assert.deepEqual(await page.locator("#hits .distance").allTextContents(), hits.map(({ distance }) => distance.toFixed(2)));
  assert.equal((await page.getAttribute("#overview .hits", "d")).match(/M/g).length, new Set(hits.map((hit) => Math.round(hit.start / 108))).size);
  for (const id of ["#dates-choice", "#texts-choice", "#where-label", "#warp"]) assert.ok(await page.isHidden(id), id);

  /* Every beat has its peak where the pattern has, and what followed goes on from its end. */
  const peakOf = (points) => points.reduce((best, point) => (point[1] < best[1] ? point : best))[0];
  const [[pattern], beats, sequels] = await Promise.all([".pattern", ".hit", ".after"].map((kind) => pointsOf(page, `#overlay ${kind}`)));
  assertNear(beats.map(peakOf), Array(10).fill(peakOf(pattern)), 4);
  assertNear(sequels.flatMap((points) => [...points[0], points.at(-1)[0]]), beats.flatMap((points) => [...points.at(-1), 600]), 0.11);
  await page.locator("#hits button").nth(2).focus();
  assert.deepEqual(await pointsOf(page, "#overlay .current .hit"), [beats[2]]);
  assert.deepEqual(await viewAfter(page, () => page.keyboard.press("Enter")), [hits[2].start - 480, 1120]);

  /* So many hits come without their values, but for the closest. */
  await enter(page, "#k", "2000");
  const many = await post(page, "ecg/nearest", { like, k: 2000 });
  await shows(page, "#count", `${many.hits.length.toLocaleString("en")} nearest hits`);
  await page.click("#more-hits");
  assert.deepEqual([await listed(page), await page.locator("#overlay g").count()], [titles(many).slice(0, 24), 24]);

  await page.locator("#collections").getByText("lambda").click();
  await shows(page, "#count", /^\d+ hits?$/);
  assert.match(await page.inputValue("#pattern"), /^[ACGT]{10}$/);
  assert.ok(await page.isDisabled("[value=nearest]") && await page.isHidden("#overlay-card"));
  await picture(page, "genome");
});

test("suggests Nearest for a long drag, until a mode is picked", LIMIT, async (t) => {
  const page = await open(t);
  await choose(page, "ramp.txt", ramp(101));
  const modeAfterDrag = async (start, length) => {
    await dragOver(page, start / 100, (start + length - 1) / 100);
    await settles(() => [address(page).start, address(page).length], [`${start}`, `${length}`]);
    return mode(page);
  };
  await shows(page, "#count", "97 hits");
  assert.deepEqual([await modeAfterDrag(10, 13), await modeAfterDrag(10, 12), await modeAfterDrag(5, 30)], ["nearest", "shape", "nearest"]);
  assert.ok(await page.isHidden("#example-note"));
  await page.reload();
  await shows(page, "#count", /nearest hits/);
  assert.equal(await modeAfterDrag(20, 4), "shape");
  await page.click("[value=shape]");
  assert.equal(await modeAfterDrag(20, 40), "shape");
  await shows(page, "#count", "62 hits");
  await page.keyboard.press("Tab");
  await page.press("[value=shape]", "ArrowLeft");
  assert.equal(await modeAfterDrag(20, 4), "nearest");
  await enter(page, "#stretch-length", "81");
  await shows(page, "#results-note", /No other stretch of 81 values/);

  /* An address that names no mode means the collection's own, however long its stretch. */
  await page.goto(new URL("#collection=ramp&text=ramp&apart=true&like=ramp&start=0&length=50", page.url()).href);
  await shows(page, "#count", /^[12] hits?$/);
  assert.equal(await mode(page), "shape");

  await choose(page, "bare.txt", ramp(101), "storage=positions");
  await shows(page, "#count", "97 hits");
  assert.equal(await modeAfterDrag(5, 30), "shape");
  assert.ok(await page.isDisabled("[value=nearest]"));
});

test("takes the example from between gaps, and from numbers rather than letters", LIMIT, async (t) => {
  const page = await open(t);
  await post(page, "a/texts?alphabet=dna", { texts: [{ id: "genome", values: "GATTACAGATTACA" }] });
  await post(page, "b/texts", { texts: [{ id: "holes", values: [1, null, 99, 2, null, 1, 2, 7, 3, 4, 5, 6] }] });
  await post(page, "c/texts", { texts: [{ id: "short", values: [1, 2] }] });
  await page.reload();
  await settles(() => page.inputValue("#pattern"), "2 7 3 4 5");
  await page.locator("#collections [value=c]").click();
  await shows(page, "#count", "No pattern yet");
  assert.ok(await page.isHidden("#problem"));
});

test("zooms by Shift and a drag, by the wheel, by keys and on the overview", LIMIT, async (t) => {
  const page = await open(t);
  assert.deepEqual(await viewAfter(page, () => choose(page, "ramp.txt", ramp(9000))), [0, 2000]);
  await shows(page, "#count", "10 nearest hits");
  assert.ok(await page.getByText("To zoom, hold").isVisible());
  const before = page.url();
  const holding = (key, action) => viewAfter(page, async () => {
    await page.keyboard.down(key);
    await action();
    await page.keyboard.up(key);
  });
  assertNear(await holding("Shift", () => dragOver(page, 0.25, 0.5)), [500, 500], 3);
  assertNear(await holding("Control", () => page.mouse.wheel(0, -200 * Math.LN2)), [625, 250], 3);
  const steps = { 0: [0, 9000], "+": [3000, 3000], ArrowRight: [4500, 3000], ArrowLeft: [3000, 3000], "-": [0, 9000] };
  for (const [key, view] of Object.entries(steps)) assertNear(await viewAfter(page, () => page.press("#series", key)), view, 1);
  assertNear(await viewAfter(page, () => page.click("#zoom-in")), [3000, 3000], 1);
  assert.deepEqual(await viewAfter(page, () => page.click("#overview", { position: { x: 5, y: 5 } })), [0, 3000]);
  assert.equal(page.url(), before);

  await page.fill("#stretch-start", "8000");
  assert.deepEqual(await viewAfter(page, () => enter(page, "#stretch-length", "20")), [7890, 240]);
  await settles(() => address(page).start, "8000");
  assert.deepEqual(await viewAfter(page, () => page.reload()), [7890, 240]);
});

test("selects with one finger, and zooms with two", LIMIT, async (t) => {
  const page = await open(t, { demo: true, ...PHONE });
  await shows(page, "#count", "10 nearest hits");
  await picture(page, "phone");
  assert.ok(await page.getByText("Pinch to zoom").isVisible());
  const screen = await page.context().newCDPSession(page);
  async function touch(...moments) {
    for (const [i, shares] of moments.entries()) {
      const touchPoints = await Promise.all(shares.map(async (share, id) => ({ id, ...await across(page, share) })));
      await screen.send("Input.dispatchTouchEvent", { type: i ? "touchMove" : "touchStart", touchPoints });
    }
    await screen.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  }
  await touch([0.5], [0.6], [0.75]);
  await settles(() => Math.round(address(page).start / 100), 10);
  assertNear([Number(address(page).length)], [500], 10);
  const before = page.url();
  assertNear(await viewAfter(page, () => touch([0.4, 0.6], [0.3, 0.7], [0.1, 0.9])), [750, 500], 20);
  assert.equal(page.url(), before);
  assert.ok(await page.evaluate("document.documentElement.scrollWidth <= 390"));
});

test("stretches a sketch, and measures distance as it is told", LIMIT, async (t) => {
  const page = await open(t, { demo: true });
  await page.locator("#collections").getByText("weather").click();
  await shows(page, "#hits", /^seattle/);
  await page.click("#clear");
  await shows(page, "#overlay-note", /no hits/);
  for (const [i, y] of [120, 30, 120].entries()) {
    await page.locator("#sketch").click({ position: { x: 30 + 70 * i, y } });
    await settles(() => address(page).pattern?.split(" ").length, i + 1);
  }
  assert.equal(address(page).pattern, "0.4 9.6 0.4");
  await enter(page, "#resample", "365");
  await enter(page, "#k", "4");
  const fields = { pattern: address(page).pattern, length: 365, k: 4 };
  const { hits } = await listsNearest(page, "weather", fields);
  assert.ok(hits.every(({ text }) => text.startsWith("seattle/temp_")));
  assert.deepEqual(await page.locator("#hits .place").allTextContents(), hits.map(({ from, to }) => `${from} to ${to}`));
  assert.equal((await pointsOf(page, "#overlay .pattern"))[0].length, 365);
  await picture(page, "sketch");

  await page.click("#distance-options summary");
  await page.check("#raw");
  await enter(page, "#warp", "5");
  await page.check("#apart");
  Object.assign(fields, { normalize: false, warp: 5, exclude: 365 });
  await listsNearest(page, "weather", fields);
  await settles(() => address(page).apart, "true");
  await page.reload();
  await listsNearest(page, "weather", fields);
  await shows(page, "#overlay-note", /as they are/);
  assert.ok(await page.isVisible("#warp") && await page.isChecked("#raw"));
  await picture(page, "distance");
  await page.click("#copy");
  assert.deepEqual(JSON.parse(/-d '(.*)'$/.exec(await page.textContent("#curl"))[1]), { ...fields, context: 365 });

  /* Another mode leaves these fields out, and a drag is not stretched. */
  await page.click("[value=shape]");
  await shows(page, "#count", /^[\d,]+ hits$/);
  await dragOver(page, 0.1, 0.2);
  await settles(() => page.inputValue("#resample"), "");
});

test("chooses texts, dates and meta", LIMIT, async (t) => {
  const page = await open(t);
  const odd = `*, ${EVIL}`;
  const labels = ["2020-01-01", "2020-01-02", "2020-01-03", "2021-06-01", "2021-06-02", "2021-06-03"];
  const metas = { [odd]: { year: 2020 }, "a/close": { year: 2021, kind: EVIL }, "b/close": { year: "2020" }, "b/open": {} };
  await post(page, "c/texts", { texts: Object.entries(metas).map(([id, meta]) => ({ id, meta, labels, values: [1, 3, 2, 1, 3, 2] })) });
  await page.goto(new URL("#collection=c&pattern=1+3+2&match=nearest&k=8", page.url()).href);
  await page.reload();
  await shows(page, "#count", "8 nearest hits");
  await enter(page, "#in-texts", "*/close, b/o?en");
  await enter(page, "#to", "2020");
  const lists = (...hits) => settles(async () => (await listed(page)).sort(), hits);
  await lists("a/close at 0", "b/close at 0", "b/open at 0");
  await enter(page, "#to", "");
  await enter(page, "#from", "2021-06");
  await enter(page, "#where", "year=2020");
  await lists("b/close at 3");
  await page.click("#this-text");
  await lists(`${odd} at 3`);
  await picture(page, "choice");

  await page.click("[value=exact]");
  await shows(page, "#count", "1 hit");
  await page.reload();
  await shows(page, "#marked", "1 hit in this text");
  await enter(page, "#in-texts", "");
  await enter(page, "#where", `kind=${EVIL}, year=1999, year=2021`);
  await lists("a/close at 3");
  await enter(page, "#from", "2030");
  await shows(page, "#results-note", /Try other texts or dates/);
  await enter(page, "#from", "last spring");
  await shows(page, "#advice .problem", /from/);
  await enter(page, "#where", "<b>year</b>");
  await shows(page, "#advice .problem", /name=value.*"<b>year<\/b>"/);
  assert.deepEqual([await page.locator("img, b").count(), await page.title()], [1, "shapedex"]);
});

test("finds a primer with mistakes, and the parts of a read", LIMIT, async (t) => {
  const page = await open(t);
  const texts = [{ id: EVIL, values: "TTGACCTAGGGGTAGCTCTT" }];
  await post(page, "a/texts?alphabet=dna", { texts });
  await post(page, "b/texts?alphabet=dna&match=exact&dictionary=true", { texts: [...texts, { id: "site", values: "GGCC" }] });
  await page.goto(new URL("#collection=a&pattern=GNCCTT&wildcards=true&strands=true", page.url()).href);
  await page.reload();
  await page.click("#match-exactly");
  await page.getByText("Allow 1 mismatch").click();
  await shows(page, "#count", "2 hits");
  await enter(page, "#mismatches", "2");
  await shows(page, "#count", "5 hits");
  await page.selectOption("#sort", "position");
  await settles(() => address(page).sort, "position");
  await page.reload();
  const marked = (kind) => page.locator("#hits code").evaluateAll((hits, name) =>
    hits.map((hit) => [...hit.querySelectorAll(":not(.around)")].flatMap((letter, i) => (letter.className === name ? [i] : []))), kind);
  await settles(() => marked("left-out"), [[5], [0, 5], [1, 5], [0, 3], [2]]);
  assert.deepEqual(await marked("wildcard"), [[1], [4], [4], [4], [1]]);
  assert.ok(await page.isHidden("#shape-note") && await page.isVisible("#series[data-style=track]"));
  await picture(page, "primer");

  const rows = () => page.locator("#parts tbody tr").evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));
  await page.goto(new URL("#collection=b&text=site&pattern=AAGACCTAGGCC&match=mems&min_length=5", page.url()).href);
  await settles(rows, [["2", "8", EVIL, "2", "1", "GACCTAGG"]]);
  await page.click("#parts td button");
  await shows(page, "#marked", "1 listed hit in this text");
  await page.click("[value=scan]");
  await settles(rows, [["8", "4", "site", "0", "GGCC"]]);
  assert.deepEqual([await page.locator("img").count(), await page.title()], [1, "shapedex"]);
});

test("finds a misremembered tune in another key, on a piano roll", LIMIT, async (t) => {
  const page = await open(t);
  await post(page, "c/texts", { texts: [{ id: "round/track1/channel1", values: [65, 67, 69, 65, 69, 70, 72] }] });
  await page.goto(new URL("#collection=c&pattern=C4+D4+F4+C4+NA+F4+G4&mismatches=1&wildcards=true", page.url()).href);
  await page.reload();
  await page.click("[value=interval]");
  const kinds = () => page.locator("#hits .note").evaluateAll((notes) => notes.map((note) => note.classList[1]).join(" "));
  await settles(kinds, "hit hit left-out hit wildcard hit hit");
  await page.locator("#series[data-style=roll]").waitFor();
  await plotted(page, /^0: F4$/);
  await picture(page, "tune");
  await page.uncheck("#wildcards");
  await shows(page, "#advice .problem", /wildcards/);
  assert.equal(address(page).match, "interval");
});

test("follows a growing text, watches for a pattern, and lists its events", LIMIT, async (t) => {
  const page = await open(t);
  const append = (id, values) => post(page, "c/append", { id, values });
  const events = () => page.locator("#events button").evaluateAll((items) => items.map((item) => item.title));
  await post(page, "c/texts", { texts: [{ id: "a", values: [1, 2, 3, 9, 5, 7, ...Array(24).fill(8)] }] });
  await page.goto(new URL("#collection=c&pattern=9+5+7&match=exact", page.url()).href);
  await page.reload();
  await shows(page, "#marked", "1 hit in this text");
  await page.click("#watch");
  await shows(page, "#watches", "exact-1");
  await append("a", [9, 5, 7]);
  await shows(page, "#marked", "2 hits in this text");
  await settles(events, ["exact-1: a at 30"]);

  await page.click("[value=nearest]");
  await enter(page, "#k", "2");
  await shows(page, "#count", "2 nearest hits");
  await page.click("#watch");
  await shows(page, "#watches", "3 values, within 0.00");
  await page.getByLabel("Delete the watch exact-1").click();
  await settles(() => page.locator("#watches li").count(), 1);
  await append(EVIL, [18, 10, 14, ...Array(40).fill(0)]);
  await settles(events, [`nearest-1: ${EVIL} at 0`, "exact-1: a at 30"]);
  await picture(page, "watches");

  await page.reload();
  await page.click("#events button");
  await shows(page, "#text-title", EVIL);
  await plotted(page, /^0: 18$/);
  await append(EVIL, [1]);
  await page.click("#follow");
  await plotted(page, /^23: 0$/);
  await append(EVIL, [2, 3]);
  await plotted(page, /^25: 0$/);
  await shows(page, "#text-facts", "46 values");
  assert.deepEqual([await page.locator("img").count(), await page.isHidden("#follow")], [1, true]);
});
