// Users' texts stay text, and keep their shape.

import { deepEqual, equal, match } from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { FERRY, MARKUP, ORCHARD, prose, Scratch } from "./support.js";

const ARABIC =
  "Nour خرجت في الصباح الباكر إلى السوق القديم لتشتري خبزا طازجا وزيتونا أخضر ثم جلست قرب النهر " +
  "تراقب القوارب الصغيرة وهي تعبر ببطء نحو الضفة الأخرى";
const CHINESE = "清晨的渡船载着几筐青菜慢慢驶过河面，老船工一边数着岸上的柳树，一边想着今晚该给孙女讲什么故事";

/** @param {import("./tab.js").Tab} tab */
export function texts(tab) {
  test("markup stays text in every view, and nothing is fetched", async () => {
    const text = `${FERRY} ${MARKUP} \x1b[2J \u202e ${ORCHARD}`;
    const both = { [`a${MARKUP}`]: text, [`b${MARKUP}`]: text };
    const scratch = new Scratch().index(both, () => ({ note: MARKUP }));
    for (const job of ["search", "scan", "screen", "duplicates"]) {
      const { url } = scratch.report(job, both);
      await tab.open(`${url}#list=matches`);
      equal((await tab.texts(".card .passage"))[0], `${FERRY} ${MARKUP} \\u{1b}[2J \\u{202e} ${ORCHARD}`);
      equal((await tab.texts(".meta bdi"))[0], MARKUP);
      await tab.click(".card .links a");
      match((await tab.texts("h1"))[0], /^[ab]<\/script><img/);
      deepEqual(await tab.texts("img, u, main script"), []);
      equal(await tab.page.evaluate("window.ran"), undefined);
      deepEqual(
        tab.requests.filter((request) => !request.startsWith(url)),
        [],
      );
    }
  });

  test("the policy lets no other script run", async () => {
    const { url, path } = new Scratch().index({ ferry: FERRY }).report("scan", { essay: FERRY });
    writeFileSync(path, `${readFileSync(path)}<script>window.ran = 1</script>`);
    await tab.open(url).catch((error) => match(error.message, /Content.Security.Policy/i));
    deepEqual([await tab.texts("h1"), await tab.page.evaluate("window.ran")], [["essay"], undefined]);
  });

  test("programs and verse keep their line breaks and indentation", async () => {
    const program = Array.from(
      { length: 8 },
      (_, at) => `if (rain${at} > level${at}) {\r\n    open(gate${at});\r\n}`,
    ).join("\r\n");
    const verse = FERRY.replaceAll(", ", ",\n   ");
    const { url } = new Scratch().index({ program, verse }).report("scan", { program, verse });
    await tab.open(`${url}#list=matches`);
    const shown = await tab.each("div.text", (node) => [
      // biome-ignore lint/performance/useDomNodeTextContent: the text as it is laid out is what is tested
      node.innerText,
      getComputedStyle(node).fontFamily.includes("monospace"),
    ]);
    const lines = program.replaceAll("\r", "");
    deepEqual(shown, [
      [lines, true],
      [lines, true],
      [verse, false],
      [verse, false],
    ]);
  });

  test("each passage has its own direction and language", async () => {
    const all = { ar: ARABIC, zh: CHINESE, en: FERRY };
    await tab.open(`${new Scratch().index(all).report("search", all).url}#list=matches`);
    deepEqual(await tab.texts(".side:last-child .passage"), [ARABIC, CHINESE, FERRY]);
    const set = await tab.each(".side:last-child div.text", (node) => [getComputedStyle(node).direction, node.lang]);
    deepEqual(set, [
      ["rtl", ""],
      ["ltr", "zh"],
      ["ltr", ""],
    ]);
  });

  test("token ids are marked by token", async () => {
    const ids = Array.from({ length: 60 }, (_, at) => 1000 + 7 * at);
    const scratch = new Scratch().index({ source: ids }, undefined, "--tokenizer", "ids");
    await tab.open(scratch.report("scan", { query: [1, 22, 333, ...ids, 4, 5] }).url);
    deepEqual([await tab.texts("mark"), await tab.texts(".note .passage")], [[ids.join(" ")], [ids.join(" ")]]);
  });

  test("a long text comes in parts, and its map leads to the part with a match", async () => {
    const book = `${`${prose(1, 100)}\n`.repeat(700)}${FERRY}`;
    await tab.open(new Scratch().index({ ferry: FERRY }).report("scan", { book }).url);
    deepEqual([await tab.texts(".pager .range"), await tab.texts("mark")], [["Part 1 of 2"], []]);
    const first = await tab.texts(".block > .text");
    await tab.click(".toolbar .map");
    deepEqual(await tab.inSight("mark.selected"), [true]);
    equal([...first, ...(await tab.texts(".block > .text"))].join(""), book);
  });

  test("past its size a report leaves out whole texts, says so, and keeps the passages", async () => {
    const { url } = new Scratch().index({ ferry: FERRY }).report("screen", { dump: `${FERRY}${" ".repeat(32 << 20)}` });
    await tab.open(url);
    match((await tab.texts(".notice"))[0], /32 MiB of whole texts.* 1 document/);
    await tab.click(".row", "dump");
    deepEqual(await tab.texts(".card .passage"), [FERRY, FERRY]);
  });

  test("a report that was cut short shows what it has, and warns", async () => {
    const { url, path } = new Scratch().index({ ferry: FERRY }).report("scan", { one: FERRY, two: FERRY });
    const page = readFileSync(path, "utf8");
    writeFileSync(path, page.slice(0, page.indexOf('"id":"two"')));
    await tab.open(`${url}#list=matches`);
    deepEqual(await tab.texts(".card .id"), ["one", "ferry"]);
    match((await tab.texts(".notice"))[0], /incomplete/);
  });
}
