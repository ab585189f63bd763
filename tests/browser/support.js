// Texts to test with, and the program that NEARSPAN_BIN names.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

export const FERRY =
  "Every morning before sunrise the harbour pilot rowed across the grey estuary, counted seven wooden buoys, " +
  "wrote their positions into a damp notebook and hurried home while gulls quarrelled over yesterday's herring";
export const ORCHARD =
  "Behind our village school an abandoned orchard still yields sour plums, which children gather each September " +
  "for jam that nobody eats, although several grandmothers insist it cures coughs, warts or bad temper";
export const REWORDED = ORCHARD.replace("sour", "bitter").replace("September", "autumn");
export const MARKUP = '</script><img src=x onerror="window.ran=1"><!--<script>window.ran=1</script><u>&amp;';

/** Words that no other seed gives. @param {number} seed */
export const prose = (seed, words = 40) => Array.from({ length: words }, (_, at) => `w${seed}x${at}`).join(" ");

/** @param {number} count @param {(at: number) => [string, string]} entry An id and a text. */
export const numbered = (count, entry) => Object.fromEntries(Array.from({ length: count }, (_, at) => entry(at)));

assert(process.env.NEARSPAN_BIN, "NEARSPAN_BIN must name the program to test");
const PROGRAM = resolve(process.env.NEARSPAN_BIN);
const ROOT = mkdtempSync(join(tmpdir(), "nearspan-browser-"));
process.on("exit", () => rmSync(ROOT, { recursive: true }));

/** A folder of its own for one test. */
export class Scratch {
  folder = mkdtempSync(join(ROOT, "test-"));

  /** Returns the file's path. @param {string} name @param {string} content */
  write(name, content) {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  }

  /** @param {string} name @param {Record<string, unknown>} texts By id. @param {(id: string) => object} metaOf */
  records(name, texts, metaOf = () => ({})) {
    const lines = Object.entries(texts).map(([id, text]) => `${JSON.stringify({ id, text, ...metaOf(id) })}\n`);
    return this.write(name, lines.join(""));
  }

  /** @param {Record<string, unknown>} texts @param {(id: string) => object} [metaOf] @param {string[]} flags */
  index(texts, metaOf, ...flags) {
    this.run("index", "index", this.records("sources.jsonl", texts, metaOf), ...flags);
    return this;
  }

  /** Returns the closing summary. @param {string[]} command */
  run(...command) {
    const { status, stderr } = spawnSync(PROGRAM, command, { cwd: this.folder, stdio: ["ignore", "ignore", "pipe"] });
    assert.equal(status, 0, String(stderr));
    return String(stderr);
  }

  /** Runs a command with `--html`. @param {string[]} command */
  page(...command) {
    const path = join(this.folder, "report.html");
    return { summary: this.run(...command, "--html", path), path, url: pathToFileURL(path).href };
  }

  /** The report of a job on the index. @param {string} job @param {Record<string, unknown>} texts @param {string[]} flags */
  report(job, texts = {}, ...flags) {
    const path = this.records("queries.jsonl", texts);
    return this.page(job, "index", ...({ search: ["--queries", path], duplicates: [] }[job] ?? [path]), ...flags);
  }

  /** Serves the index until the test ends, and returns the page's address.
   * @param {import("node:test").TestContext} test @param {string[]} flags @param {Record<string, string>} variables
   */
  async serve(test, flags = [], variables = {}) {
    const env = { ...process.env, NEARSPAN_TOKEN: undefined, NEARSPAN_READ_TOKEN: undefined, ...variables };
    const command = ["serve", "index", "--listen", "127.0.0.1:0", ...flags];
    const server = spawn(PROGRAM, command, { cwd: this.folder, env, stdio: ["ignore", "pipe", "ignore"] });
    const ended = once(server, "exit");
    test.after(() => {
      server.kill("SIGKILL");
      return ended;
    });
    for await (const line of createInterface({ input: server.stdout })) return `${line}/`;
    assert.fail("the server has not started");
  }
}
