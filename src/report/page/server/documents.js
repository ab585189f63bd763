// The index's documents: their list, one of them whole, and adding and deleting.

import { address, changed, elsewhere, refresh } from "../core/address.js";
import { box, button, element, link, span } from "../core/dom.js";
import { printable, WholeText } from "../core/text.js";
import { byteSize, counted, grouped } from "../core/wording.js";
import { metadata } from "../views/cards.js";
import { heading, listRow, named, nothing, notice, step } from "../views/parts.js";
import { reader } from "../views/reader.js";
import { call, callDocument, Refusal, sendFile, spelledText } from "./api.js";
import { emptyIndex } from "./ask.js";
import { attempt, failure, fileButton, form, labelled, onDrop, submitButton } from "./forms.js";

/** @import { View } from "../core/address.js" */
/** @import { Child } from "../core/dom.js" */
/** @import { Doc } from "../core/model.js" */
/** @import { Served } from "./main.js" */

const DOCUMENTS_PER_PAGE = 50;

/** It outlives the drawing of the list, so that it can say what has changed the list. */
const lastChange = element("div", { role: "status" });

export const forgetChange = () => lastChange.replaceChildren();

/** Undefined if there is none with this id.
 * @param {string} id @param {boolean} tokens @param {AbortSignal} signal
 * @returns {Promise<(Doc & {meta: string}) | undefined>}
 */
export async function fetchDocument(id, tokens, signal) {
  try {
    const { text, meta } = await callDocument("GET", id, signal);
    const whole = new WholeText(spelledText(text, tokens), tokens);
    return { id, key: id, length: whole.length, tokens, whole: () => whole, matches: [], meta: JSON.stringify(meta) };
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 404)) throw error;
  }
}

/** @param {string} name @param {any} counts @returns {Child} */
function describeAdded(name, counts) {
  const parts = ["added", "replaced", "unchanged", "skipped"].filter((key) => key === "added" || counts[key] > 0);
  const summary = element(
    "p",
    { className: "done" },
    named(name),
    `: ${parts.map((key) => `${grouped(counts[key])} ${key}`).join(", ")}.`,
  );
  return [summary, counts.warnings?.map((/** @type {string} */ warning) => notice(printable(warning)))];
}

/** @param {Served} served */
function addingPanel({ about, isTokens }) {
  /** @param {File[]} files */
  const addFiles = async (files) => {
    /** @type {Child[]} */
    const said = [];
    for (const [at, file] of files.entries()) {
      await attempt(lastChange, `Adding ${printable(file.name)}, file ${at + 1} of ${files.length}`, async () => {
        try {
          said.push(describeAdded(file.name, await sendFile("documents", file, about)));
        } catch (error) {
          said.push(failure(error));
        }
        return said;
      });
    }
    refresh();
  };
  onDrop(addFiles);
  const id = element("input", { id: "new-id", type: "text", required: true });
  const text = element("textarea", { id: "new-text", required: true, dir: "auto" });
  const addText = () =>
    attempt(lastChange, "Adding", async () => {
      const content = isTokens ? spelledText(text.value, true).split(" ").map(Number) : text.value;
      const counts = await call("POST", "documents", { body: { id: id.value, text: content } });
      await refresh();
      return describeAdded(id.value, counts);
    });
  return box(
    "panel adding",
    box(
      "dropzone",
      span("", "Drop files here: text, PDF, Word, JSON Lines, CSV, archives and more"),
      fileButton("Choose files", true, addFiles),
    ),
    element(
      "details",
      {},
      element("summary", {}, "Or paste a text"),
      form(
        "ask",
        addText,
        labelled("Its id, which replaces any document that has it", id),
        labelled("Text", text),
        box("actions", submitButton("Add")),
      ),
    ),
  );
}

/** @param {Served} served @param {AbortSignal} signal @returns {Promise<() => View>} */
export async function documentsView(served, signal) {
  const offset = Math.max(0, Math.floor(Number(address().offset))) || 0;
  const query = { offset: String(offset), limit: String(DOCUMENTS_PER_PAGE) };
  const { documents, has_more } = await call("GET", "documents", { query, signal });
  const { about, stats } = served;
  return () => {
    const wanted = element("input", {
      id: "wanted",
      type: "search",
      required: true,
      placeholder: "A document's id",
      ariaLabel: "A document's id",
    });
    const lookUp = () => location.assign(elsewhere({ view: "document", id: wanted.value }));
    const rows = documents.map((/** @type {any} */ { id, meta, text_bytes }) => {
      const detail = metadata(JSON.stringify(meta).slice(0, 300));
      return listRow({
        href: elsewhere({ view: "document", id }),
        label: named(id),
        detail,
        value: byteSize(text_bytes),
      });
    });
    const pager = box(
      "pager",
      span("range", `${grouped(offset + 1)}–${grouped(offset + rows.length)} of ${grouped(stats.documents)}`),
      step("previous", offset > 0 && changed({ offset: Math.max(0, offset - DOCUMENTS_PER_PAGE) })),
      step("next", has_more && changed({ offset: offset + DOCUMENTS_PER_PAGE })),
    );
    const content = [
      heading("Documents", {
        about: `${counted(stats.documents, "document")}, in the order in which they were added.`,
      }),
      about.can_write ? addingPanel(served) : stats.documents === 0 && emptyIndex(served),
      lastChange,
      stats.documents > 0 && [
        form("settings", lookUp, wanted, submitButton("Open", "button")),
        box("rows plain", rows),
        pager,
      ],
    ];
    return { title: "Documents", content };
  };
}

/** @param {Served} served @param {string} id @param {AbortSignal} signal @returns {Promise<() => View>} */
export async function storedView({ about, isTokens }, id, signal) {
  const doc = await fetchDocument(id, isTokens, signal);
  const remove = () => {
    if (!confirm(`Delete ${printable(id)} from the index? This cannot be undone.`)) return;
    attempt(lastChange, "Deleting", async () => {
      await callDocument("DELETE", id);
      await refresh();
      return element("p", { className: "done" }, named(id), " is deleted.");
    });
  };
  return () => {
    const whole = doc?.whole();
    const content = [
      heading(named(id), {
        back: ["All documents", elsewhere({ view: "documents" })],
        about: doc && counted(doc.length, isTokens ? "token" : "character"),
        actions: doc && about.can_write && button("button danger", remove, "Delete"),
      }),
      lastChange,
      doc && whole
        ? [
            metadata(doc.meta),
            reader(
              doc,
              whole,
              [],
              () => 0,
              () => null,
            ),
          ]
        : nothing(
            "The index has no document with this id. ",
            link("", elsewhere({ view: "documents" }), "See those that it has."),
          ),
    ];
    return { title: printable(id), content };
  };
}
