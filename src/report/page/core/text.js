// Users' text: its offsets, how it is made safe to show, and how it should be set.

import { partitionPoint } from "./lists.js";

/** A whole text. nearspan counts code points or token ids, and JavaScript counts UTF-16 units. */
export class WholeText {
  /** The offsets of the characters that take two units, or else the units at which the tokens start. */
  #places;
  #isTokens;

  /** @param {string} string @param {boolean} isTokens The string is token ids with a space between each two. */
  constructor(string, isTokens) {
    this.string = string;
    this.#isTokens = isTokens;
    this.#places = isTokens
      ? Array.from(string.matchAll(/\S+/g), (token) => token.index)
      : Array.from(string.matchAll(/[\ud800-\udbff][\udc00-\udfff]/g), (pair, earlier) => pair.index - earlier);
  }

  /** In offsets. */
  get length() {
    return this.#isTokens ? this.#places.length : this.string.length - this.#places.length;
  }

  /** The unit at which an offset lies. @param {number} offset */
  unit(offset) {
    if (this.#isTokens) return this.#places[offset] ?? this.string.length;
    return Math.min(this.string.length, offset + partitionPoint(this.#places, (place) => place < offset));
  }

  /** The units of a stretch of offsets. @param {import("./lists.js").Stretch} stretch */
  units({ start, end }) {
    const [from, to] = [this.unit(start), this.unit(end)];
    return { start: from, end: this.#isTokens && to > from && this.string[to - 1] === " " ? to - 1 : to };
  }
}

/** The nearest place at or before `unit` that is not inside a character. @param {string} text @param {number} unit */
export const characterStart = (text, unit) => (/[\udc00-\udfff]/.test(text[unit] ?? "") ? unit - 1 : unit);

/** What can drive a terminal or reorder the text around it, as `is_active` in escape.rs has it. */
const ACTIVE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

/** @param {string} character */
const spelledOut = (character) =>
  ({ "\n": "\\n", "\t": "\\t", "\r": "\\r" })[character] ?? `\\u{${character.charCodeAt(0).toString(16)}}`;

/** One line, with control characters and bidirectional overrides spelled out. @param {string} text */
export const printable = (text) => text.replace(ACTIVE, spelledOut);

/** Likewise, but with its tabs and line breaks. @param {string} text */
export const printableLines = (text) =>
  text.replace(/\r(\n|$)/g, "$1").replace(ACTIVE, (found) => {
    if ("\n\t".includes(found)) return found;
    return "\r\f".includes(found) ? "\n" : spelledOut(found);
  });

const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

/** The direction of most letters, since one Latin name at the start would mislead `dir="auto"`. @param {string} text */
function direction(text) {
  if (!RIGHT_TO_LEFT.test(text)) return "ltr";
  const letters = text.match(/\p{L}/gu) ?? [];
  return 2 * letters.filter((letter) => RIGHT_TO_LEFT.test(letter)).length > letters.length ? "rtl" : "ltr";
}

/** Enough of a language for the browser to choose the right forms of Han characters. @param {string} text */
function language(text) {
  if (/[\p{sc=Hiragana}\p{sc=Katakana}]/u.test(text)) return "ja";
  if (/\p{sc=Hangul}/u.test(text)) return "ko";
  return /\p{sc=Han}/u.test(text) ? "zh" : "";
}

/** Whether many lines end as statements do. Verse has its semicolons too, but not after brackets. @param {string} text */
export function looksLikeCode(text) {
  const lines = text.split("\n").filter((line) => line.trim());
  return (
    lines.length > 1 && 4 * lines.filter((line) => /([{}]|\)[;:]|\w\(.*\)| = .*)\s*$/.test(line)).length > lines.length
  );
}

/**
 * The properties of an element that holds this text.
 * @param {string} text @param {boolean} [isCode] If it is known.
 */
export function setting(text, isCode) {
  const sample = text.slice(0, 2000);
  const className = (isCode ?? looksLikeCode(sample)) ? "text code" : "text";
  return { className, dir: direction(sample), lang: language(sample) };
}
