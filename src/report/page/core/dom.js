// Builds elements. Strings only ever become text nodes, so no text can turn into markup.

/** @typedef {Node | string | null | undefined | false | Child[]} Child */

/** @param {ParentNode} parent @param {Child} child */
function attach(parent, child) {
  if (Array.isArray(child)) for (const each of child) attach(parent, each);
  else if (child) parent.append(child);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Partial<HTMLElementTagNameMap[Tag]>} properties @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  attach(node, children);
  return node;
}

/** @param {Element} parent @param {Child[]} children */
export function fill(parent, ...children) {
  const fragment = document.createDocumentFragment();
  attach(fragment, children);
  parent.replaceChildren(fragment);
}

/** @param {string} className @param {Child[]} children */
export const box = (className, ...children) => element("div", { className }, children);

/** @param {string} className @param {Child[]} children */
export const span = (className, ...children) => element("span", { className }, children);

/** @param {string} className @param {string} href @param {Child[]} children */
export const link = (className, href, ...children) => element("a", { className, href }, children);

/** @param {string} className @param {() => void} onclick @param {Child[]} children */
export const button = (className, onclick, ...children) =>
  element("button", { className, type: "button", onclick }, children);

/** An element of the page's frame. @param {string} id */
export function byId(id) {
  const node = document.getElementById(id);
  if (!node) throw new Error(`the page has no element "${id}"`);
  return node;
}
