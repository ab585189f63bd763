// A match as its two passages, side by side.

import { box, element, span } from "../core/dom.js";
import { excerptOf, fileAt, ROLES } from "../core/model.js";
import { printable, printableLines, setting } from "../core/text.js";
import { decimal, grouped } from "../core/wording.js";
import { sharedWording } from "../core/words.js";
import { selectedNumber, withShared } from "./marks.js";
import { named, nothing, paged } from "./parts.js";

/** @import { Child } from "../core/dom.js" */
/** @import { Doc, Excerpt, Job, Match, Side } from "../core/model.js" */

/** On either side, with the line that the passage begins or ends in. */
const CONTEXT_LINES = 3;

/** Where a passage is in its document. @param {Side} side @param {Doc | undefined} doc @param {boolean} isTokens */
export function placeOf(side, doc, isTokens) {
  const file = fileAt(doc, side.start);
  if (file) return `${doc?.files?.length === 1 ? "" : `${printable(file.name)}, `}line ${grouped(side.line)}`;
  const range = `${grouped(side.start)}–${grouped(side.end)}`;
  return isTokens ? `tokens ${range}` : `line ${grouped(side.line)}, characters ${range}`;
}

/**
 * A passage in its context, with the wording that it shares with the other marked.
 * @param {Excerpt | undefined} excerpt @param {Excerpt | undefined} other @param {boolean} [isCode]
 */
export function passage(excerpt, other, isCode) {
  if (!excerpt) {
    return nothing(document.readyState === "loading" ? "The text is still loading." : "The page lacks this text.");
  }
  const { before, text, omitted, tail = "", after } = excerpt;
  const theirs = `${other?.text ?? ""}${other?.tail ? ` ${other.tail}` : ""}`;
  const gap = element("span", { className: "omitted", dir: "ltr" }, `${grouped(omitted ?? 0)} characters left out`);
  const [head, rest] = [text, tail].map((part) => part && withShared(part, sharedWording(part, theirs)));
  return element(
    "div",
    setting(text, isCode),
    span(
      "context",
      printableLines(
        before
          .split("\n")
          .slice(-CONTEXT_LINES)
          .join("\n")
          .replace(/^\s*\n/, ""),
      ),
    ),
    span("passage", head, omitted ? [gap, rest] : null),
    span("context", printableLines(after.split("\n", CONTEXT_LINES).join("\n").trimEnd())),
  );
}

/** The similarity, and what else is known of a match. @param {Match} match */
export const badges = ({ similarity, field, outdone }) => [
  similarity !== undefined && span("similarity", element("b", {}, decimal(similarity)), " similarity"),
  field !== undefined && span("badge", `only its ${printable(field)}`),
  outdone && span("badge", "another item is closer"),
];

/** The fields of a document's metadata. @param {string | undefined} json It may have been cut short. */
export function metadata(json) {
  if (!json || json === "{}") return null;
  try {
    // Numbers stay as they are written: a long id is more than a double holds.
    const quoted = json.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g, (all, number) => (number ? `"${all}"` : all));
    const fields = Object.entries(JSON.parse(quoted)).map(([key, value]) => {
      const shown = typeof value === "string" ? value : JSON.stringify(value);
      return span("field", element("b", {}, printable(key)), " ", element("bdi", {}, printable(shown)));
    });
    return box("meta", fields);
  } catch {
    return box("meta", printable(json));
  }
}

/** @param {Job} job @param {Match} match @param {Child} links Where it leads. */
export function matchCard(job, match, links) {
  const { query, source, doc } = match;
  const [left, right] = [excerptOf(match.left, query), excerptOf(match.right, source)];
  const isCode = fileAt(query, match.left.start)?.code;
  /** @param {string} role @param {string} id @param {Side} side @param {Doc} [of] */
  const origin = (role, id, side, of) =>
    box("origin", span("role", role), named(id), span("place", placeOf(side, of, query.tokens)));
  return element(
    "article",
    { className: match.number === selectedNumber() ? "card tone-1 selected target" : "card tone-1" },
    box("card-top", badges(match), span("links", links)),
    box(
      "sides",
      box("side", origin(ROLES[job].left, query.id, match.left, query), passage(left, right, isCode)),
      box(
        "side",
        origin(ROLES[job].right, doc, match.right, source),
        passage(right, left, isCode),
        metadata(match.meta?.()),
      ),
    ),
  );
}

/** @param {Job} job @param {Match[]} matches @param {(match: Match) => Child} linksOf */
export function matchCards(job, matches, linksOf) {
  const [listed, selected] = [matches.filter((match) => match.listed), selectedNumber()];
  const around = listed.findIndex((match) => match.number === selected);
  return paged(listed, (match) => matchCard(job, match, linksOf(match)), { className: "cards", size: 20, around });
}
