// One tab of a real browser, driven as a visitor would drive it. NEARSPAN_BROWSER is the program: Chromium or Firefox.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import axe from "axe-core";
import puppeteer from "puppeteer-core";

/** @import { Browser, KeyInput, Page } from "puppeteer-core" */

const PATIENCE_MS = 120_000;
export const DESK = { width: 1280, height: 900 };
export const PHONE = { width: 360, height: 740 };

/** The tests reach nothing but their own files and servers. */
export function launch() {
  const executablePath = process.env.NEARSPAN_BROWSER;
  assert(executablePath, "NEARSPAN_BROWSER must name a browser's program; tests/browser/run sets it");
  const common = { executablePath, timeout: PATIENCE_MS };
  if (/firefox/i.test(executablePath)) {
    return puppeteer.launch({ ...common, browser: "firefox", extraPrefsFirefox: { "network.dns.disabled": true } });
  }
  const args = ["--disable-gpu", "--disable-quic", "--disable-component-update"];
  args.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
  // Chromium refuses to start its sandbox as root.
  if (process.getuid?.() === 0) args.push("--no-sandbox");
  return puppeteer.launch({ ...common, args, pipe: true });
}

export class Tab {
  /** What scripts have thrown, and what the content security policy has refused. @type {string[]} */
  errors = [];
  /** @type {string[]} */
  requests = [];

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("pageerror", (error) => this.errors.push(String(error)));
    page.on(
      "console",
      (message) => /Content.Security.Policy/i.test(message.text()) && this.errors.push(message.text()),
    );
    page.on("request", (request) => this.requests.push(request.url()));
    page.on("dialog", (dialog) => dialog.accept());
  }

  /** @param {Browser} browser */
  static async of(browser) {
    return new Tab(await browser.newPage());
  }

  /** @param {() => Promise<unknown>} holds @param {string} otherwise */
  async #until(holds, otherwise) {
    const deadline = Date.now() + PATIENCE_MS;
    while (!(await holds())) {
      assert(Date.now() < deadline, otherwise);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  }

  /** Waits until the page shows the view of its address. */
  async settled() {
    const isSettled = async () => {
      await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
      return document.getElementById("view")?.ariaBusy === "false";
    };
    await this.#until(async () => this.errors.length > 0 || this.page.evaluate(isSettled), "the page stays busy");
    assert.deepEqual(this.errors, []);
  }

  /** Opens an address afresh. @param {string} url */
  async open(url, viewport = DESK) {
    await this.page.goto("about:blank");
    await this.page.setViewport(viewport);
    [this.errors, this.requests] = [[], []];
    await this.page.goto(url);
    await this.settled();
  }

  address() {
    return this.page.evaluate(() => location.href);
  }

  async reload() {
    await this.page.evaluate("window.isOld = true");
    await this.page.reload();
    // Firefox may call a reload done while the old page is still there.
    await this.#until(() => this.page.evaluate("!window.isOld").catch(() => false), "the page does not reload");
    await this.settled();
  }

  async back() {
    await this.page.evaluate(() => {
      history.back();
      return new Promise((resolve) => addEventListener("hashchange", () => resolve(null)));
    });
    await this.settled();
  }

  /** What a function gives for each such element. It runs in the page, so it can use nothing around it.
   * @template Result @param {string} selector @param {(node: any) => Result} read @returns {Promise<Result[]>}
   */
  async each(selector, read) {
    // Puppeteer's own queries keep a handle, which Firefox loses on a reload.
    const source = `Array.from(document.querySelectorAll(${JSON.stringify(selector)}), ${read})`;
    return /** @type {Result[]} */ (await this.page.evaluate(source));
  }

  /** The text of each element. @param {string} selector */
  texts(selector) {
    return this.each(selector, (node) => String(node.textContent));
  }

  /** The figures at the top of the view, by their names. */
  async figures() {
    const [names, values] = [await this.texts(".figure dt"), await this.texts(".figure dd")];
    return Object.fromEntries(names.map((name, at) => [name, values[at]]));
  }

  /** Clicks the first such element that holds the text. @param {string} selector */
  async click(selector, text = "") {
    const point = await this.page.evaluate(
      (selector, text) => {
        const node = [...document.querySelectorAll(selector)].find((node) => node.textContent?.includes(text));
        node?.scrollIntoView({ block: "center" });
        const bounds = node?.getClientRects()[0];
        return bounds && [bounds.left + bounds.width / 2, bounds.top + bounds.height / 2];
      },
      selector,
      text,
    );
    assert(point, `no ${selector} shows "${text}"`);
    await this.page.mouse.click(point[0], point[1]);
    await this.settled();
  }

  /** Sets a field or a slider. @param {string} selector @param {string} value */
  async enter(selector, value) {
    await this.page.evaluate(
      (selector, value) => {
        const field = /** @type {HTMLInputElement} */ (document.querySelector(selector));
        field.value = value;
        for (const event of ["input", "change"]) field.dispatchEvent(new Event(event, { bubbles: true }));
      },
      selector,
      value,
    );
    await this.settled();
  }

  /** @param {KeyInput} key */
  async press(key) {
    await this.page.keyboard.press(key);
    await this.settled();
  }

  focused() {
    return this.page.evaluate(() => document.activeElement?.textContent ?? "");
  }

  /** Presses Tab until the focus is on this text. @param {string} text */
  async tabTo(text) {
    for (let presses = 0; presses < 40; presses++) {
      await this.page.keyboard.press("Tab");
      if ((await this.focused()).startsWith(text)) return;
    }
    assert.fail(`the keyboard does not reach "${text}"`);
  }

  /** Waits for what the page does by itself. @param {string} selector @param {string} text */
  async sees(selector, text) {
    const holds = (/** @type {string} */ selector, /** @type {string} */ text) =>
      [...document.querySelectorAll(selector)].some((node) => node.textContent?.includes(text));
    await this.#until(() => this.page.evaluate(holds, selector, text), `no ${selector} comes to hold "${text}"`);
    await this.settled();
  }

  /** Whether the start of each such element can be seen, with nothing over it. @param {string} selector */
  inSight(selector) {
    return this.each(selector, (node) => {
      const [{ left, top }] = node.getClientRects();
      return node.contains(document.elementFromPoint(left + 8, top + 8));
    });
  }

  /** The words on paper. */
  async printed() {
    return execFileSync("pdftotext", ["-", "-"], { input: await this.page.pdf() })
      .toString()
      .replace(/\s+/g, " ");
  }

  /** Fails on what axe finds against WCAG 2.2 AA and its own best practices. */
  async audit() {
    await this.page.evaluate(axe.source);
    const found = /** @type {axe.AxeResults} */ (
      await this.page.evaluate(`axe.run({
      resultTypes: ["violations"], rules: { "target-size": { enabled: true } }
    }).then(({ violations }) => ({ violations }))`)
    );
    const problems = found.violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
    assert.deepEqual(problems, []);
  }

  /** Fails if the page scrolls sideways, cuts a name, or has a control that is too small for a finger. */
  async fitsPhone() {
    const problems = await this.page.evaluate(() => {
      const { scrollWidth, clientWidth } = document.documentElement;
      const shown = (/** @type {string} */ selector) =>
        [...document.querySelectorAll(selector)].filter((node) => node.checkVisibility());
      const small = shown("a, button, summary, input:not([type=radio], [type=file])").filter((node) => {
        const { width, height } = node.getBoundingClientRect();
        return Math.min(width, height) < 43.5;
      });
      const cut = shown(".id").filter(
        (node) =>
          (node.clientWidth > 0 && node.scrollWidth > node.clientWidth + 1) ||
          node.getBoundingClientRect().right > clientWidth,
      );
      return [
        scrollWidth > clientWidth ? "it scrolls sideways" : [],
        [...small, ...cut].map((node) => node.outerHTML),
      ].flat();
    });
    assert.deepEqual(problems, []);
  }
}
