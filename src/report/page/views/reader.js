// A whole text with its reused parts marked, and each part's source in the margin beside it.

import { isPrinting } from "../core/address.js";
import { box, element, link, span } from "../core/dom.js";
import { lengthOf, overlap, sum } from "../core/lists.js";
import { excerptOf, fileAt } from "../core/model.js";
import { characterStart, looksLikeCode, printable, setting } from "../core/text.js";
import { grouped } from "../core/wording.js";
import { badges, metadata, passage, placeOf } from "./cards.js";
import { marked, marksOf, selectedNumber, selecting, toneFor } from "./marks.js";
import { named, paged } from "./parts.js";

/** @import { Child } from "../core/dom.js" */
/** @import { Stretch } from "../core/lists.js" */
/** @import { Doc, Match } from "../core/model.js" */
/** @import { WholeText } from "../core/text.js" */

/** Units of the text, with the overlapping matches at their start. `file` names a file that begins here.
 * @typedef {Stretch & {matches: Match[], code: boolean, file?: string}} Block
 */

/** A block begins with its match's line, unless that began longer ago than this. */
const LINE_UNITS = 160;
/** Text without a match is cut into blocks of about this size, which lets a book be paged. */
const BLOCK_UNITS = 4000;
const BLOCKS_PER_PAGE = 80;
/** Of the further sources of one place, the margin names this many. */
const MOST_FOLDED = 4;

/**
 * Where to cut a text at `unit` or shortly before: at the start of a line, else of a word. Never before `earliest`.
 * @param {string} text @param {number} unit @param {number} earliest @param {number} reach
 */
export function cutBefore(text, unit, earliest, reach) {
  const from = Math.max(earliest, unit - reach);
  const near = text.slice(from, unit);
  if (near.includes("\n")) return from + near.lastIndexOf("\n") + 1;
  if (from === 0) return 0;
  return Math.max(earliest, characterStart(text, /\s/.test(near.slice(-20)) ? from + near.search(/\S*$/) : unit));
}

/** @param {Doc} doc @param {WholeText} whole @param {Match[]} matches In the text's order. @returns {Block[]} */
function blocksOf(doc, whole, matches) {
  const { string } = whole;
  const files = doc.files ?? [{ name: "", start: 0, code: looksLikeCode(string.slice(0, 4000)) }];
  /** @type {Block[]} */
  const blocks = [];
  let next = 0;
  files.forEach(({ name, start, code }, at) => {
    const end = at + 1 < files.length ? whole.unit(files[at + 1].start) : string.length;
    let reached = whole.unit(start);
    /** @type {Block} */
    let block = { start: reached, end, matches: [], code, file: files.length > 1 ? name : undefined };
    blocks.push(block);
    /** @param {number} unit */
    const cut = (unit) => {
      if (unit <= block.start) return;
      block.end = unit;
      block = { start: unit, end, matches: [], code };
      blocks.push(block);
      reached = unit;
    };
    /** @param {number} unit */
    const passTo = (unit) => {
      while (unit - reached > 2 * BLOCK_UNITS) cut(cutBefore(string, reached + BLOCK_UNITS, reached, BLOCK_UNITS / 2));
    };
    for (; next < matches.length && whole.unit(matches[next].left.start) < end; next++) {
      const place = whole.units(matches[next].left);
      passTo(place.start);
      const [middle, gap] = [(place.start + place.end) / 2, string.slice(reached, place.start)];
      // A program's line stays whole. Of matches that overlap a little, the later begins where the earlier ends.
      if (place.start >= reached && (!code || block.matches.length === 0 || gap.includes("\n"))) {
        cut(cutBefore(string, place.start, reached, LINE_UNITS));
      } else if (middle > reached && !code) {
        cut(reached + string.slice(reached, middle).search(/[\p{L}\p{N}]|$/u));
      }
      (blocks.findLast(({ start }) => start <= middle) ?? block).matches.push(matches[next]);
      reached = Math.max(reached, place.end);
    }
    passTo(end);
  });
  return blocks;
}

/** The matches of one place whose passages are shown, and those that would only repeat them. @param {Match[]} matches */
function foremost(matches) {
  const selected = selectedNumber();
  /** @param {Match} match */
  const weight = (match) =>
    match.number === selected
      ? Number.MAX_VALUE
      : lengthOf(match.left) * (match.similarity ?? 1) * (match.outdone ? 0.1 : 1);
  /** @type {[Match[], Match[]]} */
  const [shown, folded] = [[], []];
  for (const match of matches.toSorted((a, b) => weight(b) - weight(a))) {
    const isNew = 2 * sum(shown, (other) => overlap(other.left, match.left)) < lengthOf(match.left);
    (match.listed && (isNew || isPrinting()) ? shown : folded).push(match);
  }
  return { shown, folded };
}

/** @param {Match} match @param {number} number */
const sourceLink = (match, number) =>
  link(`source-link tone-${toneFor(number)}`, selecting(match), span("number", String(number)), named(match.doc));

/** @param {Match} match @param {number} number @param {Child} links @param {boolean} isCode */
function marginNote(match, number, links, isCode) {
  const state = match.number === selectedNumber() ? " selected" : "";
  const { left, right, query, source } = match;
  return element(
    "article",
    { className: `note tone-${toneFor(number)}${state}` },
    box("note-top", sourceLink(match, number), badges(match)),
    passage(excerptOf(right, source), excerptOf(left, query), fileAt(source, right.start)?.code ?? isCode),
    metadata(match.meta?.()),
    box("note-end", span("place", placeOf(right, source, query.tokens)), span("links", links)),
  );
}

/**
 * @param {Doc} doc @param {WholeText} whole @param {Match[]} matches In the text's order.
 * @param {(match: Match) => number} numberOf The number of a match's source.
 * @param {(match: Match) => Child} linksOf
 */
export function reader(doc, whole, matches, numberOf, linksOf) {
  const [blocks, selected] = [blocksOf(doc, whole, matches), selectedNumber()];
  /** @param {Block} block */
  const isSelected = (block) => block.matches.some((match) => match.number === selected);
  /** @param {Block} block */
  const draw = (block) => {
    const { shown, folded } = foremost(block.matches);
    const others = folded.filter((match) => match.listed).slice(0, MOST_FOLDED);
    const unnamed = folded.length - others.length;
    const text = marked(whole.string, block, marksOf(whole, [...shown, ...folded]), numberOf);
    const margin = [
      shown
        .sort((a, b) => a.left.start - b.left.start)
        .map((match) => marginNote(match, numberOf(match), linksOf(match), block.code)),
      folded.length > 0 &&
        box(
          "also",
          others.length > 0 && span("place", "Also in"),
          others.map((match) => sourceLink(match, numberOf(match))),
          unnamed > 0 && span("place", `${grouped(unnamed)} more not shown here`),
        ),
    ];
    const properties = setting(whole.string.slice(block.start, block.end), block.code);
    return [
      block.file !== undefined && element("h2", { className: "file" }, printable(block.file)),
      box(
        isSelected(block) ? "block target" : "block",
        element("div", properties, text),
        block.matches.length > 0 && box("margin", margin),
      ),
    ];
  };
  const around = blocks.findIndex(isSelected);
  const className = matches.length > 0 ? "reader with-margin" : "reader";
  return paged(blocks, draw, { className, size: BLOCKS_PER_PAGE, around, unit: "Part" });
}
