/**
 * Writes each item in turn while the next one is fetched, so at most two are in memory. It returns, or throws, only
 * when neither a write nor a fetch is running.
 */
export async function writeOverlapped<T>(source: AsyncIterable<T>, write: (item: T) => Promise<void>): Promise<void> {
  const iterator = source[Symbol.asyncIterator]();
  for (let item = await iterator.next(); !item.done; ) {
    const [written, fetched] = await Promise.allSettled([write(item.value), iterator.next()]);
    if (written.status === 'rejected') {
      await iterator.return?.();
      throw written.reason;
    }
    if (fetched.status === 'rejected') throw fetched.reason;
    item = fetched.value;
  }
}
