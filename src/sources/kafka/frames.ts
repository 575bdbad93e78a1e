import type { OnReadOpts } from 'node:net';

const LENGTH_BYTES = 4;
const SMALL_READ_BYTES = 16 * 2 ** 10;
/** A length is believed up to here. What claims more, as another protocol's greeting would, is passed on as it comes. */
const MAX_GATHERED_BYTES = 16 * 2 ** 20;

/**
 * Has a socket read each reply straight into a buffer of its own. As a stream it would allocate every 64 KiB, and
 * copy them all again. `deliver` gets all bytes in order, and owns what it gets.
 */
export function inWholeFrames(deliver: (bytes: Buffer) => void): OnReadOpts {
  const small = Buffer.allocUnsafeSlow(SMALL_READ_BYTES);
  /** The length of the next frame, until that has come, and then the frame. */
  let frame = Buffer.alloc(LENGTH_BYTES);
  let filled = 0;
  let toPass = 0;

  const advance = (count: number): void => {
    filled += count;
    if (filled < frame.length) return;
    const size = LENGTH_BYTES + frame.readUInt32BE();
    if (size > filled && size <= MAX_GATHERED_BYTES) {
      const head = frame;
      head.copy((frame = Buffer.allocUnsafeSlow(size)));
      return;
    }
    const done = frame;
    [toPass, frame, filled] = [size - filled, Buffer.alloc(LENGTH_BYTES), 0];
    deliver(done);
  };
  const spread = (bytes: Buffer): void => {
    for (let at = 0; at < bytes.length; ) {
      const piece = bytes.subarray(at, at + (toPass || frame.length - filled));
      at += piece.length;
      if (toPass === 0) advance(piece.copy(frame, filled));
      else {
        toPass -= piece.length;
        deliver(Buffer.from(piece));
      }
    }
  };
  return {
    buffer: () => (frame.length - filled > small.length ? frame.subarray(filled) : small),
    callback(count, into) {
      if (into === small) spread(small.subarray(0, count));
      else advance(count);
      return true;
    },
  };
}
