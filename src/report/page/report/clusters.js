// The clusters of duplicates: every copy of one passage.

import { elsewhere } from "../core/address.js";
import { box, element, link, span } from "../core/dom.js";
import { groupBy, lengthOf, overlap, ranked, sum } from "../core/lists.js";
import { excerptOf, inContext } from "../core/model.js";
import { characterStart } from "../core/text.js";
import { counted, decimal, grouped } from "../core/wording.js";
import { sharedWording } from "../core/words.js";
import { passage, placeOf } from "../views/cards.js";
import { figures, heading, listRow, meter, named, paged } from "../views/parts.js";
import { openingOf } from "./rankings.js";
import { closeEnough } from "./selection.js";

/** @import { View } from "../core/address.js" */
/** @import { Stretch } from "../core/lists.js" */
/** @import { Doc, Excerpt, Match, Side } from "../core/model.js" */
/** @import { Report } from "./data.js" */

/** One end of a match. @typedef {{id: string, side: Side, doc?: Doc, match: Match}} Place */

/** `place` is where the copy is. Inside a longer copy that is a part of `side`, and an estimate.
 * @typedef {Place & {place: Stretch, isInside: boolean}} Copy
 */

/** How much of a passage a longer copy must span, and how much of its wording that must have kept. */
const LEAST_SPANNED = 0.8;
const LEAST_KEPT = 0.5;

/** @param {Match} match @returns {[Place, Place]} The earlier end first. */
const endsOf = (match) => [
  { id: match.doc, side: match.right, doc: match.source, match },
  { id: match.query.id, side: match.left, doc: match.query, match },
];

/** @type {Map<string, {here: Place, there: Place}[]> | undefined} */
let matchesByDocument;

/** @param {Report} report @param {string} id */
function matchesIn(report, id) {
  const ways = () =>
    report.matches.flatMap((match) => {
      const [earlier, later] = endsOf(match);
      return match.listed
        ? [
            { here: earlier, there: later },
            { here: later, there: earlier },
          ]
        : [];
    });
  matchesByDocument ??= groupBy(ways(), (way) => way.here.id);
  return matchesByDocument.get(id) ?? [];
}

/** Where the wording of `wanted` lies in `text`, near a place that is expected.
 * @param {string} text @param {Stretch} expected @param {string} wanted
 */
function located(text, expected, wanted) {
  const margin = 400 + lengthOf(expected);
  const exact = text.indexOf(wanted, Math.max(0, expected.start - margin));
  if (exact >= 0 && exact < expected.end + margin) return { start: exact, end: exact + wanted.length };
  const from = characterStart(text, Math.max(0, expected.start - margin));
  const runs = sharedWording(text.slice(from, expected.end + margin), wanted).filter((run) => lengthOf(run) >= 20);
  if (sum(runs, lengthOf) < LEAST_KEPT * wanted.length) return undefined;
  return { start: from + runs[0].start, end: from + runs[runs.length - 1].end };
}

/**
 * A copy's text. Null if a longer copy turns out to lack the passage, and undefined if the page cannot tell.
 * @param {Copy} copy @param {Excerpt | undefined} first
 */
function copyExcerpt({ side, doc, place, isInside }, first) {
  if (!isInside) return excerptOf(side, doc);
  const [whole, longer] = [doc?.whole(), side.excerpt?.()];
  const text = whole?.string ?? (longer?.omitted ? undefined : longer?.text);
  if (text === undefined || !first || first.omitted) return undefined;
  const scale = text.length / lengthOf(side);
  const within = {
    start: Math.floor((place.start - side.start) * scale),
    end: Math.ceil((place.end - side.start) * scale),
  };
  const found = located(text, whole?.units(place) ?? within, first.text);
  if (!found) return null;
  const [from, to] = [Math.max(0, found.start - 80), found.end + 80].map((unit) => characterStart(text, unit));
  return inContext(text.slice(from, found.start), text.slice(found.start, found.end), text.slice(found.end, to));
}

/**
 * Every copy of a cluster's passage, the first one first. A document that repeats a longer stretch has one match, of
 * another cluster. So each copy is followed through the longer matches that span it.
 * @param {Report} report @param {Match[]} members
 */
