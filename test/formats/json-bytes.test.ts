import { isUtf8 } from 'node:buffer';
import { expect, test } from 'vitest';
import { ByteBuffer } from '../../src/columns/byte-buffer.js';
import { Key } from '../../src/formats/json/keys.js';
import { JsonScanner } from '../../src/formats/json/scanner.js';

const json = new JsonScanner();

function readString(text: Buffer, padding: number): Buffer | undefined {
  const out = new ByteBuffer();
  json.enter(
    Buffer.concat([Buffer.from('"'), text, Buffer.from('"'), Buffer.alloc(padding, 0x80)]),
    0,
    text.length + 2,
  );
  try {
    json.string(0, out);
    return out.take();
  } catch {
    return undefined;
  }
}

test('a string is taken exactly if Node finds it valid UTF-8, at the end of a buffer as within it', () => {
  const edges = [0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0];
  const tails = [[], [0x80], [0xbf], [0xc0], [0x80, 0x80], [0xbf, 0xbf], [0xbf, 0x7f], [0xc3, 0xa9]];
  const wrong: string[] = [];
  for (let lead = 0x80; lead <= 0xff; lead++) {
    for (const rest of edges.flatMap((second) => tails.map((tail) => [second, ...tail]))) {
      const text = Buffer.from([...Buffer.from('abc'.slice(lead % 4)), lead, ...rest]);
      for (const read of [readString(text, 1), readString(text, 16)])
        if (isUtf8(text) ? !read?.equals(text) : read) wrong.push(text.toString('hex'));
    }
  }
  expect(wrong).toEqual([]);
});

test('a key does not match text that differs in any one byte, or that ends early', () => {
  for (let length = 4; length <= 40; length++) {
    const raw = Buffer.from(Array.from({ length }, (_, at) => 0x30 + at));
    const standsIn = (text: Buffer, end = length) => {
      json.enter(Buffer.concat([text, Buffer.alloc(1)]), 0, end);
      return new Key(raw, '', 0, true).standsAt(json, 0);
    };
    expect([standsIn(raw), standsIn(raw, length - 1)]).toEqual([true, false]);
    for (let at = 0; at < length; at++) expect(standsIn(Buffer.from(raw).fill(0x20, at, at + 1))).toBe(false);
  }
});
