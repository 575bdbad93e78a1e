// The parts of Parquet's metadata that are written, with the numbers that parquet.thrift gives them.
import { struct } from './thrift.js';

export const PHYSICAL = { boolean: 0, int32: 1, int64: 2, float: 4, double: 5, bytes: 6, fixedBytes: 7 };
export const REPETITION = { required: 0, optional: 1, repeated: 2 };
export const ENCODING = { plain: 0, runs: 3, dictionary: 8 };
export const PAGE = { data: 0, dictionary: 2 };
export const CODEC = { none: 0, snappy: 1, gzip: 2, zstd: 6 };
/** What older readers go by. `unsigned` and `signed` are those of 8 bits, and each wider integer has the next number. */
export const CONVERTED = { text: 0, map: 1, list: 3, decimal: 5, date: 6, micros: 10, unsigned: 11, signed: 15 };

export const LogicalType = struct({
  text: 1,
  map: 2,
  list: 3,
  decimal: 5,
  date: 6,
  timestamp: 8,
  integer: 10,
  void: 11,
});
export const DecimalType = struct({ scale: 1, precision: 2 });
export const TimestampType = struct({ isAdjustedToUtc: 1, unit: 2 });
export const TimeUnit = struct({ micros: 2 });
export const IntegerType = struct({ bits: 1, isSigned: 2 });

export const SchemaElement = struct({
  physical: 1,
  length: 2,
  repetition: 3,
  name: 4,
  children: 5,
  converted: 6,
  scale: 7,
  precision: 8,
  logical: 10,
});

export const PageHeader = struct({ type: 1, size: 2, compressedSize: 3, crc: 4, data: 5, dictionary: 7 });
export const DataPageHeader = struct({ values: 1, encoding: 2, definitionEncoding: 3, repetitionEncoding: 4 });
export const DictionaryPageHeader = struct({ values: 1, encoding: 2 });

export const Statistics = struct({ nulls: 3, max: 5, min: 6 });
export const ColumnMetadata = struct({
  physical: 1,
  encodings: 2,
  path: 3,
  codec: 4,
  values: 5,
  size: 6,
  compressedSize: 7,
  dataOffset: 9,
  dictionaryOffset: 11,
  statistics: 12,
});
export const ColumnChunk = struct({ offset: 2, metadata: 3 });
export const RowGroup = struct({ columns: 1, size: 2, rows: 3, offset: 5, compressedSize: 6 });
export const KeyValue = struct({ key: 1, value: 2 });
export const ColumnOrder = struct({ ofType: 1 });
export const FileMetadata = struct({
  version: 1,
  schema: 2,
  rows: 3,
  rowGroups: 4,
  keyValues: 5,
  createdBy: 6,
  columnOrders: 7,
});
