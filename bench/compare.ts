// `compare.ts WHAT` runs Weir and its yardstick in turn on the same rows, and prints the rate of each pass.
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { RecordBatch } from 'apache-arrow';
import { BlobWriter, GZIP } from '../dist/sinks/kusto/blobs.js';
import { RowEncoder as KustoEncoder } from '../dist/sinks/kusto/encoder.js';
import { layOut } from '../dist/sinks/kusto/mapping.js';
import { kustoDialect } from '../dist/sinks/kusto/types.js';
import { RowEncoder as YtEncoder } from '../dist/sinks/yt/encoder.js';
import { ytOptions } from '../dist/sinks/yt/options.js';
import { plannedColumns } from '../dist/sinks/yt/table.js';
import { type RecordSet, SPAN } from '../dist/src/contracts/source.js';
import { jsonFormat } from '../dist/src/formats/json/index.js';
import { parseSchema } from '../dist/src/types/ddl.js';
import { orders, SCHEMA } from './orders.js';

/** A pass goes over the same records many times. A heap that held them all would charge both sides for marking it. */
const [PER_SET, SETS, LAPS, PASSES] = [5000, 4, 25, 7];
const ROWS = PER_SET * SETS * LAPS;
const schema = parseSchema(SCHEMA);
const objects = [...orders(PER_SET * SETS)];
const texts = objects.map((order) => Buffer.from(JSON.stringify(order)).toString());
const sets = Array.from({ length: SETS }, (_, set) => recordSet(texts.slice(set * PER_SET, (set + 1) * PER_SET)));
const format = await jsonFormat.create(jsonFormat.options.parse({}), {
  pipeline: '',
  directory: '.',
  log() {},
});
const decoder = format.decoder(schema, () => {});

/** Each gives the number of rows that it dealt with. */
type Contestants = [weir: () => number | Promise<number>, yardstick: () => number | Promise<number>];

function recordSet(values: string[]): RecordSet {
  const spans = new Int32Array(values.length * SPAN.size);
  let at = 0;
  for (const [index, value] of values.entries()) {
    spans.set([at, at + value.length], index * SPAN.size);
    at += value.length + 1;
  }
  const [offsets, timestamps] = [new Float64Array(values.length), new Float64Array(values.length)];
  const origin = { partition: '', topic: '', partitionNumber: 0, position: 0, offsets, timestamps };
  return { ...origin, bytes: Buffer.from(`${values.join('\n')}\n`), count: values.length, spans, forEachHeader() {} };
}

const laps = <T>(items: T[]): T[] => Array.from({ length: LAPS }, () => items).flat();

function overLaps<T>(items: T[], rowsOf: (item: T) => number): () => number {
  return () => {
    let rows = 0;
    for (let lap = 0; lap < LAPS; lap++) for (const item of items) rows += rowsOf(item);
    return rows;
  };
}

async function decode(source: RecordSet[], take: (rows: RecordBatch) => void): Promise<void> {
  const stream = (async function* () {
    yield* source;
  })();
  for await (const { rows } of decoder.decode(stream)) take(rows);
}

const chunks: RecordBatch[] = [];
await decode(sets, (rows) => chunks.push(rows));

/** JSON.parse is handed ready-made strings, and so is spared turning bytes into text. */
function json(): Contestants {
  const weir = async () => {
    let count = 0;
    await decode(laps(sets), (rows) => (count += rows.numRows));
    return count;
  };
  return [weir, overLaps(texts, (text) => Number(JSON.parse(text).id > 0))];
}

function yson(): Contestants {
  const options = ytOptions.parse({ proxy: 'bench', path: '//bench' });
  const columns = plannedColumns(schema, options);
  const table = { id: '', kind: 'static', columns, isStrict: true, tabletState: undefined, tabletCount: 1 } as const;
  const encoder = new YtEncoder(schema, table, columns, options);
  const weir = overLaps(chunks, (chunk) => encoder.encode(chunk).pieces.reduce((sum, { count }) => sum + count, 0));
  return [weir, overLaps(objects, (order) => Number(JSON.stringify(order).length > 0))];
}

function kusto(): Contestants {
  const columns = schema.fields.map(({ name, type }) => ({
    name,
    type: kustoDialect.fromLogical(type).type,
    maxBytes: 2 ** 20,
  }));
  const encoder = new KustoEncoder(layOut(schema, 'bench', columns, undefined), { pieceBytes: 1e9, maxRowBytes: 1e9 });
  const nowhere = () => new Writable({ write: (_bytes, _encoding, done) => done() });
  const weir = async () => {
    let count = 0;
    const blobs = new BlobWriter(
      (content) => pipeline(content, nowhere()).then(() => ''),
      1e9,
      ({ rows }) => void (count += rows),
    );
    for (const chunk of laps(chunks)) for (const piece of encoder.encode(chunk).pieces) await blobs.write(piece);
    await blobs.finish();
    return count;
  };
  const encoded = chunks.flatMap((chunk) => encoder.encode(chunk).pieces.map(({ bytes }) => bytes));
  return [weir, () => pipeline(laps(encoded), createGzip(GZIP), nowhere()).then(() => ROWS)];
}

const what = process.argv[2] as 'json' | 'yson' | 'kusto';
const contestants = { json, yson, kusto }[what]();
/** gzip runs beside the encoder, so that pair is timed on the clock. */
const seconds = () =>
  what === 'kusto' ? performance.now() / 1e3 : (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
const rates: number[][] = [[], []];
for (let pass = 0; pass < PASSES; pass++) {
  for (const [index, run] of contestants.entries()) {
    const started = seconds();
    if ((await run()) !== ROWS) throw new Error('a contestant left rows out');
    rates[index].push(ROWS / (seconds() - started));
  }
}
console.log(JSON.stringify(rates));
