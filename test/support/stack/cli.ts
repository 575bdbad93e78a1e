import { Stack } from './stack.js';
import { StackError } from './tools.js';

const stack = Stack.local();
const command = process.argv[2];

try {
  if (command === 'up') {
    await stack.up();
    console.log(`Kafka     ${stack.kafka.address}
MariaDB   ${stack.sql.url}
Kusto     ${stack.kusto.url}, database weir (a stand-in)
YTsaurus  ${stack.yt.url} (a stand-in)
Data and logs are in .cache/stack.`);
  } else if (command === 'down') {
    await stack.down();
    console.log('Stopped. The stand-ins have forgotten their tables; the rest stays in .cache/stack.');
  } else {
    console.error('Usage: npm run stack -- up|down');
    process.exitCode = 2;
  }
} catch (error) {
  if (!(error instanceof StackError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
