// The small parts that all views are made of.

import { address, changed, isPrinting } from "../core/address.js";
import { box, element, link, span } from "../core/dom.js";
import { characterStart, printable } from "../core/text.js";
import { grouped } from "../core/wording.js";

/** @import { Child } from "../core/dom.js" */

const LONGEST_NAME = 160;
const MOST_PRINTED = 5000;

/** An id. Ids mostly differ at their end, so that is stressed, and is never cut. @param {string} id */
export function named(id) {
  const tail = id.slice(characterStart(id, id.length - LONGEST_NAME + 40));
  const shown = printable(id.length > LONGEST_NAME ? `${id.slice(0, characterStart(id, 30))}…${tail}` : id);
  const last = shown.lastIndexOf("/", shown.length - 2) + 1;
  return element(
    "bdi",
    { className: "id" },
    last > 0 && span("folder", shown.slice(0, last)),
    shown.slice(last) || '""',
  );
}

/**
 * The top of a view.
 * @param {Child} title @param {{about?: Child, back?: [label: string, href: string], actions?: Child}} rest
 */
export function heading(title, { about, back, actions }) {
  return box(
    "heading",
    back && link("back", back[1], back[0]),
    box("titles", element("h1", {}, title), about && element("p", { className: "about" }, about)),
    actions && box("actions", actions),
  );
}

/** @param {Child[]} text */
export const notice = (...text) => element("p", { className: "notice" }, text);

/** @param {Child[]} text */
export const nothing = (...text) => element("p", { className: "empty" }, text);

/** @param {string} title @param {Child[]} content */
export const section = (title, ...content) => element("section", {}, element("h2", {}, title), content);

/** @param {[name: string, value: string][]} entries */
export const figures = (entries) =>
  element(
    "dl",
    { className: "figures" },
    entries.map(([name, value]) => box("figure", element("dt", {}, name), element("dd", {}, value))),
  );

/** Links of which one is current. @param {string} purpose @param {[key: string, label: string, href: string][]} all
 * @param {string} current
 */
export function tabs(purpose, all, current) {
  const links = all.map(([key, label, href]) =>
    element("a", { href, id: `tab-${key}`, ariaCurrent: key === current ? "true" : null }, label),
  );
  return element("nav", { className: "tabs", ariaLabel: purpose }, links);
}

/** A bar that is filled to a share. @param {number} share */
export function meter(share) {
  const node = span("meter");
  node.style.setProperty("--share", share > 0 ? `max(3px, ${100 * share}%)` : "0%");
  return node;
}

/**
 * A line of a list, which leads to its own view.
 * @param {{href: string, label: Child, detail?: Child, graphic?: Child, value: string}} parts
 */
export function listRow({ href, label, detail, graphic, value }) {
  const names = span("names", span("label", label), detail && span("detail", detail));
  return link("row", href, names, span("graphic", graphic), span("value", value));
}

/** A link to a neighbouring page or match, or its place if there is none.
 * @param {"previous" | "next"} way @param {string | false} href
 * @param {string} [noun] What it steps through. Such a link keeps the focus, for the next step.
 */
export function step(way, href, noun) {
  const label = [way === "next" ? "Next" : "Previous", noun && span("noun", ` ${noun}`)];
  const properties = href ? { href } : { role: "link", ariaDisabled: "true", tabIndex: -1 };
  return element("a", { className: `button ${way}`, ...properties, ...(noun && { id: `${way}-${noun}` }) }, label);
}

/**
 * The page of a list that the address asks for, or else the one with the item at `around`.
 * @template Item
 * @param {Item[]} items @param {(item: Item, at: number) => Child} draw
 * @param {{className?: string, size?: number, key?: string, around?: number, unit?: string, columns?: string[]}} [options] `key` is the
 *   page's name in the address. With `unit` the pages are counted, and not the items. `columns` says what the names
 *   and the values of rows are.
 */
export function paged(items, draw, { className = "rows", size = 50, key = "page", around = 0, unit, columns } = {}) {
  if (items.length === 0) return nothing("Nothing to show.");
  const captions =
    columns &&
    box(
      "captions",
      columns.map((column) => span("", column)),
    );
  if (isPrinting()) {
    const cut = items.length > MOST_PRINTED && notice(`Only the first ${grouped(MOST_PRINTED)} are printed.`);
    return [box(className, captions, items.slice(0, MOST_PRINTED).map(draw)), cut];
  }
  const [asked, pages] = [Math.floor(Number(address()[key])), Math.ceil(items.length / size)];
  const page = Math.max(1, Math.min(pages, asked || Math.floor(around / size) + 1));
  const [first, end] = [(page - 1) * size, Math.min(items.length, page * size)];
  const drawn = items.slice(first, end).map((item, at) => draw(item, first + at));
  const range = unit
    ? `${unit} ${page} of ${pages}`
    : `${grouped(first + 1)}–${grouped(end)} of ${grouped(items.length)}`;
  const turn = [
    step("previous", page > 1 && changed({ [key]: page - 1 })),
    step("next", page < pages && changed({ [key]: page + 1 })),
  ];
  const isTarget = asked && (key === "page" || !(address().page ?? address().match));
  return [
    box(isTarget ? `${className} target` : className, captions, drawn),
    pages > 1 && box("pager", span("range", range), turn),
  ];
}
