// Times a report in a browser: `tests/browser/run time FILE` runs this. Each figure is the median of three.

import { statSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { DESK, launch } from "../../tests/browser/tab.js";

/** Runs in the page from its start, and notes when its first view has been painted. */
function watch() {
  const look = () => {
    if (document.querySelector("h1")) setTimeout(() => Object.assign(window, { shownAt: performance.now() }));
    else requestAnimationFrame(look);
  };
  look();
}

/** Runs in the loaded page. Goes to its last list, and scrolls that for 120 frames. */
async function measure() {
  const painted = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  while (!("shownAt" in window)) await painted();
  const loaded = performance.getEntriesByType("navigation")[0].duration;
  let last = performance.now();
  [...document.querySelectorAll("main > .tabs a")].at(-1)?.dispatchEvent(new MouseEvent("click"));
  await new Promise((resolve) => addEventListener("hashchange", resolve));
  await painted();
  const turned = performance.now() - last;
  const frames = [];
  for (last = performance.now(); frames.length < 120; last = performance.now()) {
    scrollBy(0, 40);
    await new Promise(requestAnimationFrame);
    frames.push(performance.now() - last);
  }
  return [Number(window.shownAt), loaded, turned, frames.sort((a, b) => a - b)[114]];
}

const [path, browser] = [process.argv[2], await launch()];
/** @type {number[][]} */
const runs = [];
while (runs.length < 3) {
  const page = await browser.newPage();
  await page.setViewport(DESK);
  await page.evaluateOnNewDocument(watch);
  await page.goto(pathToFileURL(path).href, { timeout: 0 });
  runs.push(await page.evaluate(measure));
  await page.close();
}
const medians = runs[0].map((_, at) => `${Math.round(runs.map((run) => run[at]).sort((a, b) => a - b)[1])} ms`);
console.log("| Browser | Size | First view | All texts read | Another list | A frame of scrolling, 95th percentile |");
console.log("|---|---|---|---|---|---|");
console.log(`| ${await browser.version()} | ${Math.round(statSync(path).size / 1e6)} MB | ${medians.join(" | ")} |`);
await browser.close();
