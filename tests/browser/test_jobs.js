// What the report of each job shows.

import assert, { deepEqual, equal, match } from "node:assert/strict";
import { test } from "node:test";
import { FERRY, numbered, ORCHARD, prose, REWORDED, Scratch } from "./support.js";

/** @param {import("./tab.js").Tab} tab */
export function jobs(tab) {
  test("an essay is shown whole, with its copied parts marked and their sources beside them", async () => {
    const essay = `${prose(1)} 🙂🙂.\n${FERRY}.\n${prose(2)}.\n${REWORDED}.\n${prose(3)}`;
    const { url, summary } = new Scratch().index({ ferry: FERRY, orchard: ORCHARD }).report("scan", { essay });
    await tab.open(url);
    equal((await tab.texts(".block > .text")).join(""), essay);
    deepEqual(await tab.texts("mark"), [FERRY, REWORDED]);
    equal((await tab.texts("mark .same")).join(""), FERRY + REWORDED.replace(/ (bitter|autumn) /g, ""));
    deepEqual(await tab.texts(".note .id"), ["ferry", "orchard"]);
    deepEqual(await tab.texts(".note .passage"), [FERRY, ORCHARD]);
    const beside = await tab.each(".block:has(mark)", (block) => {
      const [mark, note] = [...block.querySelectorAll("mark, .note")].map((node) => node.getBoundingClientRect());
      return note.left > mark.right && Math.abs(note.top - mark.top) < 30;
    });
    deepEqual(beside, [true, true]);
    assert(summary.includes(`${(await tab.figures())["Text covered"]} of the text covered`));
  });

  test("the filters narrow the figures, and a document that is named keeps its own share", async () => {
    const essays = { e1: `${FERRY}.`, e10: prose(1, 400), e11: `${prose(2, 400)}. ${REWORDED}` };
    await tab.open(new Scratch().index({ ferry: FERRY, orchard: ORCHARD }).report("scan", essays).url);
    deepEqual(await tab.texts(".label .id"), ["e1", "e11", "e10"]);
    equal((await tab.figures())["Documents with reuse"], "2 of 3");
    await tab.enter("#filter", "E1");
    const alone = { "Documents with reuse": "1 of 1", "Text covered": "100%", Matches: "1", Sources: "1" };
    deepEqual(await tab.figures(), alone);
    await tab.enter("#filter", "orch");
    deepEqual(await tab.texts(".label .id"), ["e11"]);
    await tab.enter("#filter", "");
    await tab.enter("#least", "99");
    equal((await tab.figures())["Documents with reuse"], "1 of 3");
  });

  test("a class against itself has each pair and each passage once, however its paths are spelled", async () => {
    const essays = {
      ann: `${FERRY}.\n${ORCHARD}`,
      bo: `${FERRY}.\n${ORCHARD}`,
      cy: `${prose(1)}\n${prose(2)}`,
      di: prose(2),
    };
    const under = (/** @type {string} */ folder) =>
      Object.fromEntries(Object.entries(essays).map(([id, text]) => [folder + id, text]));
    await tab.open(new Scratch().index(under("c/")).report("scan", under("./c/")).url);
    deepEqual(await tab.texts(".row .id"), ["./c/ann", "./c/bo", "./c/cy", "./c/di"]);
    deepEqual(await tab.texts(".row .share"), ["100%", "100%", "49.9%", "100%"]);
    match((await tab.texts(".notice"))[0], /match themselves/);
    await tab.click(".row", "cy");
    deepEqual(await tab.texts(".pane .text"), [essays.cy, essays.di]);
    deepEqual(await tab.texts(".pane mark"), [prose(2), prose(2)]);

    await tab.open(`${new Scratch().index(essays).report("scan", essays, "--skip-self").url}#list=matches`);
    deepEqual(await tab.texts(".card .id"), ["ann", "bo", "cy", "di"]);
  });

  test("ids that are the same by chance make no pair", async () => {
    await tab.open(new Scratch().index({ 1: FERRY, 2: ORCHARD }).report("scan", { 1: ORCHARD, 2: prose(1) }).url);
    deepEqual(await tab.texts(".tabs a"), ["Documents", "Sources", "Matches"]);
  });

  test("a screen has the leaked share of each benchmark, as the terminal has", async () => {
    const items = { "boats/1": FERRY, "boats/2": prose(1), "boats/3": prose(2), "trees/1": ORCHARD, "trees/2": "Why?" };
    const pages = { both: `${FERRY}. ${REWORDED}.`, one: `${prose(3)}. ${FERRY}`, clean: prose(4) };
    const { url, summary } = new Scratch().index(items).report("screen", pages);
    await tab.open(url);
    match(summary, /boats: 1 of 3 \(33.3%\)\s+trees: 1 of 2 \(50.0%\); 1 shorter/);
    const shares = ["boats1 of 3 items33.3%", "trees1 of 2 items; 1 too short to be looked for50.0%"];
    deepEqual(await tab.texts(".benchmarks .row"), shares);
    equal((await tab.figures())["Documents contaminated"], "2 of 3");
    await tab.enter("#least", "100");
    deepEqual(await tab.texts(".benchmarks .value"), ["33.3%", "0%"]);
    await tab.click(".benchmarks .row", "boats");
    await tab.click(".row", "boats/1");
    deepEqual(await tab.texts(".side:first-child .id"), ["both", "one"]);
  });

  test("a screen names the field that leaked, and blames only the closest item", async () => {
    const scratch = new Scratch();
    const questions = { "quiz/1": ORCHARD, "quiz/2": REWORDED };
    const items = scratch.records("items.jsonl", questions, (id) => ({ answer: prose(id === "quiz/1" ? 1 : 2, 200) }));
    scratch.run("index", "index", items, "--text-field", "text", "--text-field", "answer");
    const { url, summary } = scratch.report("screen", { page: `${prose(3)}. ${ORCHARD}` }, "--each-field");
    await tab.open(`${url}#list=matches`);
    match(summary, /quiz: 1 of 2/);
    deepEqual(await tab.texts(".benchmarks .value"), ["50.0%"]);
    deepEqual(await tab.texts(".badge"), ["only its text", "only its text", "another item is closer"]);
  });

  test("a search lists the queries without a match", async () => {
    await tab.open(new Scratch().index({ ferry: FERRY }).report("search", { found: FERRY, lost: ORCHARD }).url);
    deepEqual(await tab.figures(), { "Queries found": "1 of 2", Matches: "1", "Documents matched": "1" });
    deepEqual(await tab.texts(".row .id"), ["found"]);
    await tab.click(".tabs a", "Not found");
    deepEqual(await tab.texts(".row .id"), ["lost"]);
    await tab.click(".row");
    deepEqual(await tab.texts(".text"), [ORCHARD]);
  });

  test("a cluster has every copy, those inside a longer one too", async () => {
    const [start, passage, end] = [prose(1, 300), prose(2, 60), prose(3, 300)];
    const long = `${start}.\n${passage}.\n${end}`;
    const texts = { first: long, reprint: long, quote: `${prose(4)}.\n${passage}` };
    await tab.open(new Scratch().index(texts).report("duplicates").url);
    match((await tab.texts(".row .detail"))[1], /^3 copies of .*, 1 inside a longer copy; first in first$/);
    await tab.click(".row", "w2x0");
    deepEqual(await tab.texts(".card .id"), ["first", "quote", "reprint"]);
    deepEqual(await tab.texts(".card .role"), ["First copy", "Later copy", "Inside a longer copy"]);
    deepEqual(await tab.texts(".card .passage"), [passage, passage, passage]);
  });

  test("a comparison has its pairs, its groups, and each submission file by file", async () => {
    const scratch = new Scratch();
    const shared = `${prose(1, 80)}\n`;
    const files = {
      "ann/a.txt": `🙂 ${prose(2, 9)}`,
      "ann/b.txt": shared,
      "bo.txt": shared,
      "cy.txt": shared + prose(3, 9),
    };
    for (const [name, text] of Object.entries({
      ...files,
      ...numbered(9, (at) => [`other-${at}.txt`, prose(10 + at, 80)]),
    })) {
      scratch.write(`class/${name}`, text);
    }
    await tab.open(scratch.page("compare", "class").url);
    const { Submissions, Pairs, Groups } = await tab.figures();
    deepEqual([Submissions, Pairs, Groups], ["12", "3", "1"]);
    await tab.click("#tab-groups");
    await tab.click(".row");
    deepEqual(await tab.texts(".about .id"), ["ann", "bo.txt", "cy.txt"]);
    await tab.click(".pair", "ann");
    deepEqual(await tab.texts(".file"), ["a.txt", "b.txt"]);
    deepEqual(await tab.texts(".pane mark"), [shared.trim(), shared.trim()]);
    await tab.click(".back");
    await tab.click("#tab-queries");
    await tab.click(".label", "cy.txt");
    deepEqual((await tab.texts(".margin .id")).sort(), ["ann", "bo.txt"]);
    const paper = await tab.printed();
    assert(paper.includes("b.txt, line 1") && paper.split("w1x40 ").length === 4 && !paper.includes("other-"));
  });

  test("many matches are paged, and the page stays small", async () => {
    const { url } = new Scratch().index({ ferry: FERRY }).report(
      "search",
      numbered(3000, (at) => [`q${at}`, FERRY]),
    );
    await tab.open(`${url}#list=matches`);
    await tab.click(".pager .next");
    deepEqual(await tab.texts(".pager .range"), ["21–40 of 3,000"]);
    equal((await tab.texts(".card .id"))[0], "q20");
    equal((await tab.inSight(".card"))[0], true);
    assert((await tab.texts("body *")).length < 1000);
  });

  test("a limit shortens the list and changes no figure", async () => {
    const scratch = new Scratch().index({ ferry: FERRY, orchard: ORCHARD });
    await tab.open(scratch.report("scan", { essay: `${FERRY}. ${ORCHARD}` }, "--limit", "1").url);
    deepEqual(await tab.figures(), { "Text covered": "100%", Matches: "2", Sources: "2" });
    deepEqual(await tab.texts(".note .id"), ["ferry"]);
    match((await tab.texts(".notice"))[0], /best matches are listed/);
  });
}
