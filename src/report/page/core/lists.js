// Grouping, ranking and measuring.

/** @typedef {{start: number, end: number}} Stretch */

/** @template Item, Key @param {Item[]} items @param {(item: Item) => Key} keyOf */
export function groupBy(items, keyOf) {
  /** @type {Map<Key, Item[]>} */
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/**
 * One entry for each group of items, the heaviest first.
 * @template Item, Key
 * @param {Item[]} items @param {(item: Item) => Key} keyOf @param {(group: Item[], key: Key) => number} weigh
 */
export function ranked(items, keyOf, weigh) {
  const entries = Array.from(groupBy(items, keyOf), ([key, group]) => ({ key, group, weight: weigh(group, key) }));
  return entries.sort((a, b) => b.weight - a.weight);
}

/** @template Item @param {Item[]} items @param {(item: Item) => number} measure */
export const most = (items, measure) => items.reduce((best, item) => Math.max(best, measure(item)), 0);

/** @template Item @param {Item[]} items @param {(item: Item) => number} measure */
export const sum = (items, measure) => items.reduce((total, item) => total + measure(item), 0);

/** @template Item @param {Item[]} items @param {(item: Item) => unknown} keyOf */
export const distinct = (items, keyOf) => new Set(items.map(keyOf)).size;

/** The number of leading items that pass, where no item passes after one has failed.
 * @template Item @param {Item[]} items @param {(item: Item) => boolean} passes
 */
export function partitionPoint(items, passes) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @param {Stretch} stretch */
export const lengthOf = (stretch) => stretch.end - stretch.start;

/** @param {Stretch} one @param {Stretch} other */
export const overlap = (one, other) => Math.max(0, Math.min(one.end, other.end) - Math.max(one.start, other.start));

/** What several stretches cover counts once. @param {Stretch[]} stretches */
export function unionLength(stretches) {
  let [covered, reached] = [0, 0];
  for (const { start, end } of stretches.sort((a, b) => a.start - b.start)) {
    covered += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return covered;
}
