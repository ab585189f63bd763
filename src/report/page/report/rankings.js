// The lists of a report's queries, of their sources and of a screen's benchmarks.

import { address, elsewhere } from "../core/address.js";
import { link } from "../core/dom.js";
import { distinct, groupBy, most, ranked } from "../core/lists.js";
import { coveredLength, ROLES } from "../core/model.js";
import { printable } from "../core/text.js";
import { counted, decimal, grouped, matchCount, outOf, percent } from "../core/wording.js";
import { matchCards } from "../views/cards.js";
import { documentMap } from "../views/map.js";
import { listRow, meter, named, paged } from "../views/parts.js";

/** @import { Doc, Job, Match } from "../core/model.js" */
/** @import { Selection } from "./selection.js" */

/** @param {Match[]} matches */
export const bestSimilarity = (matches) => most(matches, (match) => match.similarity ?? 0);

/** The start of a text, for an id that tells little, such as a line number. */
export function openingOf(text = "") {
  const start = [...text.slice(0, 300).trim().replace(/\s+/g, " ")];
  return printable(start.slice(0, 72).join("")) + (start.length > 72 ? "…" : "");
}

/** @param {Selection} selection */
export function unmatchedQueries({ queries, matches }) {
  const found = new Set(matches.map((match) => match.query));
  return queries.filter((query) => !found.has(query));
}

/** @param {Job} job @param {Match[]} matches @param {Doc[]} unmatched They come last. */
export function queryList(job, matches, unmatched) {
  /** @param {Match[]} group @param {Doc} query */
  const weigh = (group, query) => (job === "search" ? bestSimilarity(group) : coveredLength(group) / query.length);
  const found = ranked(matches, (match) => match.query, weigh);
  const all = [...found, ...unmatched.map((key) => ({ key, group: [], weight: 0 }))];
  /** @param {typeof found[number]} entry */
  const draw = ({ key, group, weight }) => {
    const row = { href: elsewhere({ doc: key.key, from: address().list }), label: named(key.id) };
    if (job === "search") {
      const detail = [group.length > 0 && matchCount(group.length), openingOf(key.whole()?.string)]
        .filter(Boolean)
        .join(": ");
      return listRow({ ...row, detail, graphic: meter(weight), value: group.length > 0 ? decimal(weight) : "–" });
    }
    const [main, ...others] = ranked(group, (match) => match.doc, job === "scan" ? coveredLength : bestSimilarity);
    const rest = others.length > 0 && ` and ${grouped(others.length)} more`;
    const detail = main ? [`${matchCount(group.length)}, from `, named(main.key), rest] : "no match";
    return listRow({ ...row, detail, graphic: documentMap(group), value: percent(weight) });
  };
  return paged(all, draw, { columns: [ROLES[job].lefts, job === "search" ? "Best similarity" : "Text covered"] });
}

/** A scan's sources by the share of all text that they cover, and others by the queries that have them.
 * @param {Job} job @param {Match[]} matches @param {number} length That of all text.
 */
export function sourceRanking(job, matches, length) {
  /** @param {Match[]} group */
  const queriesOf = (group) => distinct(group, (match) => match.query);
  const sources = ranked(matches, (match) => match.doc, job === "scan" ? coveredLength : queriesOf);
  /** @param {typeof sources[number]} entry */
  const draw = ({ key, group, weight }) => {
    const queries =
      job === "search" ? counted(queriesOf(group), "query", "queries") : counted(queriesOf(group), "document");
    return listRow({
      href: elsewhere({ source: key }),
      label: named(key),
      detail:
        job === "scan"
          ? `${matchCount(group.length)} in ${queries}`
          : `best similarity ${decimal(bestSimilarity(group))}: ${openingOf(group[0].right.excerpt?.()?.text)}`,
      graphic: meter(weight / sources[0].weight),
      value: job === "scan" ? percent(weight / length) : queries,
    });
  };
  return paged(sources, draw, { columns: [ROLES[job].rights, job === "scan" ? "Share of all text" : "Matched"] });
}

/** Matches of any queries, each with a way into its own. @param {Job} job @param {Match[]} matches */
export function matchList(job, matches) {
  const label = job === "search" ? "Open the query" : "Read in context";
  return matchCards(job, matches, ({ query, number }) =>
    link("", elsewhere({ doc: query.key, match: number, from: address().list }), label),
  );
}

/** The leaked share of each benchmark. Without filters these are the terminal's. @param {Selection} selection */
export function benchmarkShares({ report, matches }) {
  const items = new Set(matches.flatMap((match) => (match.outdone ? [] : match.doc)));
  const leaked = groupBy([...items], (item) => report.benchmarkOf.get(item));
  const shares = (report.end?.benchmarks ?? []).map((share, number) => {
    return { ...share, number, leaked: leaked.get(number)?.length ?? 0 };
  });
  if (shares.length === 0) return null;
  /** @param {typeof shares[number]} share */
  const draw = ({ benchmark, number, items, leaked, too_short }) =>
    listRow({
      href: elsewhere({ benchmark: number }),
      label: named(benchmark),
      detail: [`${outOf(leaked, items)} items`, too_short > 0 && `; ${grouped(too_short)} too short to be looked for`],
      graphic: meter(leaked / items),
      value: percent(leaked / items),
    });
  shares.sort((a, b) => b.leaked - a.leaked);
  const columns = ["Benchmarks", "Leaked share"];
  return paged(shares, draw, { className: "rows benchmarks", size: 8, key: "benchmarks", columns });
}