function copiesOf(report, members) {
  /** @type {Copy[]} */
  const copies = [];
  /** @type {Map<string, Stretch[]>} */
  const known = new Map();
  /** @param {Copy} copy @param {() => boolean} holds */
  const add = (copy, holds = () => true) => {
    const places = known.get(copy.id) ?? [];
    if (places.slice(-64).some((place) => 2 * overlap(place, copy.place) >= lengthOf(place)) || !holds()) return;
    places.push(copy.place);
    known.set(copy.id, places);
    copies.push(copy);
  };
  for (const end of members.flatMap(endsOf)) add({ ...end, place: end.side, isInside: false });
  const first = excerptOf(copies[0].side, copies[0].doc);
  for (const { id, place } of copies) {
    for (const { here, there } of matchesIn(report, id)) {
      if (here.match.cluster === members[0].cluster || overlap(here.side, place) < LEAST_SPANNED * lengthOf(place))
        continue;
      const [start, end] = [place.start, place.end].map((offset) =>
        Math.round(there.side.start + ((offset - here.side.start) * lengthOf(there.side)) / lengthOf(here.side)),
      );
      const copy = { ...there, place: { start: Math.max(0, start), end }, isInside: true };
      add(copy, () => closeEnough([here.match]).length > 0 && copyExcerpt(copy, first) !== null);
    }
  }
  return { copies, first, inside: sum(copies, (copy) => Number(copy.isInside)) };
}

/** @param {Report} report */
const clustersOf = (report) =>
  groupBy(
    closeEnough(report.matches).filter((match) => match.listed),
    (match) => match.cluster,
  );

/** The clusters that these matches belong to, the largest first. @param {Report} report @param {Match[]} matches */
export function clusterList(report, matches) {
  const all = clustersOf(report);
  const listed = matches.filter((match) => match.listed);
  const clusters = ranked(
    listed,
    (match) => match.cluster,
    (_, key) => all.get(key)?.length ?? 0,
  );
  return paged(
    clusters,
    ({ key, group, weight }) => {
      const { copies, first, inside } = copiesOf(report, all.get(key) ?? group);
      const size = counted(lengthOf(copies[0].place), group[0].query.tokens ? "token" : "character");
      return listRow({
        href: elsewhere({ cluster: key }),
        label: element("bdi", {}, openingOf(first?.text) || `Cluster ${key}`),
        detail: [
          `${grouped(copies.length)} copies of ${size}`,
          inside > 0 && `, ${grouped(inside)} inside a longer copy`,
          "; first in ",
          named(copies[0].id),
        ],
        graphic: meter(weight / clusters[0].weight),
        value: grouped(weight),
      });
    },
    { size: 25, columns: ["Passages", "Later copies that were matched on their own"] },
  );
}

/** @param {Report} report @param {number} number @returns {View | undefined} */
export function clusterView(report, number) {
  const members = clustersOf(report).get(number);
  if (!members) return undefined;
  const { copies, first, inside } = copiesOf(report, members);
  /** @param {Copy} copy @param {number} at */
  const draw = (copy, at) => {
    const { id, side, doc, match, isInside } = copy;
    const other = at === 0 && copies[1] ? copyExcerpt(copies[1], first) : first;
    const excerpt = copyExcerpt(copy, first) ?? excerptOf(side, doc);
    const isLater = side === match.left;
    const role = isInside ? "Inside a longer copy" : at === 0 ? "First copy" : "Later copy";
    return element(
      "article",
      { className: "card tone-1" },
      box(
        "card-top",
        span("role", role),
        named(id),
        span("place", placeOf(side, doc, match.query.tokens)),
        !isInside && isLater && span("similarity", element("b", {}, decimal(match.similarity ?? 1)), " similarity"),
        span("links", isLater && link("", elsewhere({ doc: match.query.key, match: match.number }), "Read in context")),
      ),
      box("side", passage(excerpt, other ?? undefined)),
    );
  };
  const title = `Cluster ${number}`;
  const content = [
    heading(title, { back: ["All clusters", elsewhere({})], about: "Every copy of one passage." }),
    figures([
      ["Copies", grouped(copies.length)],
      ["Documents", grouped(new Set(copies.map((copy) => copy.id)).size)],
      ["Inside a longer copy", grouped(inside)],
    ]),
    paged(copies, draw, { className: "cards", size: 20 }),
  ];
  return { title, content };
}
