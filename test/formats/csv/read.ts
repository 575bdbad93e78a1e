import { toJsonLines } from '../../../src/columns/json-writers.js';
import type { InputFile } from '../../../src/contracts/files.js';
import type { Chunk } from '../../../src/contracts/format.js';
import { type RecordSet, SPAN } from '../../../src/contracts/source.js';
import { csvFormats } from '../../../src/formats/csv/index.js';
import { parseSchema, type Schema } from '../../../src/index.js';
import { scanFetched } from '../../../src/sources/kafka/records.js';
import { batch, cursor } from '../../support/record-batches.js';

/** `pieceSize` is asked for the size of each piece. */
export function inputFile(content: string | Buffer, pieceSize = () => 2 ** 16, name = 'a.csv'): InputFile {
  const whole = Buffer.from(content);
  return {
    name,
    async *bytes() {
      for (let at = 0; at < whole.length; ) yield Buffer.from(whole.subarray(at, (at += pieceSize())));
    },
    seekable: () => Promise.reject(new Error('text is read in order')),
  };
}

export async function formatOf({ type = 'csv', ...options }: Record<string, unknown> = {}) {
  const part = csvFormats.find((format) => format.type === type)!;
  return part.create(part.options.parse(options), { pipeline: 'p', directory: '.', log() {} });
}

export async function setsOf(file: InputFile, schema: Schema | undefined, options = {}): Promise<RecordSet[]> {
  const sets: RecordSet[] = [];
  for await (const slice of (await formatOf(options)).split!(file, schema)) {
    const [offsets, timestamps] = [new Float64Array(slice.count), new Float64Array(slice.count)];
    const origin = { partition: '', topic: '', partitionNumber: 0, position: 0, offsets, timestamps };
    sets.push({ ...origin, ...slice, file: { ...slice, name: file.name }, forEachHeader() {} });
  }
  return sets;
}

export async function setsOfLines(values: readonly (string | Buffer | undefined)[]): Promise<RecordSet[]> {
  const batches = batch({ base: 0, records: values.map((value, offset) => ({ offset, value })) });
  const sets: RecordSet[] = [];
  for await (const set of scanFetched({ batches, aborted: [] }, cursor())) sets.push(set);
  return sets;
}

/** Each row as the list of its values, and each bad record with its line, or its index if it is from Kafka. */
export async function decodeSets(sets: RecordSet[], schema: Schema, options = {}) {
  const source = (async function* () {
    yield* sets;
  })();
  const chunks: Chunk[] = [];
  for await (const chunk of (await formatOf(options)).decoder(schema, () => {}).decode(source)) chunks.push(chunk);
  const json = chunks.flatMap(({ rows }) => toJsonLines(rows).toString().split('\n').slice(0, -1));
  const bad = chunks
    .flatMap((chunk) => chunk.bad)
    .map(({ records: { file, bytes, spans }, index, column, reason }) => {
      const text = bytes.toString('utf8', spans[index * SPAN.size], spans[index * SPAN.size + SPAN.valueEnd]);
      return { line: file?.lines[index] ?? index, text, column, reason };
    });
  return { json, rows: json.map((row) => Object.values(JSON.parse(row))), bad, losses: chunks[0]?.losses };
}

export async function read(ddl: string, content: string | Buffer | InputFile, options = {}) {
  const schema = parseSchema(ddl);
  const file = typeof content === 'string' || Buffer.isBuffer(content) ? inputFile(content) : content;
  return decodeSets(await setsOf(file, schema, options), schema, options);
}
