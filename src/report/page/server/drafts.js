// The text that is being checked. A short one is in the address, and a longer one stays with this tab.

/** @typedef {{name?: string, text: string, warnings?: string[]}} Draft */

const LONGEST_IN_ADDRESS = 1000;
const DRAFT_PREFIX = "nearspan text ";

/** For texts that the tab's storage has no room for. @type {Map<string, Draft>} */
const drafts = new Map();

/** Returns the draft's name in an address: `=` and the text, or a key. @param {Draft} draft */
export function keepDraft(draft) {
  if (draft.name === undefined && draft.text.length <= LONGEST_IN_ADDRESS) return `=${draft.text}`;
  const [key, json] = [Date.now().toString(36), JSON.stringify(draft)];
  drafts.set(key, draft);
  const older = Object.keys(sessionStorage).filter((name) => name.startsWith(DRAFT_PREFIX));
  for (const oldest of [...older.sort(), DRAFT_PREFIX + key]) {
    try {
      sessionStorage.setItem(DRAFT_PREFIX + key, json);
      break;
    } catch {
      sessionStorage.removeItem(oldest);
    }
  }
  return key;
}

/** @param {string} key @returns {Draft | null} */
export function draftOf(key) {
  if (key.startsWith("=")) return { text: key.slice(1) };
  return drafts.get(key) ?? JSON.parse(sessionStorage.getItem(DRAFT_PREFIX + key) ?? "null");
}
