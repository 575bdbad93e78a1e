import assert from 'node:assert/strict';
import type { RecordBatch } from 'apache-arrow';
import { RetryError, WeirError } from '../base/errors.js';
import { toJsonLines } from '../columns/json-writers.js';
import type { Sink } from '../contracts/sink.js';
import { ChunkBuilder } from '../formats/chunker/chunk-builder.js';
import type { Schema } from '../types/data-types.js';
import { parseSchema } from '../types/ddl.js';
import type { Scenarios } from './commit-scenarios.js';
import type { SinkDriver } from './driver.js';
import { append, finish, PARTITIONS, positionsAt, Rig } from './rig.js';

const ALL_BYTES = JSON.stringify(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)).toString('base64'));
const AWKWARD_TEXT = JSON.stringify('😀 é \0 \t \n \r \\ \\N \' " ? , ; $ \u2028 \uFEFF end ');
const NINES = '9'.repeat(38);

/** Each type's values as JSON. A null is tried with every type too. */
const LIMITS: Readonly<Record<string, readonly string[]>> = {
  BOOLEAN: ['true', 'false'],
  TINYINT: ['-128', '127'],
  SMALLINT: ['-32768', '32767'],
  INT: ['-2147483648', '2147483647'],
  BIGINT: ['-9223372036854775808', '9223372036854775807', '9007199254740993', '0'],
  UINT8: ['0', '255'],
  UINT16: ['65535'],
  UINT32: ['4294967295'],
  UINT64: ['0', '18446744073709551615'],
  FLOAT: ['0.1', '16777216', '3.4028235e+38', '-1.1754944e-38', '1e-45', '"NaN"', '"Infinity"'],
  DOUBLE: ['0.1', '0.30000000000000004', '1.7976931348623157e+308', '5e-324', '-0.0', '"NaN"', '"-Infinity"'],
  'DECIMAL(12,2)': ['9999999999.99', '-0.01', '0.00'],
  'DECIMAL(34,10)': [`${NINES.slice(14)}.${NINES.slice(28)}`, '-0.0000000001'],
  'DECIMAL(38,0)': [NINES, `-${NINES}`, '1'],
  'DECIMAL(38,38)': [`0.${NINES}`, `-0.${'0'.repeat(37)}1`],
  STRING: ['""', AWKWARD_TEXT, '"\\\\N"', '"NULL"', '"\\u0000"', JSON.stringify('long '.repeat(20_000))],
  'VARCHAR(3)': ['"😀😀😀"'],
  BINARY: ['""', ALL_BYTES],
  DATE: ['"0001-01-01"', '"1969-12-31"', '"1970-01-01"', '"2024-02-29"', '"9999-12-31"'],
  TIMESTAMP: [
    '"0001-01-01T00:00:00.000000Z"',
    '"1969-12-31T23:59:59.999999Z"',
    '"1970-01-01T00:00:00.000000Z"',
    '"2038-01-19T03:14:08.000001Z"',
    '"9999-12-31T23:59:59.999999Z"',
  ],
  TIMESTAMP_NTZ: ['"2025-03-30T02:30:00.123456"'],
  'INTERVAL DAY TO SECOND': ['"P0DT00H00M00.000001S"', '"-P1DT02H03M04.500000S"', '"P106751991DT04H00M54.775807S"'],
  UUID: ['"00112233-4455-6677-8899-aabbccddeeff"'],
  VOID: [],
  VARIANT: ['{"a":[1,null,9007199254740993],"b":"x"}', '"text"', '[]'],
  'ARRAY<BIGINT>': ['[]', '[9223372036854775807,null,-1]'],
  'MAP<STRING, ARRAY<STRING>>': ['{}', `{"a":null,"b\\"":[${AWKWARD_TEXT},null]}`],
  'MAP<INT, DECIMAL(20,2)>': ['{"-1":123456789012345678.91}'],
  'STRUCT<a: STRUCT<b: BINARY, c: DATE>, d: ARRAY<STRUCT<e: TIMESTAMP>>>': [
    '{"a":null,"d":null}',
    `{"a":{"b":${ALL_BYTES},"c":"2024-02-29"},"d":[{"e":"2025-01-01T00:00:00.000001Z"},null,{"e":null}]}`,
  ],
};

function toChunk(schema: Schema, lines: readonly string[]): RecordBatch {
  const builder = new ChunkBuilder(schema);
  for (const line of lines) builder.addJson(line);
  return builder.take();
}

const linesOf = (text: string): string[] => text.split('\n').filter(Boolean);

async function readBack(sink: Sink, schema: Schema): Promise<string> {
  let text = '';
  for await (const rows of sink.read?.(schema) ?? assert.fail('the sink has no read, so the driver needs jsonLines')) {
    text += toJsonLines(rows).toString();
  }
  return text;
}

/** What became of each value: its JSON as read back, or `refused`. Undefined if the type itself was refused. */
async function roundTrip(rig: Rig, type: string, values: readonly string[]): Promise<string[] | undefined> {
  const schema = parseSchema(`id BIGINT NOT NULL, v ${type}`);
  const { sink } = await rig.unopenedWriter();
  try {
    await sink.open(schema);
  } catch (error) {
    if (error instanceof WeirError && !(error instanceof RetryError)) return undefined;
    throw error;
  }
  await sink.recover(PARTITIONS);
  const transaction = await sink.begin(positionsAt(0));
  const records = values.map((value, id) => `{"id":${id},"v":${value}}`);
  const { rejected } = await append(transaction, toChunk(schema, records), PARTITIONS[0], 0);
  await finish(transaction, values.length);

  const lines = linesOf((await rig.destination.jsonLines?.()) ?? (await readBack(sink, schema)));
  // Reading the rows as the schema's types removes differences of form, such as a date stored as a midnight.
  const outcomes = values.map((_, row): string[] =>
    rejected.some((rejection) => rejection.row === row) ? ['refused'] : [],
  );
  for (const line of linesOf(toJsonLines(toChunk(schema, lines)).toString())) {
    const [, id, value] = /^\{"id":(\d+),"v":(.*)\}$/s.exec(line) ?? [];
    outcomes[Number(id)].push(value);
  }
  return outcomes.map((outcome) => outcome.join(' and ') || 'lost');
}

async function checkLimits(driver: SinkDriver): Promise<void> {
  const departures: Record<string, string> = {};
  for (const [type, limits] of Object.entries(LIMITS)) {
    const values = [...limits, 'null'];
    const outcomes = await Rig.use(driver, (rig) => roundTrip(rig, type, values));
    if (!outcomes) departures[type] = 'refused';
    for (const [index, outcome] of outcomes?.entries() ?? []) {
      if (outcome !== values[index]) departures[`${type} ${values[index].slice(0, 48)}`] = outcome;
    }
  }
  assert.deepEqual(departures, { ...driver.exceptions });
}

export const valueScenarios: Scenarios = {
  'every type at its limits comes back exactly, or is refused': checkLimits,
};
