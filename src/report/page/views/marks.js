// Marks matches in a whole text, and the shared wording within a passage.

import { address, changed } from "../core/address.js";
import { element, span } from "../core/dom.js";
import { partitionPoint } from "../core/lists.js";
import { excerptOf } from "../core/model.js";
import { printableLines } from "../core/text.js";
import { sharedWording } from "../core/words.js";

/** @import { Child } from "../core/dom.js" */
/** @import { Stretch } from "../core/lists.js" */
/** @import { Match } from "../core/model.js" */
/** @import { WholeText } from "../core/text.js" */

/** The units of a text that show one match, with those of its shared wording.
 * @typedef {Stretch & {match: Match, shared: Stretch[]}} Mark
 */

const TONES = 6;

/** The colour of the source or the match with this number, from 1. @param {number} number */
export const toneFor = (number) => ((number - 1) % TONES) + 1;

/** The number of the match that the address names, or NaN. */
export const selectedNumber = () => Number(address().match);

/** @param {Match} match */
export const selecting = (match) => changed({ match: match.number, page: undefined });

/** The part of sorted stretches that lies within bounds.
 * @template {Stretch} Item @param {Item[]} stretches @param {Stretch} bounds
 */
const touching = (stretches, bounds) =>
  stretches.slice(
    partitionPoint(stretches, ({ end }) => end <= bounds.start),
    partitionPoint(stretches, ({ start }) => start < bounds.end),
  );

/**
 * Some units of a text, with each of the sorted stretches as `draw` has it.
 * @template {Stretch} Item
 * @param {string} text @param {Stretch} bounds @param {Item[]} stretches
 * @param {(part: Stretch, item: Item) => Child} draw
 */
function interleaved(text, bounds, stretches, draw) {
  let reached = bounds.start;
  const drawn = touching(stretches, bounds).map((item) => {
    const part = { start: Math.max(item.start, reached), end: Math.min(item.end, bounds.end) };
    const before = printableLines(text.slice(reached, part.start));
    reached = part.end;
    return [before, draw(part, item)];
  });
  return [drawn, printableLines(text.slice(reached, bounds.end))];
}

/** @param {string} text @param {Stretch[]} shared @param {Stretch} bounds */
export const withShared = (text, shared, bounds = { start: 0, end: text.length }) =>
  interleaved(text, bounds, shared, ({ start, end }) => span("same", printableLines(text.slice(start, end))));

/**
 * The marks of matches on their left side, in the text's order.
 * @param {WholeText} whole @param {Match[]} matches Where they overlap, the earlier in this list shows.
 * @returns {Mark[]}
 */
export function marksOf(whole, matches) {
  const places = matches.map((match) => whole.units(match.left));
  const first = places.reduce((low, { start }) => Math.min(low, start), whole.string.length);
  const owners = new Int32Array(places.reduce((high, { end }) => Math.max(high, end), first) - first).fill(-1);
  for (let at = places.length - 1; at >= 0; at--) owners.fill(at, places[at].start - first, places[at].end - first);
  /** @type {Mark[]} */
  const marks = [];
  for (let [from, to] = [0, 1]; from < owners.length; to++) {
    if (owners[to] === owners[from]) continue;
    const [match, start, end] = [matches[owners[from]], first + from, first + to];
    from = to;
    if (!match) continue;
    const other = match.listed ? excerptOf(match.right, match.source) : undefined;
    const shared = other && !other.omitted ? sharedWording(whole.string.slice(start, end), other.text) : [];
    marks.push({
      start,
      end,
      match,
      shared: shared.map((run) => ({ start: start + run.start, end: start + run.end })),
    });
  }
  return marks;
}

/**
 * Some units of a text with their marks. A click on a mark selects its match.
 * @param {string} text @param {Stretch} bounds @param {Mark[]} marks
 * @param {(match: Match) => number} numberOf The number that a match's mark bears.
 */
export function marked(text, bounds, marks, numberOf) {
  return interleaved(text, bounds, marks, (part, { start, match, shared }) => {
    const [number, state] = [numberOf(match), match.number === selectedNumber() ? " selected" : ""];
    const node = element("mark", { className: `tone-${toneFor(number)}${state}` }, withShared(text, shared, part));
    if (part.start === Math.max(start, bounds.start)) node.dataset.number = String(number);
    node.onclick = () => match.listed && getSelection()?.isCollapsed !== false && location.assign(selecting(match));
    return node;
  });
}
