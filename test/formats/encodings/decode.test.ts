import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { utf8Of } from '../../../src/formats/encodings/decode.js';
import { inputFile } from '../csv/read.js';
import { SAMPLES } from './samples.js';

/** Each piece is turned into text by itself, so one that ends inside a character would show. */
async function textOf(content: Buffer, pieceSize = 2 ** 16, encoding?: string): Promise<string> {
  let text = '';
  for await (const piece of utf8Of(
    inputFile(content, () => pieceSize),
    encoding,
  ))
    text += piece.toString();
  return text;
}

const bytesOf = (...parts: (string | Buffer)[]) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const latin1 = (text: string) => Buffer.from(text, 'latin1');
const FILLER = 'a,1\r\n'.repeat(1000);

test.each(['utf-8', 'utf-16le', 'utf-16be'])(
  '%s is read with or without a mark, in pieces of any size',
  async (form) => {
    const text = `${FILLER}é€😀\uFFFD,山田\n`;
    for (const mark of ['', '\uFEFF'])
      for (const size of [1, 2, 3, 7, 5003]) expect(await textOf(iconv.encode(mark + text, form), size)).toBe(text);
  },
);

test('UTF-16 without a mark is told by its line ends where it has little ASCII, but a NUL does not make it', async () => {
  const text = '名前,住所\n山田太郎,東京都千代田区\n';
  expect(await textOf(Buffer.from(text, 'utf16le'))).toBe(text);
  expect(await textOf(Buffer.from('a,b\nx\0,1\n'))).toBe('a,b\nx\0,1\n');
  expect(await textOf(iconv.encode(`\uFEFF${text}`, 'utf-32le'))).toBe(text);
});

test('clean UTF-8 is not copied', async () => {
  const piece = Buffer.from(`\uFEFF${FILLER}é`);
  const given = [];
  const bytes = async function* () {
    yield piece;
  };
  for await (const part of utf8Of({ ...inputFile(''), bytes }, undefined)) given.push(part);
  expect(given.map(({ buffer, byteOffset }) => [buffer === piece.buffer, byteOffset])).toEqual([
    [true, piece.byteOffset + 3],
  ]);
});

test.each(SAMPLES)('%s in %s is detected, however late it comes', async (_, page, cells) => {
  const text = `${FILLER}${cells}\n`;
  for (const size of [5, 2 ** 16]) expect(await textOf(iconv.encode(text, page), size)).toBe(text);
});

test('a single Western cell is enough', async () => {
  for (const cell of SAMPLES.flatMap(([language, page, cells]) =>
    page === 'windows-1252' && language !== 'Icelandic' ? cells.split(',') : [],
  ))
    expect(await textOf(iconv.encode(`a,${cell},b`, 'windows-1252'))).toBe(`a,${cell},b`);
});

test('a few cells in another code page are read rightly or refused', async () => {
  const misread = [];
  for (const [, page, all] of SAMPLES.filter((sample) => sample[1] !== 'windows-1252')) {
    const cells = all.split(',');
    for (let first = 0; first + 2 <= cells.length; first++) {
      const text = cells.slice(first, first + 2).join();
      const found = await textOf(iconv.encode(text, page)).catch((error: Error) => error.message);
      if (found !== text && !/^a.csv, line 1: .* option encoding/.test(found)) misread.push([text, found]);
    }
  }
  expect(misread).toEqual([]);
});

test('the option decides a code page, and a mark outranks it', async () => {
  expect(await textOf(iconv.encode('Дом', 'cp866'), 1, 'cp866')).toBe('Дом');
  expect(await textOf(Buffer.of(0x80), 1, 'latin1')).toBe('€');
  expect(await textOf(Buffer.from('\uFEFFДом'), 1, 'cp866')).toBe('Дом');
});

test.each<[string, Buffer, RegExp, string?]>([
  [
    'a code page that cannot be told',
    bytesOf(FILLER, iconv.encode('Дом', 'cp1251')),
    /line 1001: .* cannot be told. Set the option encoding/,
  ],
  ['a damaged byte after UTF-8', bytesOf('é\n', FILLER, latin1('Zoë\n')), /line 1002: the byte 0xeb is not UTF-8/],
  ['a damaged byte long before UTF-8', bytesOf(latin1('a\rZoë\n'), FILLER, 'é'), /line 2: the byte 0xeb is not UTF-8/],
  [
    'UTF-8 long after a code page',
    bytesOf(latin1('Müller\n'.repeat(12_000)), 'Müller'),
    /line 12001: .* not windows-1252/,
  ],
  ['a last character that is cut', bytesOf('é\n', Buffer.of(0xe2, 0x82)), /line 2: the byte 0xe2/],
  ['a code page where UTF-8 was promised', latin1('a\nMüller'), /line 2: the byte 0xfc/, 'UTF8'],
  ['half a surrogate pair', Buffer.from('\uFEFFa\nb\uD83Dc', 'utf16le'), /line 2: .* not utf-16le/],
  ['a byte that the code page lacks', Buffer.of(0x0a, 0x81), /line 2: .* not windows-1252/, 'windows-1252'],
  ['the start of a workbook', latin1('PK\x03\x04abc'), /line 1: this is a zip archive/],
])('a file with %s is refused at its line', async (_, content, message, encoding) => {
  for (const size of [100, 2 ** 16]) await expect(textOf(content, size, encoding)).rejects.toThrow(message);
});
