// A report under reload, Back, the keyboard, a printer, a phone and an accessibility check.

import assert, { deepEqual, equal } from "node:assert/strict";
import { before, test } from "node:test";
import { FERRY, numbered, prose, Scratch } from "./support.js";
import { PHONE } from "./tab.js";

const FOLDER = "courses/history-of-the-coast/autumn-term/first-assignment/submission_of_the_student_";
const [ANN, BO, CY, DI] = ["ann", "bo", "cy", "di"].map((name) => FOLDER + name);

/** @param {import("./tab.js").Tab} tab */
export function navigation(tab) {
  /** A class in which Ann has copied from 30 sources and from Bo, and Cy from Di. */
  let url = "";
  before(() => {
    const sources = numbered(30, (at) => [`source-${at}`, prose(at)]);
    const copied = [...Object.values(sources), FERRY].join(".\n");
    const essays = { [ANN]: copied, [BO]: FERRY, [CY]: prose(99), [DI]: prose(99) };
    ({ url } = new Scratch().index({ ...sources, ...essays }).report("scan", essays, "--skip-self"));
  });

  test("reload, Back and the address give the same view", async () => {
    await tab.open(url);
    await tab.enter("#filter", "ann");
    await tab.click(".tabs a", "Documents");
    await tab.click(".label", ANN);
    await tab.click("mark", "w20x0");
    const check = async () => {
      deepEqual([await tab.texts("h1"), await tab.texts(".note.selected .id")], [[ANN], ["source-20"]]);
      deepEqual(await tab.inSight(".selected"), [true, true]);
    };
    await check();
    await tab.reload();
    await check();
    const sent = await tab.address();
    await tab.click("#next-match");
    await tab.back();
    await check();
    await tab.back();
    await tab.back();
    deepEqual(await tab.texts(".label .id"), [ANN]);
    equal((await tab.each("input#filter", (field) => field.value))[0], "ann");
    await tab.open(sent);
    await check();
    await tab.open(`${url}#doc=nobody&page=x`);
    deepEqual(await tab.texts("h1"), ["Not in this report"]);
  });

  test("one student's result is printed with all its matches, and without the other pairs", async () => {
    for (const place of [`doc=${ANN}`, `doc=${ANN}&show=matches`, "filter=ann"]) {
      await tab.open(`${url}#${place}`);
      const paper = await tab.printed();
      for (let at = 0; at < 30; at++) assert(paper.split(`w${at}x20 `).length > 2, `${place} lacks a side of ${at}`);
      assert(!/student_(cy|di)|w99x/.test(paper.replaceAll(" ", "")), place);
    }
  });

  test("the keyboard reaches a match and comes back, and the focus follows the view", async () => {
    await tab.open(`${url}#list=queries`);
    await tab.tabTo(BO);
    await tab.press("Enter");
    equal(await tab.focused(), BO);
    await tab.tabTo("Next");
    await tab.press("Enter");
    deepEqual([await tab.texts(".note.selected .id"), await tab.focused()], [[ANN], "Next match"]);
    await tab.back();
    await tab.back();
    equal(await tab.focused(), `${BO}1 match, from ${ANN}100%`);
  });

  test("on a phone names are whole, controls fit a finger, and there is a way back", async () => {
    await tab.open(url, PHONE);
    await tab.fitsPhone();
    await tab.click(".row", CY);
    await tab.fitsPhone();
    await tab.click(".back");
    for (const list of ["Matches", "Sources", "Documents"]) {
      await tab.click(".tabs a", list);
      await tab.fitsPhone();
    }
    await tab.click(".label", ANN);
    await tab.fitsPhone();
    deepEqual(await tab.inSight(".back"), [true]);
  });

  test("the views pass an accessibility check", async () => {
    for (const place of ["", `doc=${BO}&match=31`, `doc=${CY}&source=${DI}`, "source=source-3"]) {
      await tab.open(`${url}#${place}`);
      await tab.audit();
    }
  });
}
