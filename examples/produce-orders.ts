// `npx tsx examples/produce-orders.ts [BROKER]` puts sample orders into the topic `orders`. One of them is bad.
import { KafkaFixture } from '../test/support/kafka.js';

const COUNT = 10_000;
const TAGS = [[], ['gift'], ['express', 'fragile']];

const messages = Array.from({ length: COUNT }, (_, index) => {
  const id = 9_007_199_254_740_993n + BigInt(index);
  const amount = index === 5000 ? '"free"' : (((index * 7919) % 100_000) / 100).toFixed(2);
  const placed = new Date(Date.now() - (COUNT - index) * 1000).toISOString();
  const value = `{"id":${id},"amount":${amount},"placed":"${placed}","tags":${JSON.stringify(TAGS[index % 3])}}`;
  return { partition: index % 3, value };
});

const kafka = new KafkaFixture(process.argv[2] ?? '127.0.0.1:9092');
await kafka.admin.connect();
if (!(await kafka.admin.listTopics()).includes('orders')) await kafka.createTopic(3, { topic: 'orders' });
await kafka.produce('orders', messages);
await kafka.close();
console.log(`Produced ${COUNT} orders, one of them bad.`);
