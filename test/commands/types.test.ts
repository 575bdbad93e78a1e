import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { formatComparison } from '../../src/commands/types/comparison.js';
import { registry } from '../../src/index.js';
import { newFolder } from '../support/local.js';
import { quickWeir } from '../support/quick-weir.js';
import { ROOT } from '../support/stack/tools.js';
import { Weir, weir } from '../support/worker.js';

const shown = (schema: string, width: number, from?: string) =>
  formatComparison(registry.convertSchema(schema, { from, to: ['kusto', 'pandas'] }), from, width);

test('types stand side by side, and each loss is said once', () => {
  expect(shown('id BIGINT NOT NULL, `名前` VARCHAR(9), b VARCHAR(1)', 80)).toBe(`\
column  weir             kusto       pandas
------  ----             -----       ------
id      BIGINT NOT NULL  long        int64
名前    VARCHAR(9)       string [1]  string
b       VARCHAR(1)       string [1]  string

What can be lost:
  [1] a null becomes an empty string`);
});

test('a narrow terminal gets a block for each column', () => {
  expect(shown('id bigint unsigned not null', 30, 'singlestore')).toBe(`\
id
  singlestore  bigint unsigned
  weir         UINT64 NOT NULL
  kusto        decimal
  pandas       uint64

Nothing is lost.

As a pipeline's schema:
  id UINT64 NOT NULL`);
});

test('control characters in a name are shown as escapes', () => {
  expect(shown('`a\u001b[2J\nb` INT', 80)).toContain('a\\u001b[2J\\nb  INT');
});

test('--json, from standard input, has the other four systems', async () => {
  const child = new Weir(['types', '-', '--from', 'Kusto', '--json']);
  child.process.stdin.end('.create table T (at:datetime)\n');
  expect(await child.exited).toBe(0);
  const losses = ['the seventh digit of a second does not fit'];
  const more = expect.arrayContaining(losses);
  expect(JSON.parse(child.stdout)).toEqual({
    schema: 'at TIMESTAMP',
    columns: [
      {
        name: 'at',
        type: 'TIMESTAMP',
        nullable: true,
        from: { type: 'datetime', losses },
        to: {
          spark: { type: 'TIMESTAMP', losses },
          pandas: { type: 'datetime64[us, UTC]', losses },
          singlestore: { type: 'DATETIME(6)', losses: more },
          yt: { type: 'optional<timestamp>', losses: more },
        },
      },
    ],
  });
});

test.each([
  [['id BIGNT'], 'at "BIGNT": expected a type'],
  [['id:long', '--to', 'oracle'], 'there is no dialect "oracle"; use spark'],
  [['id', 'BIGINT'], 'too many arguments'],
])('%j exits with 2 and a message', async (args, message) => {
  const { code, stdout, stderr } = await quickWeir(['types', ...args]);
  expect({ code, stdout, stderr }).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  expect(stderr).not.toMatch(/\n.*\bat .*\.js/);
});

test('the examples in --help run', async () => {
  const examples = [...(await quickWeir(['types', '--help'])).stdout.matchAll(/^ {2}weir types '(.*)' ?(.*)/gm)];
  expect(examples).toHaveLength(2);
  for (const [, schema, flags] of examples) {
    const { code, stdout } = await quickWeir(['types', schema, ...flags.split(' ').filter(Boolean)]);
    expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringMatching(/placed .*datetime64\[us, UTC\]/) });
  }
});

test('a module that Node.js loads first can register types', async () => {
  const module = join(newFolder(), 'types.mjs');
  const library = pathToFileURL(join(ROOT, 'dist/src/index.js')).href;
  writeFileSync(
    module,
    `import { registry } from '${library}'; registry.registerType({ name: 'MONEY', type: 'DEC(19,4)' });`,
  );
  const { stdout } = await weir(['types', 'price MONEY', '--to', 'yt'], {
    NODE_OPTIONS: `--import ${pathToFileURL(module).href}`,
  });
  expect(stdout).toContain('price   DECIMAL(19,4) AS MONEY  optional<decimal(19,4)>');
});

test("the manual's example prints what the manual shows", async () => {
  const page = readFileSync(join(ROOT, 'docs/types.md'), 'utf8');
  const [, schema, flags, output] = /^\$ weir types '(.*?)' (.*?)\n(.*?)```/ms.exec(page) ?? [];
  expect((await quickWeir(['types', schema, ...flags.split(' ')])).stdout).toBe(output);
});
