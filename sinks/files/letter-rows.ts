// The rows of a file of dead letters, as JSON values with Buffers for the bytes. A letter may have hundreds of
// megabytes, so its bytes never become one string.
import { open } from 'node:fs/promises';
import { extname } from 'node:path';
import type { RecordBatch } from 'apache-arrow';
import { bufferOf, readAt } from '../../src/internal.js';
import { type Schema, toJsonLines, WeirError } from '../../src/sdk.js';
import { FORMATS } from './formats.js';
import type { FilesOptions } from './options.js';

const BLOCK_BYTES = 2 ** 16;
const [QUOTE, LINE_FEED] = Buffer.from('"\n');
/** In a dead letter's line, only base64 follows these: a header's key comes after a brace, and text escapes quotes. */
const BEFORE_BYTES = [',"key":"', ',"value":"'];
/** A lone surrogate, which no text decoded from UTF-8 can hold. */
const MARK = '\ud800';

export async function* letterRows(path: string, schema: Schema): AsyncIterable<unknown> {
  const format = extname(path).slice(1) as FilesOptions['format'];
  if (format === 'jsonl') for await (const line of linesIn(path)) yield parseLine(line);
  else for await (const chunk of FORMATS[format].read(path, schema)) yield* rowsOf(chunk);
}

function* rowsOf(chunk: RecordBatch): Iterable<unknown> {
  const small = chunk.schema.names.filter((name) => name !== 'key' && name !== 'value' && name !== 'headers');
  const lines = toJsonLines(chunk.select(small)).toString().split('\n').slice(0, -1);
  const [keys, values, headers] = ['key', 'value', 'headers'].map((name) => chunk.getChild(name));
  const view = (cell: unknown): unknown => (cell instanceof Uint8Array ? bufferOf(cell) : cell);
  for (const [row, line] of lines.entries()) {
    const pairs = headers?.get(row) as Iterable<{ key: unknown; value: unknown }> | null | undefined;
    yield {
      ...(JSON.parse(line) as object),
      key: view(keys?.get(row)),
      value: view(values?.get(row)),
      headers: pairs && Array.from(pairs, ({ key, value }) => ({ key, value: view(value) })),
    };
  }
}

/** A line that spans blocks is read again once its length is known, so that it is held only once. */
async function* linesIn(path: string): AsyncIterable<Buffer> {
  const file = await open(path);
  const read = (start: number, length: number): Promise<Buffer> => readAt(file, start, length);
  try {
    let [start, at] = [0, 0];
    for (let block = await read(0, BLOCK_BYTES); block.length > 0; block = await read(at, BLOCK_BYTES)) {
      for (let end = block.indexOf(LINE_FEED); end >= 0; end = block.indexOf(LINE_FEED, end + 1)) {
        yield start < at ? await read(start, at + end - start) : block.subarray(start - at, end);
        start = at + end + 1;
      }
      at += block.length;
    }
    if (start < at) yield await read(start, at - start);
  } finally {
    await file.close();
  }
}

/** Decodes each run of base64 in place, and parses the rest of the line with a placeholder for each run. */
function parseLine(line: Buffer): unknown {
  const starts: number[] = [];
  for (const mark of BEFORE_BYTES)
    for (let at = line.indexOf(mark); at >= 0; at = line.indexOf(mark, at + 1)) starts.push(at + mark.length);
  const decoded: Buffer[] = [];
  let [text, taken] = ['', 0];
  for (const start of starts.sort((a, b) => a - b)) {
    const end = line.indexOf(QUOTE, start);
    if (end < 0) throw new WeirError('a line is cut short');
    text += `${line.toString('utf8', taken, start)}${MARK}${decoded.length}`;
    decoded.push(decodeInPlace(line.subarray(start, end)));
    taken = end;
  }
  return JSON.parse(text + line.toString('utf8', taken), (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? decoded[Number(value.slice(MARK.length))] : value,
  );
}

function decodeInPlace(base64: Buffer): Buffer {
  let length = 0;
  for (let at = 0; at < base64.length; at += BLOCK_BYTES) {
    const piece = base64.toString('latin1', at, at + BLOCK_BYTES);
    const written = base64.write(piece, length, 'base64');
    // Node silently skips characters that are not base64.
    if (written !== Buffer.byteLength(piece, 'base64')) throw new WeirError('the bytes of a letter are not base64');
    length += written;
  }
  return base64.subarray(0, length);
}
