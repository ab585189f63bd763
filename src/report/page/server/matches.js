// The matches of a text, in the views that a report has for one document.

import { address, changed, elsewhere } from "../core/address.js";
import { box, button, element, span } from "../core/dom.js";
import { distinct, most } from "../core/lists.js";
import { inContext, isInSource, ROLES } from "../core/model.js";
import { printable, WholeText } from "../core/text.js";
import { decimal, grouped, percent } from "../core/wording.js";
import { heading, named, notice, step } from "../views/parts.js";
import { allSources, readingOf } from "../views/reading.js";
import { call, Refusal, spelledText } from "./api.js";
import { askedKind, fileChecker, KINDS } from "./ask.js";
import { fetchDocument } from "./documents.js";
import { keepDraft } from "./drafts.js";
import { failure, form, onDrop, outcome, submitButton } from "./forms.js";

/** @import { View } from "../core/address.js" */
/** @import { Doc, Match } from "../core/model.js" */
/** @import { Draft } from "./drafts.js" */
/** @import { Served } from "./main.js" */

/** A search may have very many matches, and has no text to mark, so it fetches no more than this at a time. */
const SEARCH_BATCH = 1000;
const FROM_THE_START = { offset: undefined, page: undefined, match: undefined, sources: undefined };

/** The last answer, since moving between its matches asks for nothing new. @type {{asked: string, reply: any} | undefined} */
let lastAnswer;

/** The document that was last opened beside the text. @type {Doc | undefined} */
let lastOpened;

export function forgetAnswer() {
  [lastAnswer, lastOpened] = [undefined, undefined];
}

const askedThreshold = () => Number(address().threshold) || KINDS[askedKind()].threshold;

/** @param {Served} served @param {string} text @param {number} offset @param {AbortSignal} signal */
async function fetchAnswer({ about, isTokens }, text, offset, signal) {
  const kind = askedKind();
  const body = {
    text: isTokens ? `[${text.replaceAll(" ", ",")}]` : text,
    threshold: askedThreshold(),
    // A value may hold a comma, so only one that is followed by a field and an operator begins a condition.
    where: (address().where ?? "").split(/,\s*(?=[^,=<>~!]+(?:[=<>~]|!=))/).filter((part) => part.trim()),
    limit: Math.min(about.limits.matches, kind === "search" ? SEARCH_BATCH : Number.MAX_VALUE),
    offset,
    context: isTokens ? 12 : 80,
  };
  const asked = JSON.stringify([kind, body]);
  if (lastAnswer?.asked !== asked) lastAnswer = { asked, reply: await call("POST", kind, { body, signal }) };
  return { ...lastAnswer.reply, limit: body.limit };
}

/** @param {any} found A match as the API gives it. @param {number} number @param {Doc} query @param {WholeText} whole
 * @param {Doc | undefined} opened @returns {Match}
 */
function matchOf(found, number, query, whole, opened) {
  const { doc, start, end, line, query_start = 0, query_end = query.length } = found;
  const left = {
    start: query_start,
    end: query_end,
    get line() {
      return whole.string.slice(0, whole.unit(query_start)).split("\n").length;
    },
  };
  const [before, text, after] = [found.before, found.text, found.after].map((part) => spelledText(part, query.tokens));
  const excerpt = () =>
    query.tokens ? { before: `${before} `, text, after: ` ${after}` } : inContext(before, text, after);
  return {
    number,
    query,
    doc,
    source: opened?.id === doc ? opened : undefined,
    left,
    right: { start, end, line, excerpt },
    covers: left,
    listed: true,
    similarity: found.similarity,
    meta: () => JSON.stringify(found.meta),
    field: found.field,
    outdone: found.best === false,
  };
}

/** The threshold and the filter. A change of either asks again. */
function settingsForm() {
  const value = String(Math.round(100 * askedThreshold()));
  const slider = element("input", { id: "threshold", type: "range", min: "5", max: "100", step: "5", value });
  const shown = element("b", { ariaHidden: "true" });
  const where = element("input", {
    id: "where",
    type: "search",
    placeholder: "year>=1850, id~letters/*",
    value: address().where ?? "",
  });
  const apply = () =>
    location.assign(
      changed({ ...FROM_THE_START, threshold: Number(slider.value) / 100, where: where.value.trim() || undefined }),
    );
  const show = () => {
    shown.textContent = slider.ariaValueText = decimal(Number(slider.value) / 100);
  };
  show();
  [slider.oninput, slider.onchange] = [show, apply];
  return form(
    "settings",
    apply,
    element("label", { className: "slider" }, "Threshold", slider, shown),
    element("label", { className: "slider filter" }, "Only where", where),
    submitButton("Filter", "button"),
  );
}

