// The form that takes a text or a file.

import { address, elsewhere } from "../core/address.js";
import { box, element, link, span } from "../core/dom.js";
import { printable } from "../core/text.js";
import { counted } from "../core/wording.js";
import { heading, notice } from "../views/parts.js";
import { sendFile, spelledText } from "./api.js";
import { draftOf, keepDraft } from "./drafts.js";
import { attempt, fileButton, form, onDrop, outcome, submitButton } from "./forms.js";

/** @import { View } from "../core/address.js" */
/** @import { Draft } from "./drafts.js" */
/** @import { Served } from "./main.js" */

/** The kinds of query, each with the threshold that the command has by default. */
export const KINDS = {
  scan: { label: "Its reused parts", about: "Marks what it has from the index", threshold: 0.2 },
  search: { label: "The text as a whole", about: "Finds passages like all of it", threshold: 0.6 },
  screen: { label: "Indexed items in it", about: "Finds leaked benchmark items", threshold: 0.6 },
};

export const askedKind = () =>
  /** @type {(keyof typeof KINDS)[]} */ (Object.keys(KINDS)).find((kind) => kind === address().kind) ?? "scan";

/** What to do about an index without documents. @param {Served} served */
export function emptyIndex({ about }) {
  const [name, code] = [printable(about.name), /** @param {string} text */ (text) => element("code", {}, text)];
  const command = code(`nearspan index ${name} FOLDER`);
  const advice = about.can_write
    ? [
        element("p", {}, "Add some here, or many at once with ", command, "."),
        link("button primary", "#view=documents", "Add documents"),
      ]
    : element(
        "p",
        {},
        "Add some with ",
        command,
        ", and reload this page. To add them here, serve with ",
        code("--write"),
        " and use the token that may write, if there is one.",
      );
  return box("panel", element("h2", {}, "This index has no documents yet"), advice);
}

/** Checks a file that is chosen or dropped. @param {Served} served @param {Element} place @param {(draft: Draft) => void} check */
export function fileChecker({ about, isTokens }, place, check) {
  return (/** @type {File[]} */ files) =>
    attempt(place, `Reading ${printable(files[0]?.name ?? "")}`, async () => {
      if (files.length !== 1) throw new Error("Give one file at a time. To check many, use nearspan scan with --html.");
      const [{ name }, { documents, warnings }] = [files[0], await sendFile("extract", files[0], about)];
      if (documents.length === 0) throw new Error(`${name} has no text. ${warnings.join(" ")}`);
      const texts = documents.map((/** @type {{text: string}} */ { text }) => spelledText(text, isTokens));
      if (texts.length > 1)
        warnings.push(`The file has ${counted(texts.length, "document")}, which are checked as one text.`);
      check({ name, text: texts.join("\n\n"), warnings });
      return null;
    });
}

/** @param {Served} served @returns {View} */
export function askView(served) {
  const { stats } = served;
  const about = `Finds its passages among ${counted(stats.documents, "document")}, even with some words changed.`;
  if (stats.documents === 0)
    return { title: "Check a text", content: [heading("Check a text", {}), emptyIndex(served)] };
  const { text: key, threshold } = address();
  const [draft, place] = [key === undefined ? undefined : draftOf(key), outcome()];
  const placeholder = served.isTokens
    ? "Paste token ids, or drop a file"
    : "Paste a text, or drop a file: PDF, Word, HTML and more";
  const text = element("textarea", {
    id: "text",
    ariaLabel: "The text to check",
    placeholder,
    required: true,
    dir: "auto",
    value: draft?.text ?? "",
  });
  let kind = askedKind();
  const kinds = Object.entries(KINDS).map(([value, { label, about }]) => {
    const input = element("input", { type: "radio", name: "kind", value, checked: value === kind });
    input.onchange = () => {
      kind = /** @type {typeof kind} */ (value);
    };
    return element("label", { className: "choice" }, input, span("names", span("label", label), span("detail", about)));
  });
  /** @param {Draft} checked */
  const check = (checked) => {
    const kept = { text: keepDraft(checked), kind, threshold: kind === askedKind() ? threshold : undefined };
    // Back then leads to the form with this text in it.
    history.replaceState(null, "", elsewhere(kept));
    location.assign(elsewhere({ view: "matches" }));
  };
  const checkFile = fileChecker(served, place, check);
  onDrop(checkFile);
  const content = [
    heading("Check a text", { about }),
    draft === null && notice("That text was kept only in the tab that checked it. Paste it again."),
    form(
      "panel ask",
      () => check({ text: text.value }),
      text,
      element("fieldset", {}, element("legend", {}, "Look for"), kinds),
      box("actions", submitButton("Check"), fileButton("Choose a file", false, checkFile)),
      place,
    ),
  ];
  return { title: "Check a text", content };
}
