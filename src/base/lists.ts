/** At most `limit` of the indexes below `count`, evenly spaced, with the first and the last among them. */
export function spread(count: number, limit: number): number[] {
  const length = Math.min(count, limit);
  return Array.from({ length }, (_, step) => Math.round((step * (count - 1)) / Math.max(length - 1, 1)));
}

/** As `Map.groupBy`, which Node 20 lacks. */
export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** The first index below `count` for which `isReached` holds, or `count`. It must hold for all later ones too. */
export function bisect(count: number, isReached: (index: number) => boolean): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isReached(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** As `Promise.all` over a map, with a bounded number of calls in flight. */
export async function mapInGroups<T, R>(items: readonly T[], work: (item: T) => Promise<R>, atOnce = 64): Promise<R[]> {
  const results: R[] = [];
  for (let at = 0; at < items.length; at += atOnce)
    results.push(...(await Promise.all(items.slice(at, at + atOnce).map(work))));
  return results;
}
