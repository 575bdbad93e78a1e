// `compare.ts yson|kusto` runs an encoder and its yardstick in turn on the same rows, and prints the rate of each pass.
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { RecordBatch } from 'apache-arrow';
import { BlobWriter, GZIP } from '../dist/sinks/kusto/blobs.js';
import { RowEncoder as KustoEncoder } from '../dist/sinks/kusto/encoder.js';
import { matchSchema } from '../dist/sinks/kusto/mapping.js';
import { kustoDialect } from '../dist/sinks/kusto/types.js';
import { RowEncoder as YtEncoder } from '../dist/sinks/yt/encoder.js';
import { ytOptions } from '../dist/sinks/yt/options.js';
import { plannedColumns } from '../dist/sinks/yt/table.js';
import { parseSchema } from '../dist/src/types/ddl.js';
import { decoding } from './decoding.js';
import { orders, SCHEMA } from './orders.js';
import { type Contestants, takeTurns } from './turns.js';

/** A pass goes over the same records many times. A heap that held them all would charge both sides for marking it. */
const [PER_SET, SETS, LAPS] = [5000, 4, 25];
const ROWS = PER_SET * SETS * LAPS;
const schema = parseSchema(SCHEMA);
const objects = [...orders(PER_SET * SETS)];
const decode = await decoding(
  SCHEMA,
  objects.map((order) => JSON.stringify(order)),
  PER_SET,
);
const chunks: RecordBatch[] = [];
await decode(1, (rows) => chunks.push(rows));

const laps = <T>(items: T[]): T[] => Array.from({ length: LAPS }, () => items).flat();

function overLaps<T>(items: T[], rowsOf: (item: T) => number): () => number {
  return () => {
    let rows = 0;
    for (let lap = 0; lap < LAPS; lap++) for (const item of items) rows += rowsOf(item);
    return rows;
  };
}

function yson(): Contestants {
  const options = ytOptions.parse({ proxy: 'bench', path: '//bench' });
  const columns = plannedColumns(schema, options);
  const table = { id: '', kind: 'static', columns, isStrict: true, tabletCount: 1 } as const;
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
  const encoder = new KustoEncoder(matchSchema(schema, 'bench', columns, undefined), {
    pieceBytes: 1e9,
    maxRowBytes: 1e9,
  });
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

// gzip runs beside the encoder, so that pair is timed on the clock.
if (process.argv[2] === 'kusto') await takeTurns(kusto(), ROWS, 'rowsPerSecond');
else await takeTurns(yson(), ROWS);
