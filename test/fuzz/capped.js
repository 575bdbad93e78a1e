// Run by limits.test.ts under a cap on memory and CPU time. It prints what became of each input, as JSON.
import { readFileSync } from 'node:fs';
import { parseYtType, ytType } from '../../dist/sinks/yt/type-v3.js';
import { parseYson, toPlain } from '../../dist/sinks/yt/yson.js';
import { jsonFormat } from '../../dist/src/formats/json/index.js';
import { parseSchema } from '../../dist/src/index.js';
import { scanFetched } from '../../dist/src/sources/kafka/records.js';

async function decode(batches, ddl = 'v VARIANT') {
  const format = await jsonFormat.create(jsonFormat.options.parse({}), {});
  const cursor = { partition: 't', position: 0, until: 10, allowance: 1e12, isOwedRecord: true, isSpent: false };
  const decoder = format.decoder(parseSchema(ddl), () => {});
  for await (const { bad } of decoder.decode(scanFetched({ batches, aborted: [] }, cursor))) return bad[0]?.reason;
}

const READERS = {
  allocate: (bytes) => void Buffer.alloc(Number(bytes)),
  batch: decode,
  yson: (bytes) => void parseYson(bytes),
  typeV3: (bytes) => (ytType.safeParse(toPlain(parseYson(bytes))).success ? undefined : 'not a type'),
  typeText: (bytes) => void parseYtType(bytes.toString()),
  ddl: (bytes) => void parseSchema(bytes.toString()),
};

for (const [reader, path] of JSON.parse(process.argv[2])) {
  try {
    console.log(JSON.stringify((await READERS[reader](readFileSync(path))) ?? 'accepted'));
  } catch (error) {
    console.log(JSON.stringify(`${error.constructor.name}: ${error.message.slice(0, 200)}`));
  }
  globalThis.gc();
}