/** What a view has while its query is refused, so that the filter can be mended. @param {unknown} error */
function refusedAnswer(error) {
  if (error instanceof Refusal && error.status === 401) throw error;
  return () => failure(error);
}

/** @param {Served} served @param {Draft} draft @param {AbortSignal} signal */
async function answerOf(served, draft, signal) {
  const [{ source: only, offset: asked }, job, tokens] = [address(), askedKind(), served.isTokens];
  const [whole, offset] = [
    new WholeText(spelledText(draft.text, tokens), tokens),
    Math.max(0, Math.floor(Number(asked))) || 0,
  ];
  const [reply, opened] = await Promise.all([
    fetchAnswer(served, whole.string, offset, signal),
    only === undefined ? undefined : lastOpened?.id === only ? lastOpened : fetchDocument(only, tokens, signal),
  ]);
  lastOpened = opened;
  /** @type {Doc} */
  const doc = { id: draft.name ?? "Your text", key: "", length: whole.length, tokens, whole: () => whole, matches: [] };
  /** @param {Doc} [source] @returns {Match[]} */
  const matchesWith = (source) =>
    reply.matches.map((/** @type {any} */ found, /** @type {number} */ at) =>
      matchOf(found, offset + at, doc, whole, source),
    );
  const source = opened && matchesWith(opened).every(isInSource) ? opened : undefined;
  const all = matchesWith(source);
  const matches = all.filter((match) => only === undefined || match.doc === only);
  /** @type {{id: string, share: number}[]} */
  const sources = reply.sources.map((/** @type {any} */ { doc, covered }) => ({ id: doc, share: covered }));
  const covered = only === undefined ? reply.covered : (sources.find(({ id }) => id === only)?.share ?? 0);
  /** @param {number} to */
  const batch = (to) => changed({ ...FROM_THE_START, offset: Math.max(0, to) || undefined });
  /** @type {[string, string][]} */
  const facts = [
    job === "search"
      ? ["Best similarity", decimal(most(matches, (match) => match.similarity ?? 0))]
      : ["Text covered", percent(covered)],
    [
      "Matches",
      only === undefined ? `${reply.has_more ? "Over " : ""}${grouped(offset + all.length)}` : grouped(matches.length),
    ],
    [ROLES[job].rights, grouped(distinct(matches, (match) => match.doc))],
  ];
  return () => [
    [...(draft.warnings ?? []), ...reply.warnings].map((warning) => notice(printable(warning))),
    only !== undefined && !source && notice("That document has been changed or deleted since this text was checked."),
    (reply.has_more || offset > 0) &&
      box(
        "pager batches",
        span(
          "range",
          `Matches ${grouped(offset + 1)}–${grouped(offset + all.length)} are shown, by falling similarity`,
        ),
        step("previous", offset > 0 && batch(offset - reply.limit), "batch"),
        step("next", reply.has_more && batch(offset + reply.limit), "batch"),
      ),
    readingOf({ job, doc, facts, matches, sources, source, opens: () => true }),
  ];
}

/** @param {Served} served @param {Draft} draft @param {AbortSignal} signal @returns {Promise<() => View>} */
export async function matchesView(served, draft, signal) {
  const drawAnswer = await answerOf(served, draft, signal).catch(refusedAnswer);
  const [{ source: only }, name] = [address(), draft.name ?? "Your text"];
  return () => {
    const place = outcome();
    onDrop(
      fileChecker(served, place, (next) => location.assign(elsewhere({ view: "matches", text: keepDraft(next) }))),
    );
    const top = heading([named(name), only !== undefined && [span("joint", " and "), named(only)]], {
      back: only === undefined ? ["Edit the text", elsewhere({})] : ["All its matches", allSources()],
      actions: button("button", () => print(), "Print"),
    });
    return { title: printable(name), content: [top, place, settingsForm(), drawAnswer()] };
  };
}
