// Numbers as people read them, rounded as the terminal rounds them.

/** @param {number} number */
export const grouped = (number) => String(number).replace(/\B(?=(\d{3})+$)/g, ",");

/** @param {number} number @param {string} one @param {string} many */
export const counted = (number, one, many = `${one}s`) => `${grouped(number)} ${number === 1 ? one : many}`;

/** @param {number} number */
export const matchCount = (number) => counted(number, "match", "matches");

/** @param {number} part @param {number} whole */
export const outOf = (part, whole) => `${grouped(part)} of ${grouped(whole)}`;

/** Rounded down, so that only a full match reads as 1.00. @param {number} similarity */
export const hundredths = (similarity) => Math.floor(similarity * 100 + 1e-6);

/** @param {number} similarity */
export const decimal = (similarity) => (hundredths(similarity) / 100).toFixed(2);

/** Reads as 0% or 100% only if it is. @param {number} share */
export function percent(share) {
  if (!(share > 0)) return "0%";
  if (share >= 1) return "100%";
  return share < 0.001 ? "<0.1%" : `${Math.min(99.9, share * 100).toFixed(1)}%`;
}

/** @param {number} bytes */
export function byteSize(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${"KMGT"[power - 1]}iB`;
}
