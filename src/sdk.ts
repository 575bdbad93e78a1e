// All that a sink or a checkpoint store from another package may import. These names are released.

// Contracts

export { z } from 'zod';
export { ConfigError, ConflictError, codeOf, messageOf, ReplayError, RetryError, WeirError } from './base/errors.js';
export { type Logger, printable } from './base/log.js';
export { byteSize, count, createOption, duration, flag, names } from './base/options.js';
export { loadTls, tlsOption, tlsProblem } from './base/tls.js';
export { type CheckpointStore, defineCheckpointStore, type VersionedDocument } from './contracts/checkpoint.js';
export {
  type DeadLetter,
  type DeadLetterStore,
  type DeadLetterTransaction,
  defineDeadLetterStore,
  type Tally,
} from './contracts/dead-letters.js';
export type { PartContext } from './contracts/part.js';
export {
  type Appended,
  defineSink,
  type Findings,
  type Rehearsal,
  type Rejection,
  type Rewinding,
  type RowRun,
  type Sink,
  type SinkContext,
  type SinkDescription,
  type Transaction,
} from './contracts/sink.js';
export type { Positions } from './contracts/source.js';

// Types

export { fromArrowSchema, toArrowSchema } from './types/arrow.js';
export { splitColumns } from './types/column-list.js';
export { types } from './types/constructors.js';
export {
  type DataType,
  type Field,
  findByName,
  integerRange,
  isNested,
  mapScalars,
  type ScalarType,
  type Schema,
  SchemaError,
  scalarsIn,
} from './types/data-types.js';
export { formatType, parseSchema, parseType } from './types/ddl.js';
export {
  asSpark,
  type Conversion,
  conversion,
  type Dialect,
  type DialectColumn,
  lossesOutside,
} from './types/dialect.js';

// Reading Arrow buffers, and making chunks

export { ByteBuffer, countCharacters, hexValue, Literal, viewOf } from './columns/byte-buffer.js';
export { daysFromCivil, getMicros, getSeconds, SECONDS_PER_DAY } from './columns/calendar.js';
export { jsonWriter, quotedWriter, toJsonLines, writeJsonString } from './columns/json-writers.js';
export { shortestSingle, writeFloat } from './columns/number-text.js';
export { integerRangeTest } from './columns/ranges.js';
export { SpanSet } from './columns/span-set.js';
export { getBit, isNull, textWriter, type ValueWriter } from './columns/text-writers.js';
export { writeDateTime, writeDuration } from './columns/time-text.js';
export { setSafeInteger } from './columns/wide-integer.js';
export { ChunkBuilder } from './formats/chunker/chunk-builder.js';
export { readBack } from './formats/chunker/read-back.js';
export { readStoredFile } from './formats/columnar/stored-file.js';
export { Numeral } from './formats/values/numeral.js';

// Committing without transactions

export { CheckpointPositions } from './storage/checkpoint-positions.js';
export { timesOf, withTimes } from './storage/commit-times.js';
export {
  listFolder,
  makeFolder,
  onDisk,
  rehearseFolder,
  removeFile,
  syncFolder,
  unlessMissing,
} from './storage/disk.js';
export { FileDocument } from './storage/file-document.js';
export { placeId } from './storage/place-id.js';
export { Spool } from './storage/spool.js';
export { checkPositions, digest, StagedCommit, type Staging } from './storage/staged-commit.js';
export { checkFormatVersion } from './storage/stored-state.js';
