// `node examples/library.js` reads the topic `orders` in code, and counts the large ones of each day.
import { forEachBatch, pipeline } from 'weir';

const days = new Map();
const countByDay = forEachBatch(async ({ rows }) => {
  for await (const { day } of rows()) days.set(day, (days.get(day) ?? 0) + 1);
});

const query = pipeline({
  name: 'large-orders',
  source: { type: 'kafka', brokers: [process.env.KAFKA ?? '127.0.0.1:9092'], topics: ['orders'] },
  schema: 'amount STRING NOT NULL, placed TIMESTAMP NOT NULL',
  trigger: { type: 'once' },
  checkpoint: { type: 'file', path: `${process.env.OUTPUT ?? 'examples/output'}/large-orders` },
  sinks: [countByDay],
})
  .filter(({ amount }) => Number(amount) >= 500)
  .map('day DATE NOT NULL', ({ placed }) => ({ day: placed.toISOString().slice(0, 10) }))
  .start();

await query.awaitTermination();
console.log('Large orders since the last run, by day:', Object.fromEntries(days));
