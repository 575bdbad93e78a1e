// Writes a Parquet file straight from Arrow's buffers: "PAR1", row groups of one part for each leaf, and a footer.
import type { RecordBatch } from 'apache-arrow';
import type { Schema } from '../../../src/sdk.js';
import type { CodecName, Compress } from './codecs.js';
import { type ColumnPart, ColumnWriter, type Page } from './column.js';
import { range, shred } from './levels.js';
import {
  CODEC,
  ColumnChunk,
  ColumnMetadata,
  ColumnOrder,
  ENCODING,
  FileMetadata,
  KeyValue,
  RowGroup,
} from './metadata.js';
import { type Leaf, leavesOf, type Node, schemaElements, treeOf } from './schema.js';
import { Struct, serialize } from './thrift.js';

const MAGIC = Buffer.from('PAR1');
/** A row group is held in memory until it is whole. This counts its pages before they are compressed. */
const ROW_GROUP_BYTES = 24 * 2 ** 20;
/** Keeps pages and row groups near their sizes, however many rows a chunk has. */
const ROWS_AT_ONCE = 32_768;

export interface ParquetSettings {
  readonly codec: CodecName;
  readonly compress: Compress;
  readonly keyValues: ReadonlyMap<string, string>;
}

export class ParquetWriter {
  private readonly root: Node;
  private readonly columns: readonly ColumnWriter[];
  private readonly rowGroups: Struct[] = [];
  private readonly unwritten: Uint8Array[] = [MAGIC];
  private position = MAGIC.length;
  private groupRows = 0;
  private rows = 0;

  constructor(
    private readonly emit: (pieces: readonly Uint8Array[]) => Promise<void>,
    schema: Schema,
    private readonly settings: ParquetSettings,
  ) {
    this.root = treeOf(schema);
    this.columns = leavesOf(this.root).map((leaf) => new ColumnWriter(leaf, settings.compress));
  }

  async write({ data, numRows }: RecordBatch): Promise<void> {
    for (let first = 0; first < numRows; first += ROWS_AT_ONCE) {
      const rows = range(first, Math.min(first + ROWS_AT_ONCE, numRows));
      let next = 0;
      shred(this.root, data, rows, (column, slots) => this.columns[next++].add(column, slots));
      this.groupRows += rows.length;
      if (sum(this.columns, ({ heldBytes }) => heldBytes) < ROW_GROUP_BYTES) continue;
      await this.endRowGroup();
      await this.emit(this.unwritten.splice(0));
    }
  }

  async finish(): Promise<void> {
    if (this.groupRows > 0) await this.endRowGroup();
    const footer = serialize(
      FileMetadata({
        version: 1,
        schema: schemaElements(this.root),
        rows: BigInt(this.rows),
        rowGroups: this.rowGroups,
        keyValues: [...this.settings.keyValues].map(([key, value]) => KeyValue({ key, value })),
        // Java's reader trusts the bounds of text only if this has the word "version".
        createdBy: 'weir version 1',
        columnOrders: this.columns.map(() => ColumnOrder({ ofType: new Struct() })),
      }),
    );
    const length = Buffer.alloc(4);
    length.writeUInt32LE(footer.length);
    await this.emit([...this.unwritten.splice(0), footer, length, MAGIC]);
  }

  private async endRowGroup(): Promise<void> {
    const parts = await Promise.all(this.columns.map((column) => column.take()));
    const offset = this.position;
    const columns = parts.map((part, index) => this.appendColumn(this.columns[index].leaf, part));
    const size = BigInt(sum(parts, plainSizeOf));
    const compressedSize = BigInt(this.position - offset);
    this.rowGroups.push(
      RowGroup({ columns, size, rows: BigInt(this.groupRows), offset: BigInt(offset), compressedSize }),
    );
    this.rows += this.groupRows;
    this.groupRows = 0;
  }

  /** Appends a column chunk to the file, and returns its entry in the footer. */
  private appendColumn({ physical, path }: Leaf, part: ColumnPart): Struct {
    const { dictionary, pages, slots, statistics } = part;
    const offset = this.position;
    if (dictionary) this.append(dictionary);
    const dataOffset = BigInt(this.position);
    for (const page of pages) this.append(page);
    const metadata = ColumnMetadata({
      physical,
      encodings: [ENCODING.plain, ENCODING.runs, ...(dictionary ? [ENCODING.dictionary] : [])],
      path,
      codec: CODEC[this.settings.codec],
      values: BigInt(slots),
      size: BigInt(plainSizeOf(part)),
      compressedSize: BigInt(this.position - offset),
      dataOffset,
      dictionaryOffset: dictionary && BigInt(offset),
      statistics,
    });
    return ColumnChunk({ offset: 0n, metadata });
  }

  private append({ header, body }: Page): void {
    this.unwritten.push(header, body);
    this.position += header.length + body.length;
  }
}

function plainSizeOf({ dictionary, pages }: ColumnPart): number {
  return sum(dictionary ? [dictionary, ...pages] : pages, ({ header, size }) => header.length + size);
}

function sum<T>(items: readonly T[], valueOf: (item: T) => number): number {
  return items.reduce((total, item) => total + valueOf(item), 0);
}
