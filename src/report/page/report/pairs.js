// Documents that were checked against each other: a class scanned against itself, or the pairs of a comparison.

import { elsewhere } from "../core/address.js";
import { span } from "../core/dom.js";
import { groupBy, lengthOf, most, overlap, partitionPoint, unionLength } from "../core/lists.js";
import { turned } from "../core/model.js";
import { decimal, grouped, matchCount, percent } from "../core/wording.js";
import { listRow, meter, named, paged } from "../views/parts.js";
import { closeEnough } from "./selection.js";

/** @import { Doc, Match } from "../core/model.js" */
/** @import { Pair } from "./data.js" */

/** @param {Match} match */
export const isBetweenQueries = (match) => match.source !== undefined && match.source !== match.query;

/**
 * Drops each match of b in a that only repeats an earlier one of a in b.
 * @param {Match[]} matches A query's matches follow each other.
 */
export function withoutMirrors(matches) {
  /** The listed matches of each query that has been passed, by their source and then their place.
   * @type {Map<Doc, Map<Doc | undefined, Match[]>>}
   */
  const passed = new Map();
  /** @param {Match} match */
  const isMirror = (match) => {
    const theirs = (match.source && passed.get(match.source)?.get(match.query)) || [];
    const middle = (match.right.start + match.right.end) / 2;
    const other = theirs[partitionPoint(theirs, ({ left }) => left.end <= middle)];
    if (!other || !match.listed) return false;
    const common = overlap(other.left, match.right) + overlap(other.right, match.left);
    return common >= 0.75 * (lengthOf(match.left) + lengthOf(match.right));
  };
  return [...groupBy(matches, (match) => match.query)].flatMap(([query, all]) => {
    const kept = all.filter((match) => !isMirror(match));
    const between = kept.filter((match) => match.listed && isBetweenQueries(match));
    between.sort((a, b) => a.left.start - b.left.start);
    if (between.length > 0)
      passed.set(
        query,
        groupBy(between, (match) => match.source),
      );
    return kept;
  });
}

/** Two documents of a scan, with what each has found in the other. @param {Doc} a @param {Doc} b @returns {Pair} */
export function scannedPair(a, b) {
  const ours = closeEnough(a.matches.filter((match) => match.source === b));
  return pairOf(a, b, ours, closeEnough(b.matches.filter((match) => match.source === a)));
}

/** @param {Doc} a @param {Doc} b @param {Match[]} ours @param {Match[]} theirs @returns {Pair} */
function pairOf(a, b, ours, theirs) {
  /** @param {Doc} doc @param {Match[]} own @param {Match[]} other */
  const share = (doc, own, other) =>
    unionLength(
      own.length > 0 ? own.map((match) => match.covers) : other.flatMap((match) => (match.listed ? match.right : [])),
    ) / doc.length;
  const shares = [share(a, ours, theirs), share(b, theirs, ours)];
  return {
    a,
    b,
    shares,
    get matches() {
      const once = withoutMirrors([...ours, ...theirs.filter((match) => match.listed)]);
      return once.map((match) => (match.query === a ? match : turned(match, a)));
    },
  };
}

/** @param {Pair} pair */
const sharedLength = ({ a, b, shares }) => Math.max(a.length * shares[0], b.length * shares[1]);

/** Each pair once, by the text that it shares. @param {Match[]} matches */
export function scannedPairs(matches) {
  /** @type {Map<Doc, Map<Doc | undefined, Match[]>>} */
  const found = new Map();
  /** @param {Doc} doc */
  const bySource = (doc) => {
    const known = found.get(doc) ?? groupBy(closeEnough(doc.matches), (match) => match.source);
    found.set(doc, known);
    return known;
  };
  /** @type {Set<Doc>} */
  const done = new Set();
  const pairs = [];
  for (const [a, own] of groupBy(matches.filter(isBetweenQueries), (match) => match.query)) {
    for (const [b, ours] of groupBy(own, (match) => match.source)) {
      const theirs = (b && bySource(b).get(a)) || [];
      if (b && !(done.has(b) && theirs.length > 0)) pairs.push(pairOf(a, b, ours, theirs));
    }
    done.add(a);
  }
  return pairs.sort((one, other) => sharedLength(other) - sharedLength(one));
}

/** @param {Pair[]} pairs */
export function pairList(pairs) {
  const longest = most(pairs, sharedLength);
  /** @param {Pair} pair */
  const draw = (pair) => {
    const { a, b, shares, score, group, matches } = pair;
    const sides = [a, b].map((doc, at) => span("member", named(doc.id), span("share", percent(shares[at]))));
    const facts = [matches.length > 0 && matchCount(matches.length), group !== undefined && `group ${group + 1}`];
    return listRow({
      href: elsewhere({ doc: a.key, source: b.id, from: "pairs" }),
      label: span("pair", sides),
      detail: facts.filter(Boolean).join(", "),
      graphic: meter(score ?? sharedLength(pair) / longest),
      value: score === undefined ? grouped(Math.round(sharedLength(pair))) : decimal(score),
    });
  };
  const measure = pairs[0]?.score === undefined ? `Shared ${pairs[0]?.a.tokens ? "tokens" : "characters"}` : "Score";
  return paged(pairs, draw, { columns: ["Pairs, with the share of each that the other has", measure] });
}
