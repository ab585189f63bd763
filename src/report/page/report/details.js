// The views of one document, one pair, one source and one benchmark.

import { address, elsewhere } from "../core/address.js";
import { button, span } from "../core/dom.js";
import { distinct, ranked } from "../core/lists.js";
import { coveredLength, isInSource, ROLES } from "../core/model.js";
import { printable } from "../core/text.js";
import { decimal, grouped, matchCount, outOf, percent } from "../core/wording.js";
import { figures, heading, named, notice } from "../views/parts.js";
import { allSources, readingOf } from "../views/reading.js";
import { pairsWith } from "./comparison.js";
import { isBetweenQueries, scannedPair } from "./pairs.js";
import { bestSimilarity, matchList, sourceRanking } from "./rankings.js";
import { closeEnough } from "./selection.js";

/** @import { View } from "../core/address.js" */
/** @import { Doc, Match } from "../core/model.js" */
/** @import { Reading } from "../views/reading.js" */
/** @import { Pair, Report } from "./data.js" */

/** @typedef {Pick<Reading, "matches" | "sources"> & {facts: [string, string][], pair?: Pair}} Findings */

const printButton = () => button("button", () => print(), "Print");

/** @param {Report} report @param {Doc} doc @param {string | undefined} only A source's id. @returns {Findings} */
function findingsOfQuery({ job, byKey }, doc, only) {
  const all = closeEnough(doc.matches);
  const sources = ranked(all, (match) => match.doc, coveredLength).map(({ key, group, weight }) => {
    return { id: key, share: weight / doc.length, detail: matchCount(group.length) };
  });
  const other =
    only === undefined ? undefined : (doc.matches.find((match) => match.doc === only)?.source ?? byKey.get(only));
  const pair = job !== "search" && job !== "screen" && other && other !== doc ? scannedPair(doc, other) : undefined;
  const matches = pair?.matches ?? all.filter((match) => only === undefined || match.doc === only);
  /** @type {[string, string][]} */
  const facts = [
    job === "search"
      ? ["Best similarity", decimal(bestSimilarity(matches))]
      : ["Text covered", percent(coveredLength(matches) / doc.length)],
    ["Matches", grouped(matches.length)],
    [ROLES[job].rights, grouped(distinct(matches, (match) => match.doc))],
  ];
  return { matches, sources, pair, facts: pair ? [facts[1]] : facts };
}

/** @param {Report} report @param {Doc} doc @param {string | undefined} only @returns {Findings} */
function findingsOfSubmission(report, doc, only) {
  const pairs = pairsWith(report, [doc]);
  const pair = pairs.find(({ b }) => b.id === only);
  const others = new Set(pairs.map(({ b }) => b.id).filter((id) => only === undefined || id === only));
  const matches = doc.matches.filter((match) => others.has(match.doc));
  const sources = pairs.map(({ b, shares, score = 0 }) => ({
    id: b.id,
    share: shares[0],
    detail: `score ${decimal(score)}`,
  }));
  /** @type {[string, string][]} */
  const facts = [
    [pair ? "Score" : "Highest score", pairs.length > 0 ? decimal((pair ?? pairs[0]).score ?? 0) : "–"],
    ["Matches", grouped(matches.length)],
  ];
  if (!pair) facts.push(["Pairs", grouped(pairs.length)]);
  return { matches, sources, pair, facts };
}

/** One document, or its part in one pair or with one source. @param {Report} report @param {Doc} doc @returns {View} */
export function documentView(report, doc) {
  const [{ job }, { source: only, from }] = [report, address()];
  const findings = (job === "compare" ? findingsOfSubmission : findingsOfQuery)(report, doc, only);
  const { matches, sources, pair } = findings;
  /** @type {[string, string] | undefined} */
  let back = report.queries.length > 1 ? ["Overview", elsewhere({ list: from })] : undefined;
  if (only !== undefined && from !== "pairs") back = ["All its matches", allSources()];
  /** @type {[string, string][]} */
  const shares = pair
    ? [pair.a, pair.b].map(({ id }, at) => [`Share of ${printable(id)}`, percent(pair.shares[at])])
    : [];
  /** @param {Match} match */
  const opens = (match) =>
    isBetweenQueries(match) && isInSource(match) && Boolean(doc.whole() && match.source?.whole());
  const [facts, source] = [[...findings.facts, ...shares], matches.every(isInSource) ? pair?.b : undefined];
  const content = [
    heading([named(doc.id), only !== undefined && [span("joint", " and "), named(only)]], {
      back,
      actions: printButton(),
    }),
    !doc.whole() &&
      report.end &&
      document.readyState !== "loading" &&
      notice("This report has no room for the whole text."),
    !pair?.unaligned
      ? readingOf({ job, doc, facts, matches, sources, source, opens })
      : [figures(facts), notice("This report has no room for the matches of pairs that rank this low.")],
  ];
  return { title: printable(only === undefined ? doc.id : `${doc.id} and ${only}`), content };
}

/** @param {Report} report @param {string} id @returns {View | undefined} */
export function sourceView({ job, matches: all }, id) {
  const ofSource = all.filter((match) => match.doc === id);
  if (ofSource.length === 0) return undefined;
  const matches = closeEnough(ofSource);
  const content = [
    heading(named(id), { back: ["Overview", elsewhere({ list: "sources" })], actions: printButton() }),
    figures([
      [ROLES[job].lefts, grouped(distinct(matches, (match) => match.query))],
      ["Matches", grouped(matches.length)],
      ["Best similarity", decimal(bestSimilarity(matches))],
    ]),
    matchList(job, matches),
  ];
  return { title: printable(id), content };
}

/** @param {Report} report @param {number} number @returns {View | undefined} */
export function benchmarkView(report, number) {
  const share = report.end?.benchmarks?.[number];
  if (!share) return undefined;
  const matches = closeEnough(report.matches).filter(
    (match) => !match.outdone && report.benchmarkOf.get(match.doc) === number,
  );
  const leaked = distinct(matches, (match) => match.doc);
  const content = [
    heading(named(share.benchmark), { back: ["Overview", elsewhere({})], actions: printButton() }),
    figures([
      ["Leaked share", percent(leaked / share.items)],
      ["Leaked items", outOf(leaked, share.items)],
      ["Documents", grouped(distinct(matches, (match) => match.query))],
    ]),
    sourceRanking(report.job, matches, 0),
  ];
  return { title: printable(share.benchmark), content };
}
