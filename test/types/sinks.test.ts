// Random schemas with aliases and users' names, and random values, through each server's sink and back.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatSchema, parseSchema, registry, type Schema, type SinkConfig, write } from '../../src/index.js';
import { ChunkBuilder, parseType, type ScalarType } from '../../src/sdk.js';
import { sinkTo as kustoSink } from '../sinks/kusto/cluster.js';
import { yt, sinkTo as ytSink } from '../sinks/yt/cluster.js';
import { wideTables } from '../support/arbitraries.js';
import { newFolder, readLines, SQL_URL, sql } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';

const sqlSink = (table: string) => ({ type: 'singlestore', url: SQL_URL, table, create: 'ifMissing' }) as const;

async function throughSink(sink: SinkConfig, schema: Schema, rows: string[]): Promise<string[]> {
  const builder = new ChunkBuilder(schema);
  for (const row of rows) builder.addJson(row);
  await write(builder.take(), sink, { schema, directory: newFolder(), log() {} });
  return readLines(sink, schema);
}

describe('random rows of random schemas come back', () => {
  test('exactly from SingleStore', async () => {
    const property = fc.asyncProperty(wideTables(), async ({ schema, rows }) => {
      expect(await throughSink(sqlSink(uniqueName('table')), schema, rows)).toEqual(rows);
    });
    await fc.assert(property, { seed: 32, numRuns: 6 });
  });

  test('exactly from YTsaurus', async () => {
    const widened = (type: ScalarType) =>
      type.kind === 'date'
        ? parseType('DATE32')
        : type.kind === 'timestamp'
          ? { ...parseType('TIMESTAMP64'), named: type.named }
          : type;
    const property = fc.asyncProperty(wideTables(widened), async ({ schema, rows }) => {
      const sink = ytSink({ path: `//tmp/${uniqueName('t')}`, maxDecimalPrecision: 38 });
      expect(await throughSink(sink, schema, rows)).toEqual(rows);
    });
    await fc.assert(property, { seed: 33, numRuns: 6 });
  });

  test('from Kusto, with only the losses that its dialect names', async () => {
    const narrowed = (type: ScalarType) =>
      type.kind === 'decimal'
        ? { ...type, precision: Math.min(type.precision, 34), scale: Math.min(type.scale, 34) }
        : type;
    const met = new Set<string>();
    const property = fc.asyncProperty(wideTables(narrowed), async ({ schema, rows }) => {
      const lines = await throughSink(kustoSink({ table: uniqueName('T'), ingest: 'inline' }), schema, rows);
      const { columns } = registry.convertSchema(schema, { to: 'kusto' });
      const expected = rows.map((row) => {
        const values = exactly(row);
        for (const { name, to } of columns) {
          met.add(to.kusto.type);
          if (to.kusto.losses.includes('a null becomes an empty string')) values[name] ??= '';
        }
        return values;
      });
      // Inside a dynamic, a time comes back with Kusto's seven digits.
      expect(lines.map((line) => exactly(line.replace(/(\.\d{6})0Z/g, '$1Z')))).toEqual(expected);
    });
    await fc.assert(property, { seed: 34, numRuns: 6 });
    expect(met.size).toBe(10);
  });
});

/** Numbers as their digits, which also hides whether they came back in quotes. */
function exactly(line: string): Record<string, unknown> {
  return JSON.parse(
    line.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.e+-]*)/g, (text, digits) => (digits ? `"${digits}"` : text)),
  );
}

test("each sink creates a user's type as it is spelled, and takes its values", async () => {
  const dialects = { singlestore: 'MEDIUMINT UNSIGNED', kusto: 'decimal', yt: 'uint32' };
  registry.registerType({ name: 'Quantity', type: 'INT', dialects });
  const [schema, rows, table] = [parseSchema('n QUANTITY NOT NULL'), ['{"n":16777215}'], uniqueName('table')];
  for (const sink of [sqlSink(table), kustoSink(), ytSink()])
    expect(await throughSink(sink, schema, rows)).toEqual(rows);
  expect((await sql(`SHOW COLUMNS FROM ${table}`))[0][1]).toMatch(/^mediumint.* unsigned/);
  // Without the schema, a column is read as its own type.
  expect(await readLines(kustoSink())).toEqual(['{"n":16777215.000000000000000000}']);
  await expect(write([{ n: -1 }], ytSink(), { schema: formatSchema(schema), log() {} })).rejects.toThrow(
    'out of range for uint32',
  );
  expect(yt.rows('//tmp/t')).toHaveLength(1);
});
