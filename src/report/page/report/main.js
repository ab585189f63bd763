// Starts a report as soon as its records are there. Its texts may still be loading.

import { address, adjust, completeView, elsewhere, followAddress, isPrinting } from "../core/address.js";
import { byId } from "../core/dom.js";
import { printable } from "../core/text.js";
import { decimal, hundredths } from "../core/wording.js";
import { heading, notice } from "../views/parts.js";
import { clusterView } from "./clusters.js";
import { groupView } from "./comparison.js";
import { haveTextsCome, readReport } from "./data.js";
import { benchmarkView, documentView, sourceView } from "./details.js";
import { overviewView } from "./overview.js";
import { leastAsked, select } from "./selection.js";

/** @import { View } from "../core/address.js" */
/** @import { Job } from "../core/model.js" */
/** @import { Report } from "./data.js" */

const TEXT_WAIT_MS = 200;
const TYPING_PAUSE_MS = 120;

/** @param {string} id */
const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** What a reader must know so as not to be misled by the figures. @param {Report} report */
function caveats({ job, end, isLimited, matches }) {
  const limit =
    job === "search"
      ? "The search stopped at its limit, so some queries may have more matches than this page counts."
      : "Only each document's best matches are listed. The figures and the maps are of all matches.";
  const meetsItself = job === "scan" && matches.some((match) => match.source === match.query && match.similarity === 1);
  return [
    end ? (end.left_out ?? []) : "This report is incomplete: the run stopped before its end.",
    isLimited ? limit : [],
    meetsItself
      ? "Some documents are in the index, and match themselves. Scan with --skip-self to leave that out."
      : [],
  ].flat();
}

/** Undefined if the address names something that the report lacks. @param {Report} report @returns {View | undefined} */
function viewOf(report) {
  const { doc, source, cluster, group, benchmark } = address();
  const isSingle = report.end?.queries === 1 && report.queries.length === 1 && ["scan", "search"].includes(report.job);
  byId("filter").hidden = isSingle || (doc ?? source ?? cluster ?? group ?? benchmark) !== undefined;
  if (isSingle) return documentView(report, report.queries[0]);
  if (doc !== undefined) {
    const found = report.byKey.get(doc);
    return found && documentView(report, found);
  }
  if (source !== undefined) return sourceView(report, source);
  if (cluster !== undefined) return clusterView(report, Number(cluster));
  if (group !== undefined) return groupView(report, Number(group));
  if (benchmark !== undefined) return benchmarkView(report, Number(benchmark));
  const selection = select(report);
  // Whoever filters for one document and prints wants its result, and not a list of one.
  if (isPrinting() && !selection.isWhole && selection.queries.length === 1)
    return documentView(report, selection.queries[0]);
  return overviewView(selection);
}

/** @param {Report} report @returns {() => void} What makes the filters show the address. */
function connectFilters(report) {
  const [least, filter] = [inputById("least"), inputById("filter")];
  const values =
    report.job === "compare" ? report.pairs.map((pair) => pair.score) : report.matches.map((match) => match.similarity);
  const lowest = hundredths(values.reduce((/** @type {number} */ low, value) => Math.min(low, value ?? 1), 0.9));
  least.min = String(lowest - (lowest % 10));
  if (report.job === "compare") byId("measure").textContent = "Score at least";
  const showLeast = () => {
    byId("least-value").textContent = least.ariaValueText = decimal(Number(least.value) / 100);
  };
  let timer = 0;
  byId("filters").onsubmit = (event) => event.preventDefault();
  byId("filters").oninput = () => {
    showLeast();
    clearTimeout(timer);
    byId("view").ariaBusy = "true";
    const asked = { least: least.value === least.min ? undefined : least.value, filter: filter.value || undefined };
    timer = setTimeout(() => adjust({ ...asked, page: undefined }), TYPING_PAUSE_MS);
  };
  return () => {
    least.value = address().least ?? least.min;
    filter.value = address().filter ?? "";
    showLeast();
  };
}

function startReport() {
  const records = document.getElementById("records");
  const report = readReport(/** @type {Job} */ (document.documentElement.dataset.job), records?.textContent ?? "");
  records?.remove();
  const [showFilters, warnings] = [connectFilters(report), caveats(report)];
  const draw = () => {
    const missing = heading("Not in this report", { back: ["Overview", elsewhere({ least: undefined })] });
    const { title, content } = viewOf(report) ?? { title: "Not in this report", content: missing };
    const filters = [
      leastAsked() > 0 && `${byId("measure").textContent} ${decimal(leastAsked() / 100)}.`,
      address().filter && !byId("filter").hidden && `Filtered by id: ${printable(address().filter ?? "")}.`,
    ].filter(Boolean);
    const printed = isPrinting() && filters.length > 0 && notice(filters.join(" "));
    return { title, content: [warnings.map((warning) => notice(warning)), printed, content] };
  };
  followAddress(() => {
    showFilters();
    return draw;
  });
  const catchUp = () => {
    if (haveTextsCome()) completeView();
    if (document.readyState === "loading") setTimeout(catchUp, TEXT_WAIT_MS);
  };
  setTimeout(catchUp, TEXT_WAIT_MS);
  addEventListener("DOMContentLoaded", catchUp);
}

function startWhenReady() {
  if (document.getElementById("records")?.nextSibling || document.readyState !== "loading") startReport();
  else setTimeout(startWhenReady, 10);
}

startWhenReady();
