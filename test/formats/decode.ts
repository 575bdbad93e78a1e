import { toJsonLines } from '../../src/columns/json-writers.js';
import type { Chunk } from '../../src/contracts/format.js';
import { jsonFormat } from '../../src/formats/json/index.js';
import { parseSchema, type Schema } from '../../src/index.js';
import { scanFetched } from '../../src/sources/kafka/records.js';
import { batch, cursor } from '../support/record-batches.js';

/** Decodes records, and gives the rows as JSON. */
export async function decode(
  ddl: string | Schema,
  values: readonly (string | Buffer | undefined)[],
  options: object = {},
) {
  const schema = typeof ddl === 'string' ? parseSchema(ddl) : ddl;
  const format = await jsonFormat.create(jsonFormat.options.parse(options), {
    pipeline: 'p',
    directory: '.',
    log() {},
  });
  const batches = batch({ base: 0, records: values.map((value, offset) => ({ offset, value })) });
  const chunks: Chunk[] = [];
  for await (const chunk of format.decoder(schema, () => {}).decode(scanFetched({ batches, aborted: [] }, cursor())))
    chunks.push(chunk);
  return {
    chunks,
    rows: chunks.flatMap(({ rows }) => toJsonLines(rows).toString().split('\n').slice(0, -1)),
    bad: chunks.flatMap(({ bad }) => bad.map(({ index, column, reason }) => ({ index, column, reason }))),
  };
}

/** What one value becomes: its JSON as Weir writes it, or `bad:` and the reason. */
export async function decodeValue(type: string, json: string, options: object = {}): Promise<string> {
  const { rows, bad } = await decode(`v ${type}`, [`{"v":${json}}`], options);
  return rows[0]?.slice(5, -1) ?? `bad: ${bad[0].reason}`;
}
