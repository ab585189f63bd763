// The server's page.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { FERRY, MARKUP, numbered, ORCHARD, prose, REWORDED, Scratch } from "./support.js";
import { PHONE } from "./tab.js";

/** @param {import("./tab.js").Tab} tab */
export function server(tab) {
  /** @param {string} text */
  async function check(text) {
    await tab.enter("#text", text);
    await tab.click("button", "Check");
  }

  /** @param {string} name @param {string} content */
  const drop = (name, content) =>
    tab.page.evaluate(
      (name, content) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([content], name));
        dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));
      },
      name,
      content,
    );

  test("a pasted text is marked, filtered and opened in its source, and survives reload and Back", async (test) => {
    const book = `${`${prose(1, 100)} 🙂\n`.repeat(100)}${FERRY} ${MARKUP}`;
    const scratch = new Scratch().index({ book, orchard: ORCHARD }, (id) => ({ year: id === "book" ? 1850 : 1990 }));
    const [url, essay] = [await scratch.serve(test), `${FERRY}.\n${prose(2, 200)}.\n${REWORDED}`];
    await tab.open(url);
    await tab.audit();
    await check(essay);
    deepEqual(await tab.texts("mark"), [FERRY, REWORDED]);
    ok(scratch.report("scan", { essay }).summary.includes(`${(await tab.figures())["Text covered"]} of the text`));
    await tab.audit();
    await tab.enter("#threshold", "100");
    deepEqual(await tab.texts(".note .id"), ["book"]);
    await tab.back();
    await tab.enter("#where", "year>1900, id~o*");
    await tab.click("button", "Filter");
    deepEqual(await tab.texts(".note .id"), ["orchard"]);
    await tab.enter("#where", "year");
    await tab.click("button", "Filter");
    equal((await tab.texts(".failure")).length, 1);
    await tab.back();
    await tab.back();
    await tab.click(".links a", "Open the whole document");
    await tab.reload();
    deepEqual(
      [await tab.texts(".pane .text"), await tab.texts(".pane mark")],
      [
        [essay, book],
        [FERRY, FERRY],
      ],
    );
    deepEqual(await tab.inSight("mark.selected"), [true, true]);
    deepEqual(
      [await tab.texts("img, u"), tab.requests.filter((to) => !to.startsWith(url) && to !== "data:,")],
      [[], []],
    );
    await tab.click(".back");
    await tab.click(".back");
    equal((await tab.each("textarea", (field) => field.value))[0], essay);
  });

  test("a dropped file is read by the server, and many matches are paged, on a phone too", async (test) => {
    await tab.open(await new Scratch().index(numbered(1010, (at) => [`copy-${at}`, FERRY])).serve(test), PHONE);
    await tab.fitsPhone();
    await tab.click(".choice", "as a whole");
    await drop("essay.html", `<!doctype html><title></title><p>${FERRY}</p>`);
    await tab.sees("h1", "essay.html");
    await tab.fitsPhone();
    equal((await tab.figures()).Matches, "Over 1,000");
    await tab.click(".cards + .pager .next");
    deepEqual(await tab.texts(".cards + .pager .range"), ["21–40 of 1,000"]);
    await tab.click("#next-batch");
    deepEqual([(await tab.figures()).Matches, (await tab.texts(".card")).length], ["1,010", 10]);
    await tab.click("#tab-documents");
    await tab.click(".pager .next");
    deepEqual([(await tab.texts(".row .id"))[0], await tab.texts(".dropzone")], ["copy-50", []]);
    await tab.fitsPhone();
  });

  test("an empty index says what to do, and then is filled, looked after and emptied", async (test) => {
    const scratch = new Scratch();
    scratch.write("backups/note.txt", "");
    await tab.open(await scratch.serve(test, ["--write", "--backups", "backups"]));
    deepEqual(await tab.texts("h2"), ["This index has no documents yet"]);
    await tab.click("a", "Add documents");
    await drop("ferry.txt", FERRY);
    await tab.sees(".row", "ferry.txt");
    deepEqual(await tab.texts(".done"), ["ferry.txt: 1 added."]);
    await drop("broken.jsonl", "{");
    await tab.sees(".failure", "broken.jsonl");
    await tab.click("summary");
    await tab.enter("#new-id", MARKUP);
    await tab.enter("#new-text", ORCHARD);
    await tab.click("button", "Add");
    await tab.sees(".done", MARKUP);
    await tab.audit();
    await tab.click(".row", MARKUP);
    deepEqual([await tab.texts(".text"), await tab.texts("img, u")], [[ORCHARD], []]);
    await tab.click("button", "Delete");
    await tab.sees(".done", "is deleted");

    await tab.click("#tab-statistics");
    equal((await tab.figures()).Documents, "1");
    match((await tab.texts("section"))[0], /Where the bytes go.*Posting lists/);
    for (const kind of ["compact", "verify", "backup"]) {
      await tab.click(`#task-${kind}`);
      await tab.sees(`.row:has(#task-${kind}) .done`, "");
    }
    const { Segments, "Deleted, still stored": deleted } = await tab.figures();
    deepEqual([Segments, deleted, readdirSync(join(scratch.folder, "backups")).length], ["1", "0", 2]);
    await tab.audit();
  });

  test("a token is asked for, and one that only reads is offered no change", async (test) => {
    const tokens = { NEARSPAN_TOKEN: "the-token-that-writes", NEARSPAN_READ_TOKEN: "the-token-that-reads" };
    await tab.open(
      `${await new Scratch().index({ ferry: FERRY }).serve(test, ["--write"], tokens)}#view=document&id=ferry`,
    );
    await tab.enter("#token", "neither");
    await tab.click("button", "Continue");
    match((await tab.texts(".failure"))[0], /did not accept/);
    await tab.enter("#token", tokens.NEARSPAN_READ_TOKEN);
    await tab.click("button", "Continue");
    await tab.reload();
    deepEqual([await tab.texts(".text"), await tab.texts("main button")], [[FERRY], []]);
    ok(!(await tab.address()).includes("token"));
  });
}
