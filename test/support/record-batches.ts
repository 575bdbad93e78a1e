// Kafka record batches built by hand, for logs that a real broker is slow to produce.
import { crc32c } from '@node-rs/crc32';

export interface HandRecord {
  offset: number;
  key?: Buffer;
  value?: string | Buffer;
}

export interface HandBatch {
  base: number;
  last?: number;
  records: HandRecord[];
  producer?: bigint;
  attributes?: number;
  compress?: (plain: Buffer) => Buffer;
}

function varint(value: number): Buffer {
  const bytes: number[] = [];
  let rest = value < 0 ? -2 * value - 1 : 2 * value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) | 128);
  return Buffer.from([...bytes, rest]);
}

function field(bytes: string | Buffer | undefined): Buffer {
  return bytes === undefined ? varint(-1) : Buffer.concat([varint(Buffer.byteLength(bytes)), Buffer.from(bytes)]);
}

export function batch({
  base,
  records,
  last = records.at(-1)?.offset ?? base,
  producer,
  attributes = 0,
  compress,
}: HandBatch): Buffer {
  const encoded = records.map(({ offset, key, value }) =>
    field(Buffer.concat([Buffer.from([0, 0]), varint(offset - base), field(key), field(value), varint(0)])),
  );
  const payload = compress?.(Buffer.concat(encoded)) ?? Buffer.concat(encoded);
  const bytes = Buffer.concat([Buffer.alloc(61), payload]);
  bytes.writeBigInt64BE(BigInt(base), 0);
  bytes.writeInt32BE(bytes.length - 12, 8);
  bytes[16] = 2;
  bytes.writeInt16BE(attributes | (producer === undefined ? 0 : 16), 21);
  bytes.writeInt32BE(last - base, 23);
  bytes.writeBigInt64BE(producer ?? -1n, 43);
  bytes.writeInt32BE(records.length, 57);
  bytes.writeUInt32BE(crc32c(bytes.subarray(21)), 17);
  return bytes;
}

export function marker(offset: number, producer: bigint, outcome: 'commit' | 'abort'): Buffer {
  const key = Buffer.from([0, 0, 0, outcome === 'commit' ? 1 : 0]);
  return batch({ base: offset, producer, attributes: 32, records: [{ offset, key, value: Buffer.alloc(6) }] });
}

export function cursor(position = 0, until = 1e9) {
  return {
    partition: 't/0@x',
    topic: 't',
    partitionNumber: 0,
    position,
    until,
    allowance: 1e12,
    isOwedRecord: true,
    isSpent: false,
  };
}
