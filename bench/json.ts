// `json.ts WORKLOAD [SCALE]` runs JSON to Arrow and bare JSON.parse in turn, and prints the rate of each pass.
import { decoding } from './decoding.js';
import { takeTurns } from './turns.js';
import { WORKLOADS, type Workload } from './workloads.js';

const [name, scale = '1'] = process.argv.slice(2);
const workload = WORKLOADS[name as Workload['name']];
/** A pass goes over the same 4 MB many times. A heap that held them all would charge both sides for marking it. */
const [perSet, sets, laps] = [name === 'wide' ? 700 : 5000, 4, Math.ceil(12 * Number(scale))];
/** Flat strings, as they come from a socket. JSON.parse is spared the making of them. */
const texts = Array.from(workload.records(perSet * sets), (record) => Buffer.from(record).toString());
const decode = await decoding(workload.schema, texts, perSet);

async function weir(): Promise<number> {
  let count = 0;
  await decode(laps, (rows) => (count += rows.numRows));
  return count;
}

function yardstick(): number {
  let count = 0;
  for (let lap = 0; lap < laps; lap++) for (const text of texts) count += Number(JSON.parse(text).id > 0);
  return count;
}

await takeTurns([weir, yardstick], texts.length * laps);
