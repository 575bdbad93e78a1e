// Gathers the values of one leaf into pages, and its pages into the leaf's part of a row group.
import { crc32 } from '@node-rs/crc32';
import type { Data } from 'apache-arrow';
import { ByteBuffer } from '../../../src/sdk.js';
import { Bounds } from './bounds.js';
import type { Compress } from './codecs.js';
import { Entries } from './entries.js';
import type { Slots } from './levels.js';
import { DataPageHeader, DictionaryPageHeader, ENCODING, PAGE, PageHeader, PHYSICAL, Statistics } from './metadata.js';
import { bitsFor, Integers, packBits, writeRuns } from './runs.js';
import type { Leaf } from './schema.js';
import { type Struct, serialize } from './thrift.js';
import { plainSize, startOf, type Values, valuesOf, widthOf, writePlain } from './values.js';

/** A page ends after the chunk with which it reaches either limit. */
const [PAGE_SLOTS, PAGE_BYTES] = [20_000, 2 ** 18];
const MAX_DICTIONARY_BYTES = 2 ** 20;

export interface Page {
  readonly header: Buffer;
  readonly body: Uint8Array;
  /** The size of the body before compression. */
  readonly size: number;
}

export interface ColumnPart {
  readonly dictionary: Page | undefined;
  readonly pages: readonly Page[];
  readonly slots: number;
  readonly statistics: Struct;
}

export class ColumnWriter {
  private readonly width: number;
  private readonly bounds: Bounds;
  private readonly entries = new Entries();
  /**
   * Values are dictionary-encoded until the dictionary is full or saves nothing, and then plain for the whole rest of
   * the file.
   */
  private isCoding: boolean;

  private readonly definitions = new Integers();
  private readonly repetitions = new Integers();
  private readonly codes = new Integers();
  private readonly plain = new ByteBuffer();
  private pageSlots = 0;
  private pagePlainBytes = 0;

  private pages: Promise<Page>[] = [];
  private pageBytes = 0;
  private slots = 0;
  private nulls = 0;

  constructor(
    readonly leaf: Leaf,
    private readonly compress: Compress,
  ) {
    this.width = widthOf(leaf);
    this.bounds = new Bounds(leaf);
    this.isCoding = leaf.physical !== PHYSICAL.boolean;
  }

  /** The bytes held for the current row group, before compression. */
  get heldBytes(): number {
    const integers = this.definitions.length + this.repetitions.length + this.codes.length;
    return this.pageBytes + this.plain.length + this.entries.content.length + integers * 4;
  }

  add(data: Data, slots: Slots): void {
    if (slots.rows.length > 0) this.addValues(valuesOf(this.leaf, data, slots.rows));
    this.addLevels(slots);
    if (this.pageSlots >= PAGE_SLOTS || this.pagePlainBytes >= PAGE_BYTES) this.endPage();
  }

  /** Ends the row group. */
  async take(): Promise<ColumnPart> {
    this.endPage();
    const { entries, pages, slots } = this;
    const dictionary = entries.count > 0 ? this.dictionaryPage() : undefined;
    const statistics = Statistics({ nulls: BigInt(this.nulls), ...this.bounds.take() });
    entries.clear();
    this.pages = [];
    this.pageBytes = this.slots = this.nulls = 0;
    return { dictionary: await dictionary, pages: await Promise.all(pages), slots, statistics };
  }

  private addValues(values: Values): void {
    if (this.isCoding && !this.addCodes(values)) {
      this.endPage();
      this.isCoding = false;
    }
    if (!this.isCoding) {
      writePlain(this.plain, values);
      this.bounds.add(values);
    }
    this.pagePlainBytes += plainSize(values);
  }

