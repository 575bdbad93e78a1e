// Arrow IPC, as a file (which is Feather 2) or as a stream.
import type { FileHandle } from 'node:fs/promises';
import { CompressionType, compressionRegistry, RecordBatchReader } from 'apache-arrow';
import { WeirError } from '../../base/errors.js';
import { bufferOf } from '../../columns/byte-buffer.js';
import type { InputFile } from '../../contracts/files.js';
import { readAt } from '../../storage/disk.js';
import { loadCodec } from '../compression/codecs.js';
import { CutOffError } from '../file-errors.js';
import { endsOf, type Rows } from './format.js';
import { checkFileHeaders, checkStreamHeaders } from './ipc-headers.js';

const FILE_MARK = 'ARROW1';
const MESSAGE_MARK = '\xff\xff\xff\xff';
const END_OF_STREAM = `${MESSAGE_MARK}\0\0\0\0`;
const PIECE_BYTES = 2 ** 20;
const CODECS = [
  [CompressionType.LZ4_FRAME, 'lz4'],
  [CompressionType.ZSTD, 'zstd'],
] as const;

export async function* readArrow(file: Pick<InputFile, 'name' | 'seekable'>): AsyncIterable<Rows> {
  const handle = await file.seekable();
  const { size, head, tail } = await endsOf(handle);
  if (size === 0) return;
  const isFile = FILE_MARK.startsWith(head.slice(0, FILE_MARK.length));
  if (!isFile && !head.startsWith(MESSAGE_MARK)) {
    const what = head.startsWith('FEA1')
      ? 'is Feather 1. Save it as Feather 2'
      : "is not Arrow. Check the source's format";
    throw new WeirError(`the file ${file.name} ${what}, or leave it out with a glob.`);
  }
  if (isFile ? size <= 8 || !tail.endsWith(FILE_MARK) : tail !== END_OF_STREAM)
    throw new CutOffError(file.name, 'it lacks the mark with which Arrow ends');
  await (isFile ? checkFileHeaders : checkStreamHeaders)(handle, size);
  await registerCodecs();
  const batches = await (isFile
    ? RecordBatchReader.from(borrowed(handle))
    : RecordBatchReader.from(pieces(handle, size)));
  // Where there is no batch, the library makes up an empty one whose nested columns have no parts.
  for await (const { schema, data } of batches) if (data.length > 0) yield { schema, data };
}

/** The registry is shared with whoever else uses the library in this process, so a codec of theirs stays. */
async function registerCodecs(): Promise<void> {
  for (const [type, codec] of CODECS) {
    const decompress = await loadCodec(codec);
    if (!compressionRegistry.get(type)?.decode)
      compressionRegistry.set(type, {
        ...compressionRegistry.get(type),
        decode: (bytes) => aligned(decompress(bufferOf(bytes))),
      });
  }
}

function aligned(bytes: Uint8Array): Uint8Array {
  return bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
}

/** The library would close the handle. */
function borrowed(handle: FileHandle): FileHandle {
  const { fd } = handle;
  return { fd, stat: handle.stat.bind(handle), read: handle.read.bind(handle), close: async () => {} } as FileHandle;
}

async function* pieces(handle: FileHandle, size: number): AsyncIterable<Uint8Array> {
  for (let at = 0; at < size; at += PIECE_BYTES) yield await readAt(handle, at, Math.min(PIECE_BYTES, size - at));
}
