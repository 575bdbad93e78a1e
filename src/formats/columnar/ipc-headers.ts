// apache-arrow believes every header. A wrong count has it loop for hours, a column of the wrong length is filled up
// with nulls, and a stream ends silently at a zero. So all headers of a file are checked before it sees the first.
import type { FileHandle } from 'node:fs/promises';
import { MessageHeader } from 'apache-arrow';
import { readAt } from '../../storage/disk.js';
import { FlatTable } from './flat-table.js';

// The numbers of the fields in Arrow's Message.fbs, Schema.fbs and File.fbs.
const MESSAGE = { kind: 1, header: 2, bodyLength: 3, metadata: 4 };
const SCHEMA = { endianness: 0, fields: 1, metadata: 2 };
const FIELD = { dictionary: 4, children: 5, metadata: 6 };
const BATCH = { rows: 0, nodes: 1, buffers: 2, viewBuffers: 4 };
const DICTIONARY = { batch: 1 };
const FOOTER = { schema: 1, dictionaries: 2, batches: 3 };

/** The mark, padded. */
const FILE_START_BYTES = 8;
/** The footer's length, and the mark. */
const FILE_END_BYTES = 10;
const END_OF_STREAM_BYTES = 8;

/** For each column, how many of a batch's nodes are its own and its parts'. */
type Columns = readonly number[];

interface Message {
  readonly kind: MessageHeader;
  readonly header: FlatTable;
  readonly bodyLength: number;
  readonly end: number;
}

export async function checkFileHeaders(handle: FileHandle, size: number): Promise<void> {
  const end = size - FILE_END_BYTES;
  const { columns, blocks } = await named('its footer', async () => {
    const length = (await readAt(handle, end, 4)).readUInt32LE();
    insist(length <= end);
    const footer = FlatTable.root(await readAt(handle, end - length, length));
    const listed = (field: number, kind: MessageHeader) => footer.structs(field, 3).map(([at]) => ({ at, kind }));
    return {
      columns: columnsOf(footer.table(FOOTER.schema)),
      blocks: [
        ...listed(FOOTER.dictionaries, MessageHeader.DictionaryBatch),
        ...listed(FOOTER.batches, MessageHeader.RecordBatch),
      ],
    };
  });
  const ends = [FILE_START_BYTES, (await messageOrNone(handle, FILE_START_BYTES, end))?.end];
  for (const { at, kind } of blocks) {
    await named(`its header at byte ${at}`, async () => {
      const message = await messageAt(handle, at, end);
      insist(message.kind === kind);
      checkBatch(message, columns);
      ends.push(message.end);
    });
  }
  // The library reads the batches that the footer lists, so it must list each one once.
  await named('its footer', async () => {
    const listed = new Set(blocks.map(({ at }) => at));
    insist(listed.size === blocks.length);
    for (const at of ends)
      if (at && !listed.has(at)) insist((await messageOrNone(handle, at, end))?.kind !== MessageHeader.RecordBatch);
  });
}

export async function checkStreamHeaders(handle: FileHandle, size: number): Promise<void> {
  const end = size - END_OF_STREAM_BYTES;
  let columns: Columns = [];
  for (let at = 0; at < end; ) {
    at = await named(`its header at byte ${at}`, async () => {
      const message = await messageAt(handle, at, end);
      if (at === 0) columns = columnsOf(message.kind === MessageHeader.Schema ? message.header : undefined);
      else checkBatch(message, columns);
      return message.end;
    });
  }
}

async function messageAt(handle: FileHandle, at: number, limit: number): Promise<Message> {
  insist(at >= 0 && at < limit);
  const prefix = await readAt(handle, at, 8);
  // Before Arrow 0.15, no mark came before the length.
  const prefixBytes = prefix.readInt32LE() === -1 ? 8 : 4;
  const length = prefix.readUInt32LE(prefixBytes - 4);
  const body = at + prefixBytes + length;
  insist(body <= limit);
  const message = FlatTable.root(await readAt(handle, at + prefixBytes, length));
  const [header, bodyLength] = [message.table(MESSAGE.header), message.long(MESSAGE.bodyLength)];
  message.tables(MESSAGE.metadata);
  insist(header && bodyLength >= 0 && body + bodyLength <= limit);
  return { kind: message.byte(MESSAGE.kind), header, bodyLength, end: body + bodyLength };
}

/** Writers differ in what they put around a file's batches. */
function messageOrNone(handle: FileHandle, at: number, limit: number): Promise<Message | undefined> {
  return messageAt(handle, at, limit).catch((error) =>
    error instanceof RangeError ? undefined : Promise.reject(error),
  );
}

function columnsOf(schema: FlatTable | undefined): Columns {
  insist(schema);
  if (schema.byte(SCHEMA.endianness) !== 0) throw new Error('it is big-endian, and only little-endian files are read');
  schema.tables(SCHEMA.metadata);
  return schema.tables(SCHEMA.fields).map(nodesOf);
}

/** The parts of a dictionary's values are in that dictionary's own batches. */
function nodesOf(field: FlatTable): number {
  field.tables(FIELD.metadata);
  const ofParts = field.tables(FIELD.children).reduce((sum, child) => sum + nodesOf(child), 0);
  return field.table(FIELD.dictionary) ? 1 : 1 + ofParts;
}

function checkBatch({ kind, header, bodyLength }: Message, columns: Columns): void {
  const isDictionary = kind === MessageHeader.DictionaryBatch;
  const batch = isDictionary ? header.table(DICTIONARY.batch) : header;
  insist(batch && (isDictionary || kind === MessageHeader.RecordBatch));
  const [nodes, buffers] = [batch.structs(BATCH.nodes, 2), batch.structs(BATCH.buffers, 2)];
  insist(nodes.every(([length, nulls]) => nulls >= 0 && nulls <= length));
  insist(buffers.every(([at, length]) => length === 0 || (at >= 0 && length > 0 && at + length <= bodyLength)));
  insist(batch.structs(BATCH.viewBuffers, 1).every(([count]) => count <= buffers.length));
  let node = 0;
  for (const size of isDictionary ? [nodes.length] : columns) {
    insist(nodes.at(node)?.[0] === batch.long(BATCH.rows));
    node += size;
  }
  insist(node === nodes.length);
}

function insist(condition: unknown): asserts condition {
  if (!condition) throw new RangeError('it contradicts itself');
}

async function named<T>(part: string, check: () => Promise<T>): Promise<T> {
  try {
    return await check();
  } catch (error) {
    throw error instanceof RangeError ? new Error(`${part} is damaged`, { cause: error }) : error;
  }
}
