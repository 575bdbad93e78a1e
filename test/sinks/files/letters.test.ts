import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FileDeadLetters } from '../../../sinks/files/dead-letters.js';
import type { DeadLetter } from '../../../src/sdk.js';
import { newFolder, rowsIn, visibleFiles } from '../../support/local.js';

const large = (extra: number) => randomBytes(2 ** 20 + extra);
const small = Buffer.from('small');
/** It looks like what comes before a letter's bytes in its line. */
const TEXT = 'é,"value":"AAAA","key":"\n';
const LETTERS = [
  { key: small, value: small, headers: [{ key: TEXT, value: small }] },
  { key: undefined, value: large(1), headers: [] },
  { key: large(2), value: undefined, headers: [{ key: 'key', value: undefined }] },
  { key: Buffer.alloc(0), value: Buffer.from(TEXT), headers: [] },
  { key: small, value: small, headers: [small, undefined, large(3)].map((value) => ({ key: 'value', value })) },
  { key: undefined, value: undefined, headers: [] },
].map((content, offset): DeadLetter => {
  return { sink: 's', column: 'c', reason: TEXT, topic: 't', partition: 0, offset, timestamp: new Date(5), ...content };
});

const inBase64 = ({ key, value, headers }: DeadLetter) => ({
  key: key?.toString('base64') ?? null,
  value: value?.toString('base64') ?? null,
  headers: headers.map((header) => ({ ...header, value: header.value?.toString('base64') ?? null })),
});

async function written(format: 'jsonl' | 'arrow' | 'parquet', letters: DeadLetter[]) {
  const path = newFolder();
  const store = new FileDeadLetters({ path, format }, { directory: path, pipeline: 'p', log() {} });
  await store.recover();
  const transaction = await store.begin('tally', 0);
  await transaction.append(letters);
  await transaction.commit(new Map([['tally', 0]]), new Map([['tally', { count: letters.length, note: '' }]]));
  async function read() {
    const found = [];
    for await (const letter of store.read()) found.push({ ...letter, ...inBase64(letter) });
    return found;
  }
  return { path, read };
}

test.each(['jsonl', 'arrow', 'parquet'] as const)('large and small letters come back from %s', async (format) => {
  const { path, read } = await written(format, LETTERS);
  expect(await read()).toMatchObject(LETTERS.map((letter) => ({ ...letter, ...inBase64(letter) })));
  if (format === 'jsonl') expect(rowsIn(path)).toMatchObject(LETTERS.map(inBase64));
});

test('a line that was spaced out or lacks its line feed is read, and a damaged one is refused', async () => {
  const { path, read } = await written('jsonl', LETTERS.slice(0, 1));
  const file = join(path, visibleFiles(path)[0]);
  const [line, before] = [readFileSync(file, 'utf8'), await read()];
  for (const text of [line.trim(), line.replaceAll(',"', ', "')]) {
    writeFileSync(file, text);
    expect(await read()).toEqual(before);
  }
  const damaged: [string, string][] = [
    [line.replace('c21hbGw=', 'c2?hbGw='), 'the bytes of a letter are not base64'],
    [line.slice(0, line.indexOf('c21hbGw=') + 4), 'a line is cut short'],
    [line.replace('"c21hbGw="', '0'), 'a row is not a dead letter'],
    ['null\n', 'a row is not a dead letter'],
  ];
  for (const [text, problem] of damaged) {
    writeFileSync(file, text);
    await expect(read()).rejects.toThrow(`cannot read ${file}: ${problem}`);
  }
});
