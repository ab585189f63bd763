// What the views show, whether it comes from a report's data or from the server.

import { groupBy, sum, unionLength } from "./lists.js";
import { characterStart } from "./text.js";

/** @import { Stretch } from "./lists.js" */
/** @import { WholeText } from "./text.js" */

/** @typedef {"search" | "scan" | "screen" | "duplicates" | "compare"} Job */

/**
 * A query, a submission, or an indexed document that the server has given whole.
 * @typedef {object} Doc
 * @property {string} id
 * @property {string} key Its name in an address: the id, with a number if an earlier query has the same.
 * @property {number} length
 * @property {boolean} tokens Its offsets count token ids.
 * @property {() => WholeText | undefined} whole Its text, unless that is left out.
 * @property {Match[]} matches
 * @property {{name: string, start: number, code: boolean}[]} [files] A submission's text is that of its files in a row.
 */

/**
 * A passage in its context. `omitted` characters are left out between `text` and `tail`.
 * @typedef {{before: string, text: string, after: string, omitted?: number, tail?: string}} Excerpt
 */

/**
 * One side of a match. It has no excerpt where its document's whole text is at hand.
 * @typedef {Stretch & {line: number, excerpt?: () => Excerpt | undefined}} Side
 */

/**
 * @typedef {object} Match
 * @property {number} number Its name in an address.
 * @property {Doc} query
 * @property {string} doc The id of the other side.
 * @property {Doc} [source] The other side, if the page has it as a document too.
 * @property {Side} left
 * @property {Side} right
 * @property {Stretch} covers `left`, with the punctuation that counts as covered.
 * @property {boolean} listed Past the run's limit a match only counts in figures and maps, and has no `right` to show.
 * @property {number} [similarity] The passages of a comparison have none.
 * @property {() => string | undefined} [meta]
 * @property {number} [cluster]
 * @property {string} [field] The part of a screened item that was found.
 * @property {boolean} [outdone] Another item is closer to this place.
 */

/** What each job calls the things on either side. */
export const ROLES = {
  search: { left: "Query", right: "Found in", lefts: "Queries", rights: "Documents" },
  scan: { left: "Document", right: "Source", lefts: "Documents", rights: "Sources" },
  screen: { left: "Document", right: "Item", lefts: "Documents", rights: "Items" },
  duplicates: { left: "Later copy", right: "Earlier copy", lefts: "Documents", rights: "Earlier documents" },
  compare: { left: "Submission", right: "Shared with", lefts: "Submissions", rights: "Shares text with" },
};

/** How much of their queries the matches cover. @param {Match[]} matches */
export function coveredLength(matches) {
  const ofQueries = [...groupBy(matches, (match) => match.query).values()];
  return sum(ofQueries, (group) => unionLength(group.map((match) => match.covers)));
}

/** The same match, seen from its source. @param {Match} match @param {Doc} source @returns {Match} */
export function turned(match, source) {
  const { query, left, right } = match;
  return {
    ...match,
    query: source,
    doc: query.id,
    source: query,
    left: right,
    right: left,
    covers: right,
    meta: undefined,
  };
}

/** Whether a match's source still reads as the match has it. It may be another version with the same id.
 * @param {Match} match
 */
export function isInSource({ right, source }) {
  const [whole, excerpt] = [source?.whole(), right.excerpt?.()];
  return !whole || !excerpt || whole.string.startsWith(excerpt.text, whole.unit(right.start));
}

/** The file of a submission that holds an offset. @param {Doc | undefined} doc @param {number} offset */
export const fileAt = (doc, offset) => doc?.files?.findLast((file) => file.start <= offset);

const CONTEXT_UNITS = 80;

/** @param {Side} side @param {Doc} [doc] @returns {Excerpt | undefined} */
export function excerptOf(side, doc) {
  const whole = doc?.whole();
  if (!whole || side.excerpt) return side.excerpt?.();
  const [{ string }, { start, end }] = [whole, whole.units(side)];
  const first = whole.unit(fileAt(doc, side.start)?.start ?? 0);
  const next = doc?.files?.find((file) => file.start > side.start);
  const last = next ? whole.unit(next.start) : string.length;
  const from = characterStart(string, Math.max(first, start - CONTEXT_UNITS));
  const to = characterStart(string, Math.min(last, end + CONTEXT_UNITS));
  return inContext(string.slice(from, start), string.slice(start, end), string.slice(end, to));
}

/**
 * Context of full length was most likely cut, and in the middle of a word.
 * @param {string} before @param {string} text @param {string} after @returns {Excerpt}
 */
export function inContext(before, text, after) {
  return {
    before: before.length < CONTEXT_UNITS - 1 ? before : `…${before.replace(/^\S{0,20} +/, "")}`,
    text,
    after: after.length < CONTEXT_UNITS - 1 ? after : `${after.replace(/\s+\S{0,20}$/, "")}…`,
  };
}
