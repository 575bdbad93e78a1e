// `write-records.ts WORKLOAD COUNT FILE...` deals the records out to the files, a line to each in turn.
import { appendFileSync } from 'node:fs';
import { WORKLOADS, type Workload } from './workloads.js';

const [name, count, ...paths] = process.argv.slice(2);
const files = paths.map((path) => ({ path, buffer: Buffer.alloc(2 ** 20), used: 0 }));
const flush = (file: (typeof files)[number]) => {
  appendFileSync(file.path, file.buffer.subarray(0, file.used));
  file.used = 0;
};

let index = 0;
for (const record of WORKLOADS[name as Workload['name']].records(Number(count))) {
  const file = files[index++ % files.length];
  if (file.used + 3 * record.length >= file.buffer.length) flush(file);
  file.used += file.buffer.write(record, file.used);
  file.buffer[file.used++] = 10;
}
files.forEach(flush);
