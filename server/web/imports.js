/** Files that are dropped or chosen. Each is shown as a dry run reads it, and then imported, with its progress. */
import { latestOnly, path, upload } from "./api.js";
import { ask, byId, counted, find, html, inputById, messageOf } from "./dom.js";
import { joinWords } from "./values.js";

/**
 * @typedef {import("./api.js").TextSummary & {values: import("./api.js").Sequence, labels?: string[]}} Preview
 * @typedef {{added: number, replaced: number, skipped: number, appended?: number, symbols: number, warnings: string[],
 *   settings: import("./api.js").Settings, preview?: Preview[]}} Report
 */

const form = find("import-form", HTMLFormElement);
const nextLook = latestOnly();

/**
 * Where the controls send a file.
 * @param {File} file
 */
function targetOf(file) {
  const stem = file.name.replace(/(?<=.)(\.[A-Za-z][A-Za-z0-9]*)+$/, "");
  const collection = inputById("import-name").value.trim() || stem.replace(/[^\w-]+/g, "_").slice(0, 64);
  const options = new URLSearchParams(inputById("import-options").value.trim());
  for (const [name, value] of new FormData(form))
    if (typeof value === "string" && value) options.set(name, name === "prefix" ? value.split("{file}").join(stem) : value);
  if (!options.has("name")) options.set("name", stem);
  options.delete("dry_run");
  return { collection, url: `${path(collection, "texts")}?${options}` };
}

/** @param {Report} report */
const storedTexts = (report) => report.added + report.replaced + (report.appended ?? 0);

/** @param {Report} report */
const amountOf = (report) => `${counted(storedTexts(report), "text")} and ${counted(report.symbols, "value")}`;

/** @param {Report} report */
const warningsOf = (report) => report.warnings.map((warning) => html("p", { class: "warning" }, warning));

/**
 * @param {Report} report
 * @param {string} collection
 */
function describe(report, collection) {
  const rows = (report.preview ?? []).map(({ id, length, values, labels }) => {
    const shown = [...values];
    const cells = [id, length.toLocaleString("en"), labels?.[0] ?? "",
      joinWords(shown, report.settings.alphabet) + (shown.length < length ? " …" : "")];
    return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
  });
  const heads = ["Text", "Length", "From", "First values"].map((head) => html("th", { scope: "col" }, head));
  const notes = Object.entries({ replaced: report.replaced, extended: report.appended, skipped: report.skipped })
    .map(([fate, count]) => (count ? ` ${counted(count, "text")} would be ${fate}.` : ""));
  return [html("p", {}, `${amountOf(report)} would go into ${collection}.`, ...notes), ...warningsOf(report),
    html("table", {}, html("thead", {}, html("tr", {}, ...heads)), html("tbody", {}, ...rows))];
}

/**
 * A large file can be imported without waiting for its dry run.
 * @param {File} file
 */
async function look(file) {
  const { collection, url } = targetOf(file);
  const signal = nextLook(), preview = byId("import-preview");
  preview.setAttribute("aria-busy", "true");
  const shown = await upload(`${url}&dry_run=true`, file, () => {}, signal)
    .then((report) => describe(report, collection), (error) => [html("p", { class: "problem" }, messageOf(error))]);
  if (signal.aborted) return;
  preview.replaceChildren(...shown);
  preview.setAttribute("aria-busy", "false");
}

/**
 * Shows what a file gives as the controls change, and tells whether it is to be imported.
 * @param {File} file
 * @param {number} others the files that wait behind it
 */
async function review(file, others) {
  let asked = "";
  const refresh = () => {
    if (asked !== targetOf(file).url) look(file);
    asked = targetOf(file).url;
  };
  byId("import-file").textContent = file.name;
  byId("import-preview").replaceChildren(html("p", { class: "quiet" }, "Reading…"));
  byId("import-others").hidden = !others;
  byId("import-others-count").textContent = `and ${counted(others, "more file")} alike`;
  form.onchange = refresh;
  form.onkeydown = (event) => {
    if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault(); /* which would import what has not been seen yet */
    refresh();
  };
  const answer = ask("import-dialog");
  refresh();
  const wanted = await answer;
  nextLook();
  return wanted;
}

/**
 * @param {File} file
 * @returns {Promise<string | null>} the collection that it went into
 */
async function importFile(file) {
  const { collection, url } = targetOf(file);
  const progress = html("progress", { value: 0, "aria-label": "Upload" });
  const status = html("p", { class: "quiet" }, "Sending…");
  const item = html("li", {}, html("strong", {}, file.name), progress, status);
  byId("imports").prepend(item);
  try {
    /** @type {Report} */
    const report = await upload(url, file, (share) => {
      if (share < 1) return progress.setAttribute("value", String(share));
      progress.removeAttribute("value");
      status.textContent = "Indexing…";
    });
    status.textContent = `${amountOf(report)} went into ${collection}.`;
    item.append(...warningsOf(report));
    return collection;
  } catch (error) {
    status.className = "problem";
    status.textContent = messageOf(error);
    return null;
  } finally {
    progress.remove();
  }
}

/** @param {(collection: string) => void} onImported */
export function acceptFiles(onImported) {
  const chooser = inputById("files");
  /** @param {File[]} files */
  async function importAll(files) {
    const collection = inputById("import-name").value;
    form.reset(); /* what suited the last file could misread this one */
    inputById("import-name").value = collection;
    let alike = false;
    for (const [i, file] of files.entries()) {
      if (!alike && !(await review(file, files.length - i - 1))) continue;
      alike = inputById("import-alike").checked;
      const into = await importFile(file);
      if (into) onImported(into);
    }
  }
  let queue = Promise.resolve();
  /** @param {FileList | null | undefined} list */
  function enqueue(list) {
    const files = [...(list ?? [])];
    queue = queue.then(() => importAll(files));
  }
  byId("choose-files").onclick = () => chooser.click();
  chooser.onchange = () => {
    enqueue(chooser.files);
    chooser.value = ""; /* so that the same file can be chosen again */
  };
  document.ondragover = (event) => {
    event.preventDefault();
    document.body.classList.add("dropping");
  };
  document.ondragleave = () => document.body.classList.remove("dropping");
  document.ondrop = (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    enqueue(event.dataTransfer?.files);
  };
}
