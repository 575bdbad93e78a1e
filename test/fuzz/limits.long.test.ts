// The kernel holds the caps, so native and WebAssembly memory count as well.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { newFolder } from '../support/local.js';
import { type Codec, loadCodec } from '../../src/formats/compression/codecs.js';
import { outputOf } from '../support/programs.js';
import { batch } from '../support/record-batches.js';
import { BOMBS } from './bombs.js';

const CAP_MIB = 768;
const CAP_CPU_SECONDS = 20;

type Case = [reader: string, input: Buffer | string, outcome: RegExp];

async function expectUnderCap(cases: Case[]): Promise<void> {
  const folder = newFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const all: Case[] = [...cases, ['allocate', `${CAP_MIB * 2 ** 20}`, /allocation failed/]];
  const jobs = all.map(([reader, input], index) => {
    writeFileSync(join(folder, `${index}`), input);
    return [reader, join(folder, `${index}`)];
  });
  const capped = `ulimit -c 0 && ulimit -d ${CAP_MIB * 1024} && ulimit -t ${CAP_CPU_SECONDS} && exec "$0" "$@"`;
  const node = [process.execPath, '--expose-gc', join(import.meta.dirname, 'capped.js'), JSON.stringify(jobs)];
  const output = await outputOf({ path: 'sh', env: process.env }, ['-c', capped, ...node]);
  const outcomes = output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(outcomes).toEqual(all.map(([, , outcome]) => expect.stringMatching(outcome)));
}

const compressed = (codec: number, payload: Buffer) =>
  batch({ base: 0, records: [{ offset: 0 }], attributes: codec, compress: () => payload });
const record = (value: string) => batch({ base: 0, records: [{ offset: 0, value }] });

test.each(Object.keys(BOMBS))('a %s batch that expands past the cap is refused', async (name) => {
  const codec = Object.keys(BOMBS).indexOf(name) + 1;
  expect((await loadCodec(name as Codec))(BOMBS[name](3)).equals(Buffer.alloc(3 * 2 ** 20))).toBe(true);
  const bomb = compressed(codec, BOMBS[name](name === 'snappy' ? 1024 : 4096));
  // WebAssembly memory is never collected, so any that zstd kept after a refusal would add up.
  await expectUnderCap(Array(name === 'zstd' ? 6 : 1).fill(['batch', bomb, /expands to more than 256 MiB/]));
});

test('sizes that are only claimed, and nesting without end, are refused', async () => {
  const nested = (open: string, core: string, close: string, depth: number) =>
    open.repeat(depth) + core + close.repeat(depth);
  await expectUnderCap([
    ['batch', compressed(2, Buffer.from('ffffffff0f00', 'hex')), /expands to more than/],
    ['batch', compressed(4, Buffer.from('28b52ffde0ffffffffff000000010000', 'hex')), /cannot be decompressed/],
    ['batch', record(`{"v":${'['.repeat(2e7)}`), /nested more than 256 deep/],
    ['batch', record(`{"other":${'{"a":'.repeat(4e6)}`), /nested more than 256 deep/],
    ['batch', record(`{"v":"${'x'.repeat(2 ** 26)}"}`), /the limit is 64 MiB/],
    ['yson', '['.repeat(1e7), /^YsonError.*nested/],
    ['yson', '<a='.repeat(1e6), /^YsonError.*nested/],
    ['yson', Buffer.from('01feffffffffffffff7f', 'hex'), /^YsonCutShort/],
    ['yson', `${'1'.repeat(1e6)}x`, /^Yson/],
    ['typeV3', nested('{type_name=list;item=', 'unknown', '}', 60), /not a type/],
    ['typeV3', nested('{type_name=tagged;tag=t;item=', 'int8', '}', 60), /accepted/],
    ['typeText', 'list<'.repeat(1e6), /^SchemaError/],
    ['ddl', `a ${'STRUCT<a:'.repeat(1e6)}`, /^SchemaError.*nested/],
    ['ddl', `a INT COMMENT '${'x'.repeat(1e6)}`, /^SchemaError/],
    ['ddl', `${' --\n'.repeat(250_000)}?`, /^SchemaError/],
  ]);
});
