// Two whole texts side by side. Each scrolls by itself, and a match that is selected in one comes into view in both.

import { box, element } from "../core/dom.js";
import { turned } from "../core/model.js";
import { looksLikeCode, printable, setting } from "../core/text.js";
import { marked, marksOf, selectedNumber } from "./marks.js";
import { named } from "./parts.js";
import { cutBefore } from "./reader.js";

/** @import { Stretch } from "../core/lists.js" */
/** @import { Doc, Match } from "../core/model.js" */
/** @import { WholeText } from "../core/text.js" */

/** A longer text is laid out in pieces of this size, and only as they come into view. */
const PIECE_UNITS = 20_000;

/** @param {string} text @param {Stretch} bounds @param {(from: number) => number} endOf */
function divided(text, bounds, endOf) {
  const parts = [];
  for (let start = bounds.start; start < Math.min(bounds.end, text.length); start = parts[parts.length - 1].end) {
    parts.push({ start, end: Math.min(bounds.end, endOf(start)) });
  }
  return parts;
}

/** @param {Doc} doc @param {WholeText} whole @param {Match[]} matches @param {(match: Match) => number} numberOf */
function pane(doc, whole, matches, numberOf) {
  const [{ string }, selected] = [whole, selectedNumber()];
  const selectedFirst = matches.toSorted((a, b) => Number(b.number === selected) - Number(a.number === selected));
  const marks = marksOf(whole, selectedFirst);
  const files = doc.files ?? [{ name: "", start: 0, code: looksLikeCode(string.slice(0, 4000)) }];
  const content = files.map(({ name, start, code }, at) => {
    const bounds = whole.units({ start, end: files[at + 1]?.start ?? whole.length });
    let lines = 0;
    /** @param {Stretch} line */
    const numbered = (line) => {
      const node = box("line", marked(string, line, marks, numberOf));
      node.dataset.line = String(++lines);
      return node;
    };
    /** @param {number} from */
    const pieceEnd = (from) =>
      from + PIECE_UNITS >= bounds.end ? bounds.end : cutBefore(string, from + PIECE_UNITS, from, PIECE_UNITS / 2);
    const pieces = divided(string, bounds, pieceEnd).map((piece, number) =>
      box(
        number > 0 ? "piece later" : "piece",
        code
          ? divided(string, piece, (from) => string.indexOf("\n", from) + 1 || piece.end).map(numbered)
          : marked(string, piece, marks, numberOf),
      ),
    );
    return [
      files.length > 1 && element("h3", { className: "file" }, printable(name)),
      element("div", setting(string.slice(bounds.start, bounds.end), code), pieces),
    ];
  });
  return box(
    "pane",
    element("h2", {}, named(doc.id)),
    element("div", { className: "pane-text", tabIndex: 0 }, content),
  );
}

/**
 * Nothing if either text is left out.
 * @param {Doc} doc @param {Doc} source @param {Match[]} all @param {(match: Match) => number} numberOf
 */
export function panes(doc, source, all, numberOf) {
  const [left, right, matches] = [doc.whole(), source.whole(), all.filter((match) => match.listed)];
  if (!left || !right) return null;
  const selected = selectedNumber();
  const theirs = matches.map((match) => turned(match, source));
  const className = matches.some((match) => match.number === selected) ? "panes target" : "panes";
  return box(className, pane(doc, left, matches, numberOf), pane(source, right, theirs, numberOf));
}
