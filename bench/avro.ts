// Runs Avro to Arrow and avsc's own decoding in turn on the same orders, and prints the rate of each pass.
import avsc from 'avsc';
import type { RecordSet } from '../dist/src/contracts/source.js';
import { avroFormat } from '../dist/src/formats/avro/index.js';
import { scanFetched } from '../dist/src/sources/kafka/records.js';
import { parseSchema } from '../dist/src/types/ddl.js';
import { batch, cursor } from '../test/support/record-batches.js';
import { RegistryStandIn } from '../test/support/registry.js';
import { orders, SCHEMA } from './orders.js';
import { takeTurns } from './turns.js';

/** A pass goes over the same records many times. A heap that held them all would charge both sides for marking it. */
const [PER_SET, SETS, LAPS] = [5000, 4, 25];
const ROWS = PER_SET * SETS * LAPS;

const optional = (name: string, type: avsc.Schema) => ({ name, type: ['null', type], default: null });
const ORDER = {
  type: 'record',
  name: 'Order',
  fields: [
    { name: 'id', type: 'long' },
    { name: 'customer', type: 'int' },
    { name: 'sku', type: 'string' },
    { name: 'quantity', type: 'int' },
    { name: 'amount', type: { type: 'bytes', logicalType: 'decimal', precision: 12, scale: 2 } },
    optional('weight', 'double'),
    { name: 'paid', type: 'boolean' },
    { name: 'placed', type: { type: 'long', logicalType: 'timestamp-micros' } },
    optional('country', 'string'),
    optional('note', 'string'),
  ],
};
const type = avsc.Type.forSchema(ORDER as avsc.Schema);
const bodies = [...orders(PER_SET * SETS)].map((order) => {
  const amount = Buffer.alloc(3);
  amount.writeIntBE(Math.round(order.amount * 100), 0, 3);
  const placed = Date.parse(order.placed) * 1000 + Number(order.placed.slice(-4, -1));
  return type.toBuffer({ ...order, amount, placed });
});

const registry = await RegistryStandIn.start();
const { frame } = registry.register('orders-value', ORDER);
const sets: RecordSet[] = [];
for (let first = 0; first < bodies.length; first += PER_SET) {
  const records = bodies.slice(first, first + PER_SET).map((body, offset) => ({ offset, value: frame(body) }));
  for await (const set of scanFetched({ batches: batch({ base: 0, records }), aborted: [] }, cursor())) sets.push(set);
}
const context = { pipeline: '', directory: '.', log() {} };
const format = await avroFormat.create(avroFormat.options.parse({ registry: registry.url }), context);
const decoder = format.decoder(parseSchema(SCHEMA), () => {});

async function weir(): Promise<number> {
  async function* laps() {
    for (let lap = 0; lap < LAPS; lap++) yield* sets;
  }
  let count = 0;
  for await (const { rows } of decoder.decode(laps())) count += rows.numRows;
  return count;
}

/** avsc is handed each body without its framing, and leaves decimals as bytes and timestamps as numbers. */
function yardstick(): number {
  let count = 0;
  for (let lap = 0; lap < LAPS; lap++) for (const body of bodies) count += Number(type.fromBuffer(body).id > 0);
  return count;
}

await takeTurns([weir, yardstick], ROWS);
await registry.close();
