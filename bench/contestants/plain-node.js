// `plain-node.js BROKER TOPIC COUNT SQL_URL TABLE` moves orders the way one would without Weir: the consumer of
// kafkajs, JSON.parse, and one INSERT for each fetched batch, of up to 1 MB. It is at least once.
import kafkajs from 'kafkajs';
import mysql from 'mysql2/promise';

const [broker, topic, count, url, table] = process.argv.slice(2);
const insert = `INSERT INTO ${table} (id, customer, sku, quantity, amount, weight, paid, placed, country, note) VALUES ?`;

function toRow({ value }) {
  const { id, customer, sku, quantity, amount, weight, paid, placed, country, note } = JSON.parse(value.toString());
  return [id, customer, sku, quantity, amount, weight, paid, placed.slice(0, -1), country, note];
}

const sql = await mysql.createConnection(url);
const kafka = new kafkajs.Kafka({ brokers: [broker], logLevel: kafkajs.logLevel.ERROR });
// A longer wait would only delay the exit.
const consumer = kafka.consumer({ groupId: table, maxWaitTimeInMs: 100 });
await consumer.connect();
await consumer.subscribe({ topic, fromBeginning: true });
let left = Number(count);
await new Promise((resolve, reject) => {
  consumer.on(consumer.events.CRASH, ({ payload }) => payload.restart || reject(payload.error));
  const eachBatch = async ({ batch }) => {
    await sql.query(insert, [batch.messages.map(toRow)]);
    left -= batch.messages.length;
    if (left <= 0) resolve();
  };
  consumer.run({ eachBatch }).catch(reject);
});
await Promise.all([consumer.disconnect(), sql.end()]);
