/** At most `limit` of the indexes below `count`, evenly spaced, with the first and the last among them. */
export function spread(count: number, limit: number): number[] {
  const length = Math.min(count, limit);
  return Array.from({ length }, (_, step) => Math.round((step * (count - 1)) / Math.max(length - 1, 1)));
}
