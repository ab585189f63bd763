// The index in numbers, and the tasks that look after it.

import { refresh } from "../core/address.js";
import { box, button, element, fill, span } from "../core/dom.js";
import { sum } from "../core/lists.js";
import { printable } from "../core/text.js";
import { byteSize, grouped, percent } from "../core/wording.js";
import { figures, heading, meter, named, notice, section } from "../views/parts.js";
import { call } from "./api.js";
import { attempt, failure, outcome } from "./forms.js";

/** @import { View } from "../core/address.js" */
/** @import { Served } from "./main.js" */

/** @typedef {{id: string | number, kind: string, state: string, progress?: number, message?: string, result?: any}} Task */

const POLL_MS = 400;

/** @type {Record<string, [label: string, about: string]>} */
const TASKS = {
  compact: ["Compact", "Merges the segments, and gives back the room of deleted documents."],
  verify: ["Verify", "Reads everything, and reports any damage."],
  backup: ["Back up", "Copies the index to the folder that the server was given with --backups."],
};

/** @type {Record<string, string>} */
const BYTE_KINDS = {
  text: "Compressed text, with metadata",
  postings: "Posting lists",
  ids: "The table of ids",
  other: "Catalog and log",
};

/** @param {Task} task */
const isUnderWay = (task) => task.state === "queued" || task.state === "running";

/** @param {Record<string, number>} bytes */
function byteList(bytes) {
  const all = sum(Object.values(bytes), (size) => size);
  const rows = Object.entries(bytes)
    .sort(([, a], [, b]) => b - a)
    .map(([key, size]) => {
      const names = span("names", span("label", BYTE_KINDS[key] ?? key), span("detail", percent(size / all)));
      return box("row", names, span("graphic", meter(size / all)), span("value", byteSize(size)));
    });
  return section("Where the bytes go", box("rows compact", rows));
}

/** One kind of task, with its latest run. Its elements stay while that goes on, and so does the focus.
 * @param {string} kind @param {boolean} isAllowed @param {() => void} started
 */
function taskRow(kind, isAllowed, started) {
  const [[label, about], said] = [TASKS[kind], outcome()];
  const progress = element("progress", { max: 1, hidden: true, ariaLabel: `${label}: progress` });
  /** @type {Task | undefined} */
  let running;
  const act = () =>
    attempt(said, running ? "Stopping" : "Starting", async () => {
      await (running ? call("DELETE", `tasks/${running.id}`) : call("POST", "tasks", { body: { kind } }));
      started();
      return null;
    });
  const control = Object.assign(button("button", act, label), { id: `task-${kind}`, disabled: !isAllowed });
  /** @param {Task | undefined} task */
  const show = (task) => {
    running = task && isUnderWay(task) ? task : undefined;
    [control.textContent, progress.hidden, progress.value] = [
      running ? "Stop" : label,
      !running,
      running?.progress ?? 0,
    ];
    if (!task || running) return;
    const [message, damage] = [task.message ?? task.state, task.result?.damage ?? []];
    const isBad = task.state === "failed" || damage.length > 0;
    fill(said, isBad ? [message, ...damage].map(failure) : element("p", { className: "done" }, printable(message)));
  };
  const names = span("names", span("label", label), span("detail", about), said);
  return { kind, show, node: box("row", names, span("graphic", progress), span("value", control)) };
}

/** @param {string[]} allowed @param {Task[]} tasks @param {AbortSignal} signal It ends the watch. */
function taskList(allowed, tasks, signal) {
  let timer = 0;
  const problem = outcome();
  /** @param {Task[]} all */
  const show = (all) => {
    for (const row of rows) row.show(all.findLast((task) => task.kind === row.kind));
    clearTimeout(timer);
    if (all.some(isUnderWay)) timer = setTimeout(poll, POLL_MS);
  };
  const poll = async () => {
    try {
      /** @type {Task[]} */
      const all = (await call("GET", "tasks", { signal })).tasks;
      // A task that has ended may have changed the figures.
      if (all.some(isUnderWay)) show(all);
      else refresh();
    } catch (error) {
      fill(problem, failure(error));
    }
  };
  const rows = Object.keys(TASKS).map((kind) => taskRow(kind, allowed.includes(kind), poll));
  show(tasks);
  return section(
    "Upkeep",
    box(
      "rows",
      rows.map((row) => row.node),
    ),
    problem,
  );
}

/** @param {Served} served @param {AbortSignal} signal @returns {Promise<() => View>} */
export async function statusView({ about, stats }, signal) {
  const upkeep =
    about.tasks.length > 0 && taskList(about.tasks, (await call("GET", "tasks", { signal })).tasks, signal);
  const settings = Object.entries(stats.settings).map(([key, value]) =>
    box(
      "setting",
      element("dt", {}, key.replaceAll("_", " ")),
      element("dd", {}, printable(typeof value === "string" ? value : JSON.stringify(value))),
    ),
  );
  const ratio =
    stats.text_bytes > 0 ? `, and takes ${(stats.disk_bytes / stats.text_bytes).toFixed(2)} times its text` : "";
  const shards = stats.shards > 1 ? ` in ${grouped(stats.shards)} shards` : "";
  const content = [
    heading(named(about.name), { about: `The index has format ${stats.format_version}${shards}${ratio}.` }),
    stats.advice.map((/** @type {string} */ advice) => notice(printable(advice))),
    figures([
      ["Documents", grouped(stats.documents)],
      ["Tokens", grouped(stats.tokens)],
      ["Text", byteSize(stats.text_bytes)],
      ["On disk", byteSize(stats.disk_bytes)],
      ["Segments", grouped(stats.segments)],
      ["Deleted, still stored", grouped(stats.deleted_documents)],
    ]),
    byteList(stats.bytes),
    upkeep,
    section("Settings", element("dl", { className: "panel facts" }, settings)),
  ];
  return () => ({ title: "Statistics", content });
}
