// A document as a strip, with the places of its matches.

import { span } from "../core/dom.js";

/** @import { Match } from "../core/model.js" */

const CELLS = 400;

/**
 * One CSS gradient, so that a map costs one element however many matches it shows.
 * @param {Match[]} matches @param {(match: Match) => number} toneOf From 1. Where matches overlap, the lowest shows.
 */
export function documentMap(matches, toneOf = () => 1) {
  const cells = new Uint8Array(CELLS);
  for (const match of matches) {
    const [scale, tone] = [CELLS / match.query.length, toneOf(match)];
    const end = Math.min(CELLS, Math.ceil(match.covers.end * scale));
    for (let at = Math.floor(match.covers.start * scale); at < end; at++) cells[at] = Math.min(cells[at] || tone, tone);
  }
  /** @type {string[]} */
  const stops = [];
  cells.forEach((cell, at) => {
    if (cell !== cells[at + 1]) stops.push(`var(--tone-${cell}) 0 ${((at + 1) * 100) / CELLS}%`);
  });
  const node = span("map");
  node.style.backgroundImage = `linear-gradient(to right, ${stops.join(",")})`;
  return node;
}
