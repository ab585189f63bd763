// All that is shown of one document: its sources, its map, and its text in one of three ways.

import { address, changed, isPrinting } from "../core/address.js";
import { box, link, span } from "../core/dom.js";
import { ROLES } from "../core/model.js";
import { matchCount, outOf, percent } from "../core/wording.js";
import { matchCards } from "./cards.js";
import { documentMap } from "./map.js";
import { selectedNumber, selecting, toneFor } from "./marks.js";
import { panes } from "./panes.js";
import { figures, listRow, meter, named, nothing, paged, step, tabs } from "./parts.js";
import { reader } from "./reader.js";

/** @import { Doc, Job, Match } from "../core/model.js" */

/**
 * @typedef {object} Reading
 * @property {Job} job
 * @property {Doc} doc
 * @property {[string, string][]} facts Its figures.
 * @property {Match[]} matches Those to show: all, or those of the source that the address names.
 * @property {{id: string, share: number, detail?: string}[]} sources All of them, the main one first.
 * @property {Doc} [source] The source that the address names, if its text can be had.
 * @property {(match: Match) => boolean} opens Whether a match can be shown in its whole source.
 */

const AFRESH = { match: undefined, page: undefined, show: undefined };

/** @param {Reading} reading */
function sourceList({ job, sources }) {
  /** @param {Reading["sources"][number]} source @param {number} at */
  const draw = ({ id, share, detail }, at) => {
    const label = [span("number", String(at + 1)), named(id)];
    const href = changed({ ...AFRESH, source: id, sources: undefined });
    const row = listRow({ href, label, detail, graphic: meter(share), value: percent(share) });
    row.classList.add(`tone-${toneFor(at + 1)}`);
    return row;
  };
  const columns = [ROLES[job].rights, "Share of the text"];
  return box("sources", paged(sources, draw, { className: "rows compact", size: 5, key: "sources", columns }));
}

/** A click on the map selects the nearest match. The keyboard has the stepper for that.
 * @param {Match[]} matches @param {(match: Match) => number} numberOf
 */
function clickableMap(matches, numberOf) {
  const map = documentMap(matches, (match) => toneFor(numberOf(match)));
  map.onclick = ({ clientX }) => {
    const [bounds, listed] = [map.getBoundingClientRect(), matches.filter((match) => match.listed)];
    /** @param {Match} match */
    const distance = ({ left, query }) => {
      const offset = ((clientX - bounds.left) / bounds.width) * query.length;
      return Math.max(left.start - offset, offset - left.end, 0);
    };
    if (listed.length > 0) location.assign(selecting(listed.reduce((a, b) => (distance(b) < distance(a) ? b : a))));
  };
  return map;
}

/** @param {Match[]} matches */
function stepper(matches) {
  const [listed, selected] = [matches.filter((match) => match.listed), selectedNumber()];
  const at = listed.findIndex((match) => match.number === selected);
  return box(
    "stepper",
    span("range", at < 0 ? matchCount(listed.length) : outOf(at + 1, listed.length)),
    step("previous", at > 0 && selecting(listed[at - 1]), "match"),
    step("next", at + 1 < listed.length && selecting(listed[at + 1]), "match"),
  );
}

/** @param {Reading} reading */
export function readingOf(reading) {
  const { job, doc, facts, sources, source, opens } = reading;
  const [now, whole, isSearch] = [address(), doc.whole(), job === "search"];
  // A search compares the whole query, so its matches have no order in it.
  const matches = isSearch ? reading.matches : reading.matches.toSorted((a, b) => a.left.start - b.left.start);
  const numbers = new Map(sources.map(({ id }, at) => [id, at + 1]));
  /** @param {Match} match */
  const numberOf = (match) => numbers.get(match.doc) ?? 1;
  if (matches.length === 0) {
    return [
      figures(facts),
      nothing(job === "compare" ? "No pair that is listed has a match here." : "Nothing matches."),
      whole && reader(doc, whole, [], numberOf, () => null),
    ];
  }

  /** @type {[string, string, unknown][]} */
  const all = [
    ["both", "Side by side", whole && source?.whole() && !isPrinting()],
    ["text", "Whole text", whole && !isSearch],
    ["matches", "Matches", true],
  ];
  const ways = all.filter(([, , isPossible]) => isPossible);
  const [way] = ways.find(([key]) => key === now.show) ?? ways[0];
  /** @param {Match} match */
  const linksOf = (match) => [
    way === "matches" &&
      whole &&
      !isSearch &&
      link("", changed({ ...AFRESH, show: "text", match: match.number }), "Read in context"),
    opens(match) && link("", changed({ ...AFRESH, source: match.doc, match: match.number }), "Open the whole document"),
  ];
  // Side by side there is one source, so colours tell its matches apart.
  const places = new Map(matches.map((match, at) => [match.number, at + 1]));
  const markOf = way === "both" ? (/** @type {Match} */ match) => places.get(match.number) ?? 0 : numberOf;
  const choices = tabs(
    "How to read",
    ways.map(([key, label]) => [key, label, changed({ show: key, page: undefined })]),
    way,
  );
  return [
    now.source === undefined && !isSearch ? box("findings", figures(facts), sourceList(reading)) : figures(facts),
    box("toolbar", choices, !isSearch && clickableMap(matches, markOf), stepper(matches)),
    way === "both" && source && panes(doc, source, matches, markOf),
    way === "text" && whole && reader(doc, whole, matches, numberOf, linksOf),
    way === "matches" && matchCards(job, matches, linksOf),
    box("legend tone-1", span("same", "Stronger marks"), " are wording that both sides have."),
  ];
}

/** The link from one source back to all of them. */
export const allSources = () => changed({ ...AFRESH, source: undefined });
