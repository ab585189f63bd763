// One tab of a real browser, driven as a visitor would drive it. NEARSPAN_BROWSER is the program: Chromium or Firefox.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import axe from "axe-core";
import puppeteer from "puppeteer-core";

/** @import { Browser, KeyInput, Page } from "puppeteer-core" */

export const DESK = { width: 1280, height: 900 };
export const PHONE = { width: 360, height: 740 };

/** The tests reach nothing but their own files and servers. */
export function launch() {
  const executablePath = process.env.NEARSPAN_BROWSER;
  assert(executablePath, "NEARSPAN_BROWSER must name a browser's program; tests/browser/run sets it");
  const common = { executablePath, timeout: 120_000 };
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
    page.setDefaultTimeout(120_000);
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

  /** Waits until the page shows the view of its address. */
  async settled() {
    await this.page.evaluate(async () => {
      const deadline = Date.now() + 120_000;
      do await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
      while (document.getElementById("view")?.ariaBusy !== "false" && Date.now() < deadline);
    });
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
    await this.page.reload();
    await this.settled();
  }

  async back() {
    await this.page.evaluate(() => {
      history.back();
      return new Promise((resolve) => addEventListener("hashchange", () => resolve(null)));
    });
    await this.settled();
  }

  /** The text of each element. @param {string} selector */
  texts(selector) {
    return this.page.$$eval(selector, (nodes) => nodes.map((node) => node.textContent ?? ""));
  }

  /** The figures at the top of the view, by their names. */
  async figures() {
    const [names, values] = [await this.texts(".figure dt"), await this.texts(".figure dd")];
    return Object.fromEntries(names.map((name, at) => [name, values[at]]));
  }

  /** Clicks the first such element that holds the text. @param {string} selector */
  async click(selector, text = "") {
    const at = (await this.texts(selector)).findIndex((held) => held.includes(text));
    assert(at >= 0, `no ${selector} holds "${text}"`);
    await (await this.page.$$(selector))[at].click();
    await this.settled();
  }

  /** Sets a field or a slider. @param {string} selector @param {string} value */
  async enter(selector, value) {
    await this.page.$eval(
      selector,
      (node, value) => {
        Object.assign(node, { value });
        for (const event of ["input", "change"]) node.dispatchEvent(new Event(event, { bubbles: true }));
      },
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
    for (let waited = 0; !(await this.page.evaluate(holds, selector, text)); waited++) {
      assert(waited < 1200, `no ${selector} comes to hold "${text}": ${await this.texts("main")}`);
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    await this.settled();
  }

  /** Whether the start of each such element can be seen, with nothing over it. @param {string} selector */
  inSight(selector) {
    return this.page.$$eval(selector, (nodes) =>
      nodes.map((node) => {
        const [{ left, top }] = node.getClientRects();
        return node.contains(document.elementFromPoint(left + 8, top + 8));
      }),
    );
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
        (node) => node.scrollWidth > node.clientWidth + 1 || node.getBoundingClientRect().right > clientWidth,
      );
      return [
        scrollWidth > clientWidth ? "it scrolls sideways" : [],
        [...small, ...cut].map((node) => node.outerHTML),
      ].flat();
    });
    assert.deepEqual(problems, []);
  }
}
