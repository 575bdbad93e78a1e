import { isUtf8 } from 'node:buffer';
import type { Cells } from './cells.js';

const [LF, CR] = Buffer.from('\n\r');

/** Splits a record from Kafka, which nothing has checked or cut. Returns what is wrong with it, if anything is. */
export function splitLine(cells: Cells, bytes: Buffer, from: number, to: number): string | undefined {
  const start =
    to - from >= 3 && bytes[from] === 0xef && bytes[from + 1] === 0xbb && bytes[from + 2] === 0xbf ? from + 3 : from;
  let end = to;
  while (end > start && (bytes[end - 1] === LF || bytes[end - 1] === CR)) end--;
  let allBits = 0;
  let hasBreak = false;
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    allBits |= byte;
    if (byte === LF || byte === CR) hasBreak = true;
  }
  if (allBits >= 0x80 && !isUtf8(bytes.subarray(start, end))) return 'the record is not UTF-8';
  const fault = cells.split(bytes, start, end);
  for (let cell = 0; hasBreak && !fault && cell < cells.count; cell++)
    if (!cells.isQuoted(cell) && /[\r\n]/.test(cells.text(cell))) return 'the record holds more than one line';
  return fault;
}
