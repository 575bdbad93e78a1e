import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder } from '../../support/local.js';
import { ROOT, run } from '../../support/stack/tools.js';

/** Prints by how many times a letter's size the peak of memory has grown. Writing counts the record itself. */
const PROGRAM = `
  const [module, path, format, action] = process.argv.slice(1);
  const { FileDeadLetters } = await import(module);
  const store = new FileDeadLetters({ path, format }, { directory: path, pipeline: 'p' });
  const [size, before] = [2 ** 27, process.memoryUsage.rss()];
  let bytes = 0;
  if (action === 'write') {
    await store.recover();
    const transaction = await store.begin('tally', 0);
    const value = Buffer.alloc((bytes = size), 'x');
    await transaction.append([{ sink: 's', reason: 'r', topic: 't', partition: 0, offset: 0, value, headers: [] }]);
    await transaction.commit(new Map([['tally', 0]]), new Map([['tally', { count: 1, note: '' }]]));
  } else for await (const { value } of store.read()) bytes += value.length;
  console.log((process.resourceUsage().maxRSS * 1024 - before) / bytes);`;

test.each([
  { format: 'jsonl', write: 5.5, read: 2 },
  { format: 'arrow', write: 2.5, read: 1.5 },
])('a letter in $format takes a small multiple of its size', async ({ format, ...limits }) => {
  const given = [join(ROOT, 'dist/sinks/files/dead-letters.js'), newFolder(), format];
  for (const [action, limit] of Object.entries(limits)) {
    const { stdout } = await run(process.execPath, ['--input-type=module', '-e', PROGRAM, ...given, action]);
    expect(Number(stdout), action).toBeLessThan(limit);
  }
});
