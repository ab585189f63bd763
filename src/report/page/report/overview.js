// The first view of a report: its figures, and one of its lists.

import { address, elsewhere } from "../core/address.js";
import { distinct, sum } from "../core/lists.js";
import { coveredLength } from "../core/model.js";
import { grouped, outOf, percent } from "../core/wording.js";
import { figures, heading, tabs } from "../views/parts.js";
import { clusterList } from "./clusters.js";
import { comparisonOverview } from "./comparison.js";
import { isBetweenQueries, pairList, scannedPairs, withoutMirrors } from "./pairs.js";
import { benchmarkShares, matchList, queryList, sourceRanking, unmatchedQueries } from "./rankings.js";

/** @import { View } from "../core/address.js" */
/** @import { Child } from "../core/dom.js" */
/** @import { Selection } from "./selection.js" */

/** @typedef {[key: string, label: string, draw: () => Child]} List */

/**
 * @typedef {object} Overview
 * @property {string} title
 * @property {string} about
 * @property {[string, string][]} figures
 * @property {Child} [lead] What stands above the lists.
 * @property {List[]} lists
 */

/** @param {Selection} selection @returns {Overview} */
function overviewOf(selection) {
  const { report, queries, matches, isWhole } = selection;
  const { job } = report;
  if (job === "compare") return comparisonOverview(selection);
  const totals = (isWhole && report.end) || { queries: queries.length, length: sum(queries, (query) => query.length) };
  const [found, count] = [distinct(matches, (match) => match.query), grouped(matches.length)];
  const [ofAll, sources] = [outOf(found, totals.queries), grouped(distinct(matches, (match) => match.doc))];
  /** @type {(label: string) => List} */
  const queriesAs = (label) => [
    "queries",
    label,
    () => queryList(job, matches, job === "scan" ? unmatchedQueries(selection) : []),
  ];
  /** @type {(label: string) => List} */
  const sourcesAs = (label) => ["sources", label, () => sourceRanking(job, matches, totals.length)];
  /** @type {List} */
  const all = ["matches", "Matches", () => matchList(job, job === "scan" ? withoutMirrors(matches) : matches)];
  /** @type {List[]} */
  const pairs = report.matches.some(isBetweenQueries)
    ? [["pairs", "Pairs", () => pairList(scannedPairs(matches))]]
    : [];
  switch (job) {
    case "search":
      return {
        title: "Search",
        about: "Passages of the index that resemble each query.",
        figures: [
          ["Queries found", ofAll],
          ["Matches", count],
          ["Documents matched", sources],
        ],
        lists: [
          queriesAs("Found"),
          ["unmatched", "Not found", () => queryList(job, [], unmatchedQueries(selection))],
          sourcesAs("Documents"),
          all,
        ],
      };
    case "scan":
      return {
        title: "Reused text",
        about: "Parts of each document that resemble passages of the index.",
        figures: [
          ["Documents with reuse", ofAll],
          ["Text covered", percent(coveredLength(matches) / totals.length)],
          ["Matches", count],
          ["Sources", sources],
        ],
        lists: [...pairs, queriesAs("Documents"), sourcesAs("Sources"), all],
      };
    case "screen":
      return {
        title: "Leaked items",
        about: "Indexed items that occur in the screened documents.",
        figures: [
          ["Documents contaminated", ofAll],
          ["Matches", count],
          ["Items matched", sources],
        ],
        lead: benchmarkShares(selection),
        lists: [queriesAs("Documents"), sourcesAs("Items"), all],
      };
    case "duplicates":
      return {
        title: "Duplicates",
        about: "Passages that repeat within the index.",
        figures: [
          ["Later copies", count],
          ["Clusters", grouped(distinct(matches, (match) => match.cluster))],
          ["Documents with copies", grouped(found)],
        ],
        lists: [["clusters", "Clusters", () => clusterList(report, matches)], queriesAs("Documents"), all],
      };
  }
}

/** @param {Selection} selection @returns {View} */
export function overviewView(selection) {
  const { title, about, lead, lists, ...overview } = overviewOf(selection);
  const [current, label, draw] = lists.find(([key]) => key === address().list) ?? lists[0];
  const choices = tabs(
    "Lists",
    lists.map(([key, text]) => [key, text, elsewhere({ list: key })]),
    current,
  );
  return {
    title: `${title}: ${label}`,
    content: [heading(title, { about }), figures(overview.figures), lead, choices, draw()],
  };
}
