// Reads the data that src/report/html writes: first the records, which all figures come from, and then the texts.

import { turned } from "../core/model.js";
import { WholeText } from "../core/text.js";

/** @import { Doc, Job, Match, Side } from "../core/model.js" */

/** @typedef {{benchmark: string, items: number, leaked: number, too_short: number}} Benchmark */

/** Two documents that were both checked. `matches` are seen from `a`, and left out if it is `unaligned`.
 * @typedef {{a: Doc, b: Doc, shares: number[], score?: number, group?: number, unaligned?: boolean, matches: Match[]}} Pair
 */

/**
 * @typedef {object} Report
 * @property {Job} job
 * @property {Doc[]} queries Those that are listed.
 * @property {Map<string, Doc>} byKey
 * @property {Match[]} matches
 * @property {Pair[]} pairs Those of a comparison.
 * @property {Doc[][]} groups The members of each.
 * @property {Set<Doc>} earlier The submissions that are only sources.
 * @property {Map<string, number>} benchmarkOf For each item that counts as leaked.
 * @property {boolean} isLimited Some query has more matches than are listed.
 * @property {End} [end] It is missing if the run was cut short.
 */

/**
 * @typedef {object} End
 * @property {number} queries
 * @property {number} length Of all queries together.
 * @property {Benchmark[]} [benchmarks]
 * @property {string[]} [left_out] What the page has no room for, in sentences.
 */

/** As in texts.rs. */
const TEXTS_PER_BLOCK = 256;

/** @type {Map<number, string[]>} */
const textBlocks = new Map();
/** The last block that a view has asked for before the browser had read it. */
let awaitedBlock = -1;

/** @param {number} at */
const isRead = (at) =>
  document.readyState !== "loading" || Boolean(document.getElementById(`texts-${at}`)?.nextSibling);

/** Whether texts that a view had to do without have come since the last call. */
export function haveTextsCome() {
  const haveCome = awaitedBlock >= 0 && isRead(awaitedBlock);
  if (haveCome) awaitedBlock = -1;
  return haveCome;
}

/** A text by its number. Its block is split when it is first needed. @param {number} number */
function storedText(number) {
  const at = Math.floor(number / TEXTS_PER_BLOCK);
  if (!isRead(at)) {
    awaitedBlock = Math.max(awaitedBlock, at);
    return undefined;
  }
  const lines =
    textBlocks.get(at) ?? (document.getElementById(`texts-${at}`)?.textContent ?? "").split("\n").slice(1, -1);
  textBlocks.set(at, lines);
  // A page that was cut short lacks its last texts.
  return JSON.parse(lines[number % TEXTS_PER_BLOCK] ?? "null") ?? undefined;
}

/** @param {number | undefined} number */
const lazyText = (number) => (number === undefined ? undefined : () => storedText(number));

/** @param {[start: number, end: number, line: number, excerpt?: number | null]} side @returns {Side} */
const readSide = (side) => ({ start: side[0], end: side[1], line: side[2], excerpt: lazyText(side[3] ?? undefined) });

/** @param {Report} report @param {any} record */
function readQuery(report, { id, length, tokens = false, text, files, limited, earlier, group }) {
  /** @type {WholeText | undefined} */
  let cached;
  const whole = () => {
    const string = cached || text === undefined ? undefined : storedText(text);
    if (string !== undefined) cached = new WholeText(string, tokens);
    return cached;
  };
  const key = report.byKey.has(id) ? `${id} (${report.queries.length + 1})` : id;
  const doc = { id, key, length, tokens, whole, files, matches: [] };
  report.queries.push(doc);
  report.byKey.set(key, doc);
  report.isLimited ||= limited;
  if (earlier) report.earlier.add(doc);
  if (group === undefined) return;
  report.groups[group] ??= [];
  report.groups[group].push(doc);
}

/** A match is of the last pair, or without one of the last query. @param {Report} report @param {any} record */
function readMatch(report, record) {
  const pair = report.pairs.at(-1);
  const [query, left] = [pair?.a ?? report.queries[report.queries.length - 1], readSide(record.left)];
  /** @type {Match} */
  const match = {
    number: report.matches.length,
    query,
    doc: pair?.b.id ?? record.doc,
    source: pair?.b,
    left,
    right: record.right ? readSide(record.right) : left,
    covers: record.covers ? { start: record.covers[0], end: record.covers[1] } : left,
    listed: record.right !== undefined,
    similarity: record.similarity,
    meta: lazyText(record.meta),
    cluster: record.cluster,
    field: record.field,
    outdone: record.outdone,
  };
  report.matches.push(match);
  query.matches.push(match);
  pair?.matches.push(match);
  pair?.b.matches.push(turned(match, pair.b));
  if (record.benchmark !== undefined) report.benchmarkOf.set(match.doc, record.benchmark);
}

/** @param {string} id */
const plainPath = (id) => (id.includes("/") ? id.replace(/\/(\.?\/)+/g, "/").replace(/^\.\//, "") : id);

/**
 * A scanned file may be in the index too, and under another spelling of its path. But ids such as numbers may be the
 * same by chance. So they are trusted only if some document has found itself, or two have found each other.
 * @param {Report} report
 */
function linkSources({ job, queries, byKey, matches }) {
  const byPath = new Map(queries.map((query) => [plainPath(query.id), query]));
  /** @type {Map<Doc, Set<Doc>>} */
  const found = new Map();
  let isTrusted = job === "duplicates";
  for (const match of matches) {
    const { query, doc, left, right } = match;
    const source = byKey.get(doc) ?? byPath.get(plainPath(doc));
    if (!source) continue;
    match.source = source;
    if (isTrusted) continue;
    found.set(query, (found.get(query) ?? new Set()).add(source));
    isTrusted = source === query ? left.start === right.start : Boolean(found.get(source)?.has(query));
  }
  if (!isTrusted) for (const match of matches) match.source = undefined;
}

/** @param {Job} job @param {string} lines @returns {Report} */
export function readReport(job, lines) {
  /** @type {Report} */
  const report = {
    job,
    queries: [],
    byKey: new Map(),
    matches: [],
    pairs: [],
    groups: [],
    earlier: new Set(),
    benchmarkOf: new Map(),
    isLimited: false,
  };
  // A line without its line break was cut off.
  const whole = lines.slice(0, lines.lastIndexOf("\n") + 1).trim();
  for (const record of JSON.parse(`[${whole.replaceAll("\n", ",")}]`)) {
    if (record.kind === "query") readQuery(report, record);
    else if (record.kind === "match") readMatch(report, record);
    else if (record.kind === "end") report.end = record;
    else report.pairs.push({ ...record, a: report.queries[record.a], b: report.queries[record.b], matches: [] });
  }
  if (job === "scan" || job === "duplicates") linkSources(report);
  return report;
}
