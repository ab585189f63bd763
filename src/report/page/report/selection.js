// What the filters in the address leave of a report.

import { address } from "../core/address.js";
import { hundredths } from "../core/wording.js";

/** @import { Doc, Match } from "../core/model.js" */
/** @import { Report } from "./data.js" */

/**
 * @typedef {object} Selection
 * @property {Report} report
 * @property {Doc[]} queries
 * @property {Match[]} matches
 * @property {boolean} isWhole No id is asked for.
 */

/** The least similarity or score that is asked for, in hundredths. */
export const leastAsked = () => Number(address().least) || 0;

/** @param {Match[]} matches */
export function closeEnough(matches) {
  const least = leastAsked();
  return least > 0 ? matches.filter(({ similarity = 1 }) => hundredths(similarity) >= least) : matches;
}

/** The items with just this id, or else those whose ids hold it. So `essay-1` can be had without `essay-10`.
 * @template Item @param {Item[]} items @param {(item: Item) => string} idOf @param {string} wanted
 */
function withId(items, idOf, wanted) {
  const holding = items.filter((item) => idOf(item).toLowerCase().includes(wanted.toLowerCase()));
  const exact = holding.filter((item) => idOf(item).length === wanted.length);
  return exact.length > 0 ? exact : holding;
}

/**
 * An id is first looked for among the queries. Those keep all their matches, so their shares stay their own.
 * Otherwise it is looked for among the sources.
 * @param {Report} report @returns {Selection}
 */
export function select(report) {
  const wanted = address().filter?.trim();
  if (!wanted) return { report, queries: report.queries, matches: closeEnough(report.matches), isWhole: true };
  const queries = withId(report.queries, (query) => query.id, wanted);
  const ofQueries = queries.flatMap((query) => query.matches);
  if (queries.length > 0) return { report, queries, matches: closeEnough(ofQueries), isWhole: false };
  const matches = closeEnough(withId(report.matches, (match) => match.doc, wanted));
  return { report, queries: [...new Set(matches.map((match) => match.query))], matches, isWhole: false };
}
