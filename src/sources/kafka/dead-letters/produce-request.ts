// kafkajs takes headers as an object, which loses their order and cannot hold a null, so the batch is laid out here.
import { crc32c } from '@node-rs/crc32';
import { ByteBuffer, writeVarint } from '../../../columns/byte-buffer.js';
import type { TopicIndex } from '../cluster.js';
import { AT } from '../record-batches.js';
import type { Message } from './messages.js';

const ALL_REPLICAS = -1;

/** The body of a Produce request of versions 3 to 7, for one partition. */
export function produceRequest({ topic, index }: TopicIndex, messages: readonly Message[], timeout: number): Buffer {
  const batch = recordBatch(messages);
  const head = Buffer.alloc(26 + topic.length);
  let at = head.writeInt16BE(-1); // no transactional id
  at = head.writeInt16BE(ALL_REPLICAS, at);
  at = head.writeInt32BE(Math.min(timeout, 2 ** 31 - 1), at);
  at = head.writeInt32BE(1, at); // topics
  at = head.writeInt16BE(topic.length, at);
  at += head.write(topic, at);
  at = head.writeInt32BE(1, at); // partitions
  at = head.writeInt32BE(index, at);
  head.writeInt32BE(batch.length, at);
  return Buffer.concat([head, batch]);
}

/** Its time is now, so that the topic's retention counts from the failure. */
function recordBatch(messages: readonly Message[]): Buffer {
  const [out, record] = [new ByteBuffer(), new ByteBuffer()];
  out.append(Buffer.alloc(AT.records));
  for (const [delta, { key, value, headers }] of messages.entries()) {
    record.length = 0;
    record.push(0); // attributes
    putVarint(record, 0); // the distance from the batch's time
    putVarint(record, delta);
    putField(record, key);
    putField(record, value);
    putVarint(record, headers.length);
    for (const header of headers) {
      putField(record, Buffer.from(header.key));
      putField(record, header.value);
    }
    putField(out, record.bytes.subarray(0, record.length));
  }
  const batch = out.take();
  batch.writeInt32BE(batch.length - AT.length - 4, AT.length);
  batch[AT.magic] = 2;
  batch.writeInt32BE(messages.length - 1, AT.lastDelta);
  batch.writeBigInt64BE(BigInt(Date.now()), AT.firstTime);
  batch.copy(batch, AT.maxTime, AT.firstTime, AT.maxTime);
  batch.fill(0xff, AT.producer, AT.count); // no producer id, epoch or sequence
  batch.writeInt32BE(messages.length, AT.count);
  batch.writeUInt32BE(crc32c(batch.subarray(AT.attributes)), AT.crc);
  return batch;
}

function putField(out: ByteBuffer, bytes: Buffer | undefined): void {
  putVarint(out, bytes?.length ?? -1);
  if (bytes) out.append(bytes);
}

function putVarint(out: ByteBuffer, value: number): void {
  writeVarint(out, ((value << 1) ^ (value >> 31)) >>> 0);
}
