// The parts of the server's forms.

import { element, fill } from "../core/dom.js";
import { printable } from "../core/text.js";

/** @import { Child } from "../core/dom.js" */

/** @param {unknown} error */
export const failure = (error) =>
  element(
    "p",
    { className: "notice failure", role: "alert" },
    printable(error instanceof Error ? error.message : String(error)),
  );

/** Where an action says how it went. */
export const outcome = () => element("div", { className: "outcome", role: "status" });

/**
 * Runs an action, and shows what it gives or why it has failed.
 * @param {Element} place @param {string} doing @param {() => Promise<Child>} action
 */
export async function attempt(place, doing, action) {
  fill(place, element("p", { className: "empty" }, `${doing}…`));
  try {
    fill(place, await action());
  } catch (error) {
    fill(place, failure(error));
  }
}

/** @param {string} className @param {() => void} submit @param {Child[]} children */
export function form(className, submit, ...children) {
  const node = element("form", { className, autocomplete: "off" }, children);
  node.onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return node;
}

/** @param {string} label @param {Child} control */
export const labelled = (label, control) => element("label", { className: "labelled" }, label, control);

/** @param {string} label */
export const submitButton = (label, className = "button primary") => element("button", { className }, label);

/** @param {string} label @param {boolean} multiple @param {(files: File[]) => void} take */
export function fileButton(label, multiple, take) {
  const input = element("input", { type: "file", multiple });
  input.onchange = () => {
    take([...(input.files ?? [])]);
    input.value = "";
  };
  return element("label", { className: "button chooser" }, label, input);
}

/** What the view does with files that are dropped on the page. @type {((files: File[]) => void) | undefined} */
let takeDropped;

/** @param {typeof takeDropped} take */
export function onDrop(take) {
  takeDropped = take;
}

export function watchDrops() {
  for (const name of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    addEventListener(name, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      // Otherwise the browser leaves the page to show the file.
      event.preventDefault();
      document.body.classList.toggle("dropping", name === "dragover" && takeDropped !== undefined);
      if (name === "drop") takeDropped?.([...event.dataTransfer.files]);
    });
  }
}
