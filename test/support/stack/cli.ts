import { Stack } from './stack.js';
import { StackError } from './tools.js';

const stack = Stack.local();
const command = process.argv[2];

try {
  if (command === 'up') {
    await stack.up();
    console.log(`Kafka    ${stack.kafka.address}\nMariaDB  ${stack.sql.url}\nData and logs are in .cache/stack.`);
  } else if (command === 'down') {
    await stack.down();
    console.log('Stopped. The data stays in .cache/stack; delete that folder to start afresh.');
  } else {
    console.error('Usage: npm run stack -- up|down');
    process.exitCode = 2;
  }
} catch (error) {
  if (!(error instanceof StackError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
