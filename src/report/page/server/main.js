// Starts the server's page, and finds the view of each address.

import { address, followAddress, refresh } from "../core/address.js";
import { box, button, byId, element, fill } from "../core/dom.js";
import { printable } from "../core/text.js";
import { heading, tabs } from "../views/parts.js";
import { call, hasToken, Refusal, useToken } from "./api.js";
import { askView } from "./ask.js";
import { documentsView, forgetChange, storedView } from "./documents.js";
import { draftOf } from "./drafts.js";
import { failure, form, labelled, onDrop, submitButton, watchDrops } from "./forms.js";
import { forgetAnswer, matchesView } from "./matches.js";
import { statusView } from "./status.js";

/** @import { View } from "../core/address.js" */
/** @import { About } from "./api.js" */

/** `stats` is as `nearspan stats --json` has it. @typedef {{about: About, stats: any, isTokens: boolean}} Served */

/** @type {Served | undefined} */
let lastServed;
/** Leaving a view ends its requests, and so the server's work for them. */
let leaving = new AbortController();

/** @param {AbortSignal} signal @returns {Promise<Served>} */
async function fetchServed(signal) {
  const [about, stats] = await Promise.all([call("GET", "server", { signal }), call("GET", "stats", { signal })]);
  return { about, stats, isTokens: stats.settings.tokenizer === "ids" };
}

/** @returns {View} */
function tokenView() {
  const token = element("input", { id: "token", type: "password", required: true, pattern: "[ -~]+" });
  const submit = () => {
    useToken(token.value.trim());
    refresh();
  };
  const content = [
    heading("This server asks for a token", {
      about: "It is the server's NEARSPAN_TOKEN, or its NEARSPAN_READ_TOKEN to read only.",
    }),
    hasToken() && failure("The server did not accept that token."),
    form("panel ask", submit, labelled("Token", token), box("actions", submitButton("Continue"))),
  ];
  return { title: "Token", content };
}

/** @param {AbortSignal} signal @returns {Promise<() => View>} */
async function loadView(signal) {
  const { view, text, id = "" } = address();
  const draft = view === "matches" && text !== undefined && draftOf(text);
  // The index may change at any time. Only the steps within one answer keep to what they know.
  if (!draft) forgetAnswer();
  const served = (draft && lastServed) || (await fetchServed(signal));
  lastServed = served;
  byId("index-name").textContent = printable(served.about.name);
  if (draft) return matchesView(served, draft, signal);
  if (view === "documents") return documentsView(served, signal);
  if (view === "document") return storedView(served, id, signal);
  if (view === "statistics") return statusView(served, signal);
  const asking = askView(served);
  return () => asking;
}

function showSections() {
  const { view = "" } = address();
  const current = { documents: "documents", document: "documents", statistics: "statistics" }[view] ?? "check";
  /** @type {[string, string, string][]} */
  const all = [
    ["check", "Check", "#"],
    ["documents", "Documents", "#view=documents"],
    ["statistics", "Statistics", "#view=statistics"],
  ];
  fill(byId("sections"), tabs("Sections", all, current));
}

watchDrops();
addEventListener("hashchange", forgetChange);
followAddress(async () => {
  leaving.abort();
  leaving = new AbortController();
  onDrop(undefined);
  showSections();
  try {
    return await loadView(leaving.signal);
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) return tokenView;
    const content = [heading("That did not work", {}), failure(error), button("button", refresh, "Try again")];
    return () => ({ title: "Error", content });
  }
});
