import { concatMap, defer, from, ignoreElements, type Observable, Subject, startWith, takeWhile } from 'rxjs';

/**
 * Writes each item in turn, while the next one is fetched. RxJS has no backpressure, so the source is asked for an
 * item only as a write begins: at most two are in memory. It ends, also with an error, only when both sides rest.
 */
export function writeOverlapped<T>(source: AsyncIterable<T>, write: (item: T) => Promise<void>): Observable<never> {
  return defer(() => {
    const iterator = source[Symbol.asyncIterator]();
    const fetches = new Subject<Promise<IteratorResult<T>>>();
    const writeAndFetch = async (item: T): Promise<void> => {
      const written = write(item);
      const next = iterator.next();
      const [outcome] = await Promise.allSettled([written, next]);
      if (outcome.status === 'fulfilled') return fetches.next(next);
      await iterator.return?.();
      throw outcome.reason;
    };
    return fetches.pipe(
      startWith(iterator.next()),
      concatMap((fetch) => from(fetch)),
      takeWhile((result) => !result.done),
      concatMap((result) => writeAndFetch(result.value)),
      ignoreElements(),
    );
  });
}
