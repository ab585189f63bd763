// The address holds all of the page's state, so that reload, Back and a link that is sent give the same view.

import { byId, fill } from "./dom.js";

/** @import { Child } from "./dom.js" */

/** @typedef {Record<string, string | number | undefined>} Place */
/** @typedef {{title: string, content: Child}} View */

/** The settings that stay as they are from one view to the next. */
const KEPT = ["least", "filter", "text", "kind", "threshold", "where"];

/** @returns {Record<string, string | undefined>} */
export const address = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/** @param {Place} place */
function spelled(place) {
  const given = Object.entries(place).filter(([, value]) => value !== undefined);
  return `#${new URLSearchParams(given.map(([key, value]) => [key, String(value)]))}`;
}

/** A link to this view with some changes. @param {Place} changes */
export const changed = (changes) => spelled({ ...address(), ...changes });

/** A link to another view. @param {Place} place */
export function elsewhere(place) {
  const now = address();
  return spelled({ ...Object.fromEntries(KEPT.map((key) => [key, now[key]])), ...place });
}

let printing = false;
/** On paper, lists are not paged and nothing is folded. */
export const isPrinting = () => printing;

/** @type {() => View} */
let drawView = () => ({ title: "", content: null });
/** @type {() => (() => View) | Promise<() => View>} */
let findView = () => drawView;
let visits = 0;

/** Draws the same view again, and leaves the focus on the control that had it. Returns whether it could. */
function redraw() {
  const focused = document.activeElement?.id;
  const { title, content } = drawView();
  document.title = `${title} · nearspan`;
  fill(byId("view"), content);
  for (const pane of document.querySelectorAll(".pane-text")) {
    const top = pane.querySelector(".selected")?.getBoundingClientRect().top;
    if (top !== undefined) pane.scrollTop += top - pane.getBoundingClientRect().top - pane.clientHeight / 5;
  }
  const control = focused ? document.getElementById(focused) : null;
  control?.focus({ preventScroll: true });
  return control !== null;
}

/** Loads what the address names, and draws it. Returns null if a later visit has overtaken this one. */
export async function refresh() {
  const visit = ++visits;
  byId("view").ariaBusy = "true";
  const found = await findView();
  if (visit !== visits) return null;
  drawView = found;
  byId("view").ariaBusy = "false";
  return redraw();
}

/** Changes the address without a step in the history, as a filter does while it is typed. @param {Place} changes */
export function adjust(changes) {
  history.replaceState(null, "", changed(changes));
  return refresh();
}

/** Brings the eye and the focus to where the visitor left this view, or else to what its address points at.
 * @param {boolean} movesFocus
 */
function arrive(movesFocus) {
  const view = byId("view");
  const target = view.querySelector(".target") ?? view.querySelector("h1");
  const left = /** @type {{top: number, href?: string} | null} */ (history.state);
  if (left) scrollTo(0, left.top);
  else if (!target?.matches(".target")) {
    if (movesFocus) scrollTo(0, 0);
  } else {
    const { top } = target.getBoundingClientRect();
    if (top < 60 || top > 0.6 * innerHeight) target.scrollIntoView();
  }
  const focus = [...view.querySelectorAll("a")].find((anchor) => anchor.hash === left?.href) ?? target;
  if (movesFocus && focus instanceof HTMLElement) {
    if (!focus.matches("a")) focus.tabIndex = -1;
    focus.focus({ preventScroll: true });
  }
}

/** Draws the view again once it has what it lacked, which may move the match that the address points at. */
export function completeView() {
  const keptFocus = redraw();
  if (address().match !== undefined) arrive(!keptFocus);
}

/** Notes where the visitor is, for a return to this step of the history. @param {Event} event */
function remember({ target }) {
  const href = target instanceof Element ? target.closest("a")?.hash : undefined;
  history.replaceState({ top: scrollY, href }, "");
}

/** Shows the view of each address from now on. @param {typeof findView} find Gives what draws the address's view. */
export async function followAddress(find) {
  findView = find;
  history.scrollRestoration = "manual";
  addEventListener("click", remember, true);
  addEventListener("beforeunload", remember);
  addEventListener("hashchange", async () => {
    const keptFocus = await refresh();
    if (keptFocus !== null) arrive(!keptFocus);
  });
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => {
      printing = event === "beforeprint";
      redraw();
    });
  }
  if ((await refresh()) !== null) arrive(location.hash !== "");
}
