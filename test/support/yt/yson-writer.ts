import { Attributed, Uint64, type Yson, type YsonMap } from './model.js';

export const hex = (letter: string) => letter.charCodeAt(0).toString(16).padStart(2, '0');

/** Digits that read back as the same double, and never as an integer. */
export function doubleText(value: number): string {
  const text = Object.is(value, -0) ? '-0' : String(value);
  return /[.e]/.test(text) ? text : `${text}.0`;
}

function varint(value: bigint): string {
  let bytes = '';
  for (; value > 127n; value >>= 7n) bytes += String.fromCharCode(Number(value & 127n) | 128);
  return bytes + String.fromCharCode(Number(value));
}

const scratch = Buffer.alloc(8);

/** Returns bytes. The text form is pure ASCII, so it may go in a header. */
export function writeYson(value: Yson, binary = false): string {
  if (value === null) return '#';
  switch (typeof value) {
    case 'boolean':
      return binary ? (value ? '\x05' : '\x04') : `%${value}`;
    case 'bigint':
      return binary ? `\x02${varint(value < 0n ? -2n * value - 1n : 2n * value)}` : String(value);
    case 'string':
      if (binary) return `\x01${varint(BigInt(value.length * 2))}${value}`;
      return `"${value.replace(/["\\]/g, '\\$&').replace(/[^ -~]/g, (letter) => `\\x${hex(letter)}`)}"`;
    case 'number':
      if (binary) return `\x03${scratch.toString('latin1', 0, scratch.writeDoubleLE(value))}`;
      if (Number.isFinite(value)) return doubleText(value);
      return Number.isNaN(value) ? '%nan' : value > 0 ? '%inf' : '%-inf';
  }
  if (value instanceof Uint64) return binary ? `\x06${varint(value.value)}` : `${value.value}u`;
  if (value instanceof Attributed) return `<${pairs(value.attributes, binary)}>${writeYson(value.value, binary)}`;
  if (Array.isArray(value)) return `[${value.map((item) => `${writeYson(item, binary)};`).join('')}]`;
  return `{${pairs(value, binary)}}`;
}

function pairs(map: YsonMap, binary: boolean): string {
  return Array.from(map, ([key, value]) => `${writeYson(key, binary)}=${writeYson(value, binary)};`).join('');
}
