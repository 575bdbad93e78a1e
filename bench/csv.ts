// Runs Weir, from the bytes of a CSV file to Arrow, and csv-parse alone, in turn, and prints the rate of each pass.
import { parse } from 'csv-parse';
import type { RecordSet } from '../dist/src/contracts/source.js';
import { csvFormats } from '../dist/src/formats/csv/index.js';
import { parseSchema } from '../dist/src/types/ddl.js';
import { lines, SCHEMA } from './orders.js';
import { takeTurns } from './turns.js';

const [ROWS, PIECE_BYTES] = [200_000, 2 ** 16];
const schema = parseSchema(SCHEMA);
const header = `${schema.fields.map(({ name }) => name).join(',')}\n`;
const content = Buffer.from(header + [...lines(ROWS, (order) => Object.values(order).join(','))].join(''));
const [csv] = csvFormats;
const format = await csv.create(csv.options.parse({}), { pipeline: '', directory: '.', log() {} });
const decoder = format.decoder(schema, () => {});

async function* bytes(): AsyncIterable<Buffer> {
  for (let at = 0; at < content.length; at += PIECE_BYTES) yield content.subarray(at, at + PIECE_BYTES);
}

async function* recordSets(): AsyncIterable<RecordSet> {
  const file = { name: 'orders.csv', bytes, seekable: () => Promise.reject(new Error('CSV is read in order')) };
  for await (const slice of format.split?.(file, schema) ?? []) {
    const [offsets, timestamps] = [new Float64Array(slice.count), new Float64Array(slice.count)];
    const origin = { partition: '', topic: '', partitionNumber: 0, position: 0, offsets, timestamps };
    yield { ...origin, ...slice, file: { ...slice, name: file.name }, forEachHeader() {} };
  }
}

/** Checks the encoding, detects the dialect, and converts every value to its type. */
async function weir(): Promise<number> {
  let count = 0;
  for await (const { rows } of decoder.decode(recordSets())) count += rows.numRows;
  return count;
}

/** Gives arrays of strings, which is the least work that it can be asked for. */
async function yardstick(): Promise<number> {
  let count = 0;
  const parser = parse({ from_line: 2 }).on('data', () => count++);
  for await (const piece of bytes()) parser.write(piece);
  await new Promise((resolve, reject) => parser.on('end', resolve).on('error', reject).end());
  return count;
}

await takeTurns([weir, yardstick], ROWS);
