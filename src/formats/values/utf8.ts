import { isUtf8 } from 'node:buffer';
import { BadValue } from './bad-value.js';

export function checkUtf8(bytes: Buffer, start: number, end: number): void {
  // The runtime's check costs a subarray, which short ASCII is spared.
  let ascii = start;
  if (end - start <= 64) while (ascii < end && bytes[ascii] < 0x80) ascii++;
  if (ascii < end && !isUtf8(bytes.subarray(ascii, end))) throw new BadValue('the bytes are not UTF-8; use BINARY');
}
