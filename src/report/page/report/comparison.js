// The lists of a comparison: its pairs, its groups and its submissions.

import { elsewhere } from "../core/address.js";
import { span } from "../core/dom.js";
import { groupBy, most, ranked } from "../core/lists.js";
import { counted, decimal, grouped, hundredths } from "../core/wording.js";
import { figures, heading, listRow, meter, named, paged } from "../views/parts.js";
import { pairList } from "./pairs.js";
import { leastAsked } from "./selection.js";

/** @import { View } from "../core/address.js" */
/** @import { Doc } from "../core/model.js" */
/** @import { Pair, Report } from "./data.js" */
/** @import { Overview } from "./overview.js" */
/** @import { Selection } from "./selection.js" */

const NAMED_MEMBERS = 12;

/** @param {Pair} pair */
const scoreOf = (pair) => pair.score ?? 0;

/** The pairs that reach the least score and have one of these submissions, which then comes first in each.
 * @param {Report} report @param {Doc[]} submissions
 */
export function pairsWith(report, submissions) {
  const [wanted, least] = [new Set(submissions), leastAsked()];
  return report.pairs
    .filter((pair) => hundredths(scoreOf(pair)) >= least && (wanted.has(pair.a) || wanted.has(pair.b)))
    .map((pair) => (wanted.has(pair.a) ? pair : { ...pair, a: pair.b, b: pair.a, shares: pair.shares.toReversed() }));
}

/** @param {Report} report @param {Pair[]} pairs */
function groupList(report, pairs) {
  const all = groupBy(report.pairs, (pair) => pair.group);
  const numbers = [...new Set(pairs.flatMap((pair) => pair.group ?? []))].sort((a, b) => a - b);
  /** @param {number} number */
  const draw = (number) => {
    const [members, score] = [report.groups[number], most(all.get(number) ?? [], scoreOf)];
    const rest = members.length > NAMED_MEMBERS && span("", `and ${grouped(members.length - NAMED_MEMBERS)} more`);
    return listRow({
      href: elsewhere({ group: number + 1 }),
      label: `Group ${number + 1}: ${counted(members.length, "submission")}`,
      detail: span(
        "members",
        members.slice(0, NAMED_MEMBERS).map((doc) => named(doc.id)),
        rest,
      ),
      graphic: meter(score),
      value: decimal(score),
    });
  };
  return paged(numbers, draw, { columns: ["Groups", "Highest score"] });
}

/** Each submission with its closest pair. @param {Report} report @param {Doc[]} submissions @param {Pair[]} pairs */
function submissionList(report, submissions, pairs) {
  const ends = pairs.flatMap((pair) => [
    { doc: pair.a, other: pair.b, pair },
    { doc: pair.b, other: pair.a, pair },
  ]);
  const byDoc = groupBy(ends, (end) => end.doc);
  const sorted = ranked(
    submissions,
    (doc) => doc,
    (_, doc) => byDoc.get(doc)?.[0].pair.score ?? 0,
  );
  /** @param {typeof sorted[number]} entry */
  const draw = ({ key: doc, weight }) => {
    const own = byDoc.get(doc);
    return listRow({
      href: elsewhere({ doc: doc.key, from: "queries" }),
      label: [named(doc.id), report.earlier.has(doc) && span("badge", "earlier work")],
      detail: own ? [`${counted(own.length, "pair")}, closest to `, named(own[0].other.id)] : "in no pair",
      graphic: meter(weight),
      value: own ? decimal(weight) : "–",
    });
  };
  return paged(sorted, draw, { columns: ["Submissions", "Highest score"] });
}

/** @param {Selection} selection @returns {Overview} */
export function comparisonOverview({ report, queries }) {
  const pairs = pairsWith(report, queries);
  return {
    title: "Similar submissions",
    about: "A score ranks the pairs, and is no proof: read them.",
    figures: [
      ["Submissions", grouped(queries.filter((doc) => !report.earlier.has(doc)).length)],
      ["Pairs", grouped(pairs.length)],
      ["Groups", grouped(new Set(pairs.flatMap((pair) => pair.group ?? [])).size)],
      ["Highest score", pairs.length > 0 ? decimal(most(pairs, scoreOf)) : "–"],
    ],
    lists: [
      ["pairs", "Pairs", () => pairList(pairs)],
      ["groups", "Groups", () => groupList(report, pairs)],
      ["queries", "Submissions", () => submissionList(report, queries, pairs)],
    ],
  };
}

/** @param {Report} report @param {number} number From 1. @returns {View | undefined} */
export function groupView(report, number) {
  const all = report.pairs.filter((pair) => pair.group === number - 1);
  if (all.length === 0) return undefined;
  const [title, members] = [`Group ${number}`, report.groups[number - 1]];
  const pairs = all.filter((pair) => hundredths(scoreOf(pair)) >= leastAsked());
  const about = span(
    "members",
    members.map((doc) => named(doc.id)),
  );
  const content = [
    heading(title, { back: ["All groups", elsewhere({ list: "groups" })], about }),
    figures([
      ["Submissions", grouped(members.length)],
      ["Pairs", grouped(pairs.length)],
      ["Highest score", decimal(most(all, scoreOf))],
    ]),
    pairList(pairs),
  ];
  return { title, content };
}
