// Finds the wording that a passage shares with another, for the eye. Similarities do not come from here.

/** @import { Stretch } from "./lists.js" */

/** In scripts without spaces, each character is a word. */
const UNSPACED = "\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}\\p{sc=Thai}\\p{sc=Lao}\\p{sc=Khmer}\\p{sc=Myanmar}";
const WORD = new RegExp(`[${UNSPACED}]\\p{M}*|(?:(?![${UNSPACED}])[\\p{L}\\p{N}][\\p{M}\\p{Cf}]*)+`, "gu");

/** Shorter words are in any text, so they count only beside a neighbour that is shared too. */
const TELLING_LENGTH = 5;

/** Case, accents and invisible characters are no difference. @param {string} word */
const folded = (word) =>
  (/^\w+$/.test(word) ? word : word.normalize("NFKD").replace(/[\p{M}\p{Cf}]/gu, "")).toLowerCase();

/** @param {string} text */
const wordsOf = (text) =>
  Array.from(text.matchAll(WORD), ({ 0: word, index }) => ({
    key: folded(word),
    start: index,
    end: index + word.length,
  }));

/**
 * The runs of words in `text` that `other` has too, with the punctuation between them.
 * @param {string} text @param {string} other @returns {Stretch[]}
 */
export function sharedWording(text, other) {
  if (text === other) return [{ start: 0, end: text.length }];
  const [words, theirs] = [wordsOf(text), wordsOf(other)];
  /** @param {typeof words} list @param {number} at */
  const pairAt = (list, at) => `${list[at]?.key ?? ""} ${list[at + 1]?.key ?? ""}`;
  const known = new Set(theirs.flatMap(({ key }, at) => [key, pairAt(theirs, at), pairAt(theirs, at - 1)]));
  /** @type {Stretch[]} */
  const runs = [];
  let previous = -2;
  words.forEach(({ key, start, end }, at) => {
    const isTelling = key.length >= TELLING_LENGTH && known.has(key);
    if (!isTelling && !known.has(pairAt(words, at)) && !known.has(pairAt(words, at - 1))) return;
    if (previous !== at - 1) runs.push({ start: at === 0 ? 0 : start, end });
    runs[runs.length - 1].end = at === words.length - 1 ? text.length : end;
    previous = at;
  });
  return runs;
}
