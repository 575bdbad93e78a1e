// Decodes the workload with Weir and with JSON.parse in turn, and prints the rows per CPU second of each pass.
import { type RecordSet, SPAN } from '../dist/src/contracts/source.js';
import { jsonFormat } from '../dist/src/formats/json/index.js';
import { parseSchema } from '../dist/src/types/ddl.js';
import { orders, SCHEMA } from './orders.js';

const RECORDS = 500_000;
const PER_SET = 5000;
const texts = Array.from(orders(RECORDS), (order) => JSON.stringify(order));

function recordSet(values: string[]): RecordSet {
  const spans = new Int32Array(values.length * SPAN.size);
  let at = 0;
  for (const [index, value] of values.entries()) {
    spans.set([at, at + value.length], index * SPAN.size);
    at += value.length + 1;
  }
  const [offsets, timestamps] = [new Float64Array(values.length), new Float64Array(values.length)];
  const origin = { partition: '', topic: '', partitionNumber: 0, position: 0, offsets, timestamps };
  return { ...origin, bytes: Buffer.from(`${values.join('\n')}\n`), count: values.length, spans, forEachHeader() {} };
}

async function weir(): Promise<() => Promise<number>> {
  const sets = Array.from({ length: RECORDS / PER_SET }, (_, set) =>
    recordSet(texts.slice(set * PER_SET, (set + 1) * PER_SET)),
  );
  const context = { schema: parseSchema(SCHEMA), pipeline: 'bench', directory: '.', log() {} };
  const format = await jsonFormat.create(jsonFormat.options.parse({}), context);
  return async () => {
    let rows = 0;
    const source = (async function* () {
      yield* sets;
    })();
    for await (const chunk of format.decode(source)) rows += chunk.rows.numRows;
    return rows;
  };
}

/** It is handed ready-made strings, and so is spared turning bytes into text. */
function jsonParse(): () => number {
  const flat = texts.map((text) => Buffer.from(text).toString());
  return () => flat.reduce((rows, text) => rows + Number(JSON.parse(text).id > 0), 0);
}

async function rowsPerCpuSecond(pass: () => number | Promise<number>): Promise<number> {
  const before = process.cpuUsage();
  const rows = await pass();
  const { user, system } = process.cpuUsage(before);
  if (rows !== RECORDS) throw new Error(`decoded ${rows} of ${RECORDS} records`);
  return rows / ((user + system) / 1e6);
}

const passes = [await weir(), jsonParse()];
texts.length = 0;
const rates: number[][] = [[], []];
for (let repeat = 0; repeat < 7; repeat++) {
  for (const [index, pass] of passes.entries()) rates[index].push(await rowsPerCpuSecond(pass));
}
console.log(JSON.stringify(rates));
