// Weir's JSON decoder, fed from memory.
import type { RecordBatch } from 'apache-arrow';
import { type RecordSet, SPAN } from '../dist/src/contracts/source.js';
import { jsonFormat } from '../dist/src/formats/json/index.js';
import { parseSchema } from '../dist/src/types/ddl.js';

function recordSet(values: string[]): RecordSet {
  const spans = new Int32Array(values.length * SPAN.size);
  let at = 0;
  for (const [index, value] of values.entries()) {
    const end = at + Buffer.byteLength(value);
    spans.set([at, end], index * SPAN.size);
    at = end + 1;
  }
  const [offsets, timestamps] = [new Float64Array(values.length), new Float64Array(values.length)];
  const origin = { partition: '', topic: '', partitionNumber: 0, position: 0, offsets, timestamps };
  return { ...origin, bytes: Buffer.from(`${values.join('\n')}\n`), count: values.length, spans, forEachHeader() {} };
}

/** Gives a function that decodes all the records `laps` times over, `perSet` at a time. */
export async function decoding(schema: string, records: string[], perSet: number) {
  const sets: RecordSet[] = [];
  for (let at = 0; at < records.length; at += perSet) sets.push(recordSet(records.slice(at, at + perSet)));
  const format = await jsonFormat.create(jsonFormat.options.parse({}), { pipeline: '', directory: '.', log() {} });
  const decoder = format.decoder(parseSchema(schema), () => {});
  return async (laps: number, take: (rows: RecordBatch) => void) => {
    async function* stream() {
      for (let lap = 0; lap < laps; lap++) yield* sets;
    }
    for await (const { rows } of decoder.decode(stream())) take(rows);
  };
}
