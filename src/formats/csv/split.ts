import type { FileSlice, InputFile } from '../../contracts/files.js';
import { SPAN } from '../../contracts/source.js';
import type { Schema } from '../../types/data-types.js';
import { isOriginColumn } from '../origin-columns.js';
import { Cutter } from './cutter.js';
import { ParseOptionsDetector, type Slice } from './detect-parse-options.js';
import { type Head, readHead } from './head.js';
import type { Layout } from './layout.js';
import type { CsvOptions } from './options.js';
import { TextWindow } from './text-window.js';
import { endsInTotals } from './totals.js';

const SLICE_BYTES = 2 ** 18;
const MAX_SLICE_RECORDS = 2 ** 14;
const MARK = Buffer.from('\uFEFF');
/** A slice is cut without waiting for anything, so all files can share these. */
const spans = new Int32Array(MAX_SLICE_RECORDS * SPAN.size).fill(-1);
const lines = new Float64Array(MAX_SLICE_RECORDS);

export async function* split(
  file: InputFile,
  schema: Schema | undefined,
  options: CsvOptions,
): AsyncIterable<FileSlice> {
  const fields = schema?.fields.filter((field) => !isOriginColumn(field));
  const window = new TextWindow(file, options.encoding);
  let ahead: AsyncGenerator<Slice> | undefined;
  try {
    const head = await readHead(file.name, window, fields, options);
    if (!head) return;
    const detector = new ParseOptionsDetector(file.name, head, fields, options);
    const { dialect, names, width } = head;
    const layout: Layout = { dialect, names, width, parseOptions: detector.parseOptions };
    for await (const slice of slices(window, head, options)) {
      detector.see(slice);
      while (detector.needsMore) {
        ahead ??= slicesAgain(file, head, options);
        const next = await ahead.next();
        if (next.done) detector.finish();
        else detector.see(next.value);
      }
      yield { ...slice, layout: slice.endsInTotals ? { ...layout, endsInTotals: true } : layout };
    }
  } finally {
    await ahead?.return(undefined);
    await window.close();
  }
}

/** A second read, which runs ahead until the parse options are known, so that no rows need be held meanwhile. */
async function* slicesAgain(file: InputFile, head: Head, options: CsvOptions): AsyncGenerator<Slice> {
  const window = new TextWindow(file, options.encoding);
  try {
    await window.lines(head.length, 1);
    window.drop(head.length);
    yield* slices(window, head, options);
  } finally {
    await window.close();
  }
}

async function* slices(window: TextWindow, head: Head, options: CsvOptions): AsyncIterable<Slice> {
  let held: FileSlice | undefined;
  const cutter = new Cutter(head.dialect, head.ownWidth, head.line);
  for (let size = SLICE_BYTES, isLast = false; !isLast; ) {
    const bytes = await window.lines(size, cutter.nextLine);
    isLast = window.isLast;
    cutter.enter(bytes, isLast);
    for (let slice = cut(cutter, bytes, head.header); slice; slice = cut(cutter, bytes, head.header)) {
      if (held) yield held;
      held = slice;
    }
    window.drop(cutter.at);
    size = cutter.at > 0 ? SLICE_BYTES : TextWindow.larger(size);
  }
  if (held) yield { ...held, endsInTotals: !options.allowTotals && endsInTotals(held, head) };
}

function cut(cutter: Cutter, bytes: Buffer, header: Buffer | undefined): FileSlice | undefined {
  let first = 0;
  let last = 0;
  let count = 0;
  while (count < MAX_SLICE_RECORDS && last - first < SLICE_BYTES && cutter.next()) {
    const { end } = cutter;
    // Files that were joined end to end keep their marks and their headers.
    const isMarked =
      bytes[cutter.start] === 0xef && MARK.compare(bytes, cutter.start, Math.min(cutter.start + 3, end)) === 0;
    const start = cutter.start + (isMarked ? 3 : 0);
    if (end - start === header?.length && header.compare(bytes, start, end) === 0) continue;
    if (count === 0) first = start;
    last = end;
    spans[count * SPAN.size + SPAN.valueStart] = start - first;
    spans[count * SPAN.size + SPAN.valueEnd] = end - first;
    lines[count++] = cutter.line;
  }
  if (count === 0) return undefined;
  return {
    bytes: bytes.subarray(first, last + 1),
    count,
    spans: spans.slice(0, count * SPAN.size),
    lines: lines.slice(0, count),
  };
}
