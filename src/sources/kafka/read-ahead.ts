import { setImmediate as nextTurn } from 'node:timers/promises';
import type { RecordSet } from '../../contracts/source.js';

/**
 * Reads on while the caller decodes, until `maxBytes` are waiting, so that the broker and the network work meanwhile.
 * A failure comes after all that was read before it. A fetch that is under way when the caller leaves is waited for.
 */
export async function* readAhead(source: AsyncIterable<RecordSet>, maxBytes: number): AsyncIterable<RecordSet> {
  const iterator = source[Symbol.asyncIterator]();
  const waiting: Promise<IteratorResult<RecordSet>>[] = [];
  let waitingBytes = 0;
  let mayAsk = true;
  let hasLeft = false;
  const ask = (): void => {
    if (!mayAsk || hasLeft || waitingBytes >= maxBytes) return;
    mayAsk = false;
    const next = iterator.next().then((result) => {
      if (result.done) return result;
      waitingBytes += sizeOf(result.value);
      mayAsk = true;
      ask();
      return result;
    });
    // Its failure is met in its turn.
    next.catch(() => {});
    waiting.push(next);
  };
  try {
    for (;;) {
      ask();
      const { done, value } = await (waiting.shift() as Promise<IteratorResult<RecordSet>>);
      if (done) return;
      waitingBytes -= sizeOf(value);
      // A giant batch is not joined by another.
      if (sizeOf(value) <= maxBytes) ask();
      // Decoding holds the thread, so the next request must be sent first.
      await nextTurn();
      yield value;
    }
  } finally {
    hasLeft = true;
    await iterator.return?.();
  }
}

function sizeOf({ bytes, spans }: RecordSet): number {
  return bytes.length + spans.byteLength;
}
