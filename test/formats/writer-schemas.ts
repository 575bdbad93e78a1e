// What the tests of Avro, Kafka Connect and raw records share.
import avsc from 'avsc';
import { onTestFinished } from 'vitest';
import { builtIns } from '../../src/built-ins.js';
import { toJsonLines } from '../../src/columns/json-writers.js';
import type { Chunk, Format } from '../../src/contracts/format.js';
import { type RecordSet, SPAN } from '../../src/contracts/source.js';
import { parseSchema, type Schema } from '../../src/index.js';
import { formatSchema } from '../../src/types/ddl.js';
import { type RegistrySettings, RegistryStandIn } from '../support/registry.js';

export type Value = string | Buffer | undefined | { value: Buffer; header: Buffer };

export function recordSet(values: readonly Value[], firstOffset = 0, topic = 't'): RecordSet {
  const pieces: Buffer[] = [];
  let length = 0;
  const add = (piece: string | Buffer | undefined): [number, number] => {
    if (piece === undefined) return [-1, -1];
    // A digit follows, so that a reader which passes the end gets a wrong value.
    pieces.push(Buffer.from(piece), Buffer.from('1'));
    length += Buffer.byteLength(piece) + 1;
    return [length - 1 - Buffer.byteLength(piece), length - 1];
  };
  const headerKey = add('__value_schema_id');
  const spans = new Int32Array(values.length * SPAN.size).fill(-1);
  const headers = values.map((given, index) => {
    const { value, header } =
      typeof given === 'object' && 'header' in given ? given : { value: given, header: undefined };
    spans.set(add(value), index * SPAN.size);
    return header && add(header);
  });
  const offsets = Float64Array.from(values, (_, index) => firstOffset + index);
  return {
    partition: `${topic}/0@x`,
    topic,
    partitionNumber: 0,
    position: firstOffset + values.length,
    bytes: Buffer.concat(pieces),
    count: values.length,
    offsets,
    timestamps: offsets,
    spans,
    forEachHeader: (record, visit) => headers[record] && visit(...headerKey, ...headers[record]),
  };
}

/** A format, with one decoder that reads batch after batch. */
export async function open(
  { type, ...options }: Record<string, unknown>,
  ddl: string | Schema = 'id BIGINT',
  directory = '.',
) {
  const part = builtIns.formats.find((known) => known.type === type)!;
  const context = { pipeline: 'p', directory, log() {} };
  const format: Format = await part.create(part.options.parse(options) as never, context);
  onTestFinished(() => format.close?.());
  const announced: string[] = [];
  const hooks = { onWriterSchema: (schema: Schema) => void announced.push(formatSchema(schema)) };
  const decoder = format.decoder(typeof ddl === 'string' ? parseSchema(ddl) : ddl, (schema) =>
    hooks.onWriterSchema(schema),
  );
  let offset = 0;
  async function readSets(...sets: RecordSet[]) {
    const chunks: Chunk[] = [];
    async function* source() {
      yield* sets;
    }
    for await (const chunk of decoder.decode(source())) chunks.push(chunk);
    return {
      losses: chunks[0]?.losses,
      rows: chunks.flatMap(({ rows }) => toJsonLines(rows).toString().split('\n').slice(0, -1)),
      bad: chunks.flatMap(({ bad }) => bad.map(({ index, column, reason }) => ({ index, column, reason }))),
    };
  }
  return {
    format,
    announced,
    hooks,
    readSets,
    read: (values: readonly Value[]) => {
      offset += values.length;
      return readSets(recordSet(values, offset - values.length));
    },
    writerSchemas: async (values: readonly Value[] = [], topics = ['t']) =>
      (await format.writerSchemas!(values.length > 0 ? [recordSet(values)] : [], topics)).map((schema) =>
        formatSchema(schema),
      ),
  };
}

/** The JSON of the one column `v`, or `bad:` and the reason. */
export const outcome = ({ rows, bad }: { rows: string[]; bad: { reason: string }[] }) =>
  rows[0]?.slice(5, -1) ?? `bad: ${bad[0].reason}`;

export async function startRegistry(settings?: RegistrySettings): Promise<RegistryStandIn> {
  const registry = await RegistryStandIn.start(settings);
  onTestFinished(() => registry.close());
  return registry;
}

export const record = (fields: Record<string, unknown>, name = 'Row', more: object = {}) => ({
  type: 'record',
  name,
  ...more,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});

/** avsc's reader and writer, with each long a BigInt. */
export function avscType(schema: unknown): avsc.Type {
  const long = avsc.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
    toBuffer: (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer),
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === 'bigint',
    compare: () => 0,
  });
  const typeHook = (part: unknown) =>
    part === 'long' || (part as { type?: string }).type === 'long' ? long : undefined;
  return avsc.Type.forSchema(schema as avsc.Schema, { typeHook });
}

export const encode = (schema: unknown, value: unknown): Buffer => avscType(schema).toBuffer(value);
export const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