  /** Adds no code, and returns false, if the dictionary would overflow. */
  private addCodes(values: Values): boolean {
    const { entries } = this;
    const { view, rows } = values;
    const codes = this.codes.extend(rows.length);
    for (let index = 0; index < rows.length; index++) {
      const start = startOf(values, rows[index]);
      const end = startOf(values, rows[index] + 1);
      if (entries.content.length + end - start > MAX_DICTIONARY_BYTES) {
        this.codes.length -= rows.length;
        return false;
      }
      codes[index] = entries.codeOf(view, start, end);
    }
    return true;
  }

  private addLevels({ count, rows, definitions, repetitions }: Slots): void {
    const { maxDefinition } = this.leaf;
    if (repetitions) this.repetitions.extend(count).set(repetitions);
    if (maxDefinition > 0) {
      const levels = this.definitions.extend(count);
      if (!definitions) levels.fill(maxDefinition);
      else for (let slot = 0; slot < count; slot++) levels[slot] = Math.min(definitions[slot], maxDefinition);
    }
    this.pageSlots += count;
    this.slots += count;
    this.nulls += count - rows.length;
  }

  private endPage(): void {
    if (this.pages.length === 0 && this.entries.count > 0) this.dropUselessDictionary();
    if (this.pageSlots === 0) return;
    const { maxDefinition, maxRepetition, physical } = this.leaf;
    const { plain } = this;
    const head = new ByteBuffer();
    if (maxRepetition > 0) writeLevels(head, this.repetitions.take(), maxRepetition);
    if (maxDefinition > 0) writeLevels(head, this.definitions.take(), maxDefinition);
    const encoding = this.codes.length > 0 ? ENCODING.dictionary : ENCODING.plain;
    if (encoding === ENCODING.dictionary) {
      const bits = bitsFor(this.entries.count - 1);
      head.push(bits);
      writeRuns(head, this.codes.take(), bits);
    } else if (physical === PHYSICAL.boolean) {
      packBits(head, new Int32Array(plain.bytes.subarray(0, plain.length)), 0, plain.length, 1);
      plain.length = 0;
    }
    const body = Buffer.concat([head, plain].map(({ bytes, length }) => bytes.subarray(0, length)));
    const levels = { definitionEncoding: ENCODING.runs, repetitionEncoding: ENCODING.runs };
    this.pages.push(
      this.page(body, { type: PAGE.data, data: DataPageHeader({ values: this.pageSlots, encoding, ...levels }) }),
    );
    this.pageBytes += body.length;
    plain.length = this.pageSlots = this.pagePlainBytes = 0;
  }

  /** Decides at the first page, since later the earlier pages would already refer to the dictionary. */
  private dropUselessDictionary(): void {
    const { entries, codes } = this;
    const codedBytes = plainSize(entries.values(this.width)) + (codes.length * bitsFor(entries.count - 1)) / 8;
    if (codedBytes < this.pagePlainBytes * 0.9) return;
    const values = entries.values(this.width, codes.take());
    writePlain(this.plain, values);
    this.bounds.add(entries.values(this.width));
    entries.clear();
    this.isCoding = false;
  }

  private dictionaryPage(): Promise<Page> {
    const [values, body] = [this.entries.values(this.width), new ByteBuffer()];
    writePlain(body, values);
    this.bounds.add(values);
    const dictionary = DictionaryPageHeader({ values: values.rows.length, encoding: ENCODING.plain });
    return this.page(body.bytes.subarray(0, body.length), { type: PAGE.dictionary, dictionary });
  }

  private page(plain: Buffer, kind: Parameters<typeof PageHeader>[0]): Promise<Page> {
    const size = plain.length;
    const page = Promise.resolve(this.compress(plain)).then((body) => {
      const header = PageHeader({ ...kind, size, compressedSize: body.length, crc: crc32(body) | 0 });
      return { header: serialize(header), body, size };
    });
    // A failure is thrown when the row group ends.
    page.catch(() => {});
    return page;
  }
}

function writeLevels(out: ByteBuffer, levels: Int32Array, greatest: number): void {
  out.reserve(4);
  const start = (out.length += 4);
  writeRuns(out, levels, bitsFor(greatest));
  out.view.setInt32(start - 4, out.length - start, true);
}
