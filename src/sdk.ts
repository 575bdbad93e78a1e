// All that a sink or a checkpoint store may import. The built-in ones use nothing else.

// Contracts
export { z } from 'zod';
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
  type Rejection,
  type RowRun,
  type Sink,
  type SinkContext,
  type SinkDescription,
  type Transaction,
} from './contracts/sink.js';
export type { Positions } from './contracts/source.js';
export { ConfigError, ConflictError, codeOf, messageOf, ReplayError, RetryError, WeirError } from './errors.js';
export { type Logger, printable } from './log.js';
export { count, createOption, duration, flag, names } from './options.js';

// Types
export { toArrowSchema } from './types/arrow.js';
export { types } from './types/constructors.js';
export {
  type DataType,
  type Field,
  findByName,
  integerRange,
  isNested,
  type ScalarType,
  type Schema,
  SchemaError,
} from './types/data-types.js';
export { formatType, parseSchema } from './types/ddl.js';
export { type Conversion, conversion, type Dialect } from './types/dialect.js';

// Reading Arrow buffers, and making chunks
export { ByteBuffer, countCharacters, viewOf } from './columns/byte-buffer.js';
export { daysFromCivil, getMicros, getSeconds, SECONDS_PER_DAY } from './columns/calendar.js';
export { jsonWriter, toJsonLines } from './columns/json-writers.js';
export { shortestSingle, writeFloat } from './columns/number-text.js';
export { SpanSet } from './columns/span-set.js';
export { getBit, isNull, textWriter, type ValueWriter, writeDateTime } from './columns/text-writers.js';
export { ChunkBuilder } from './formats/json/chunk-builder.js';
export { Numeral } from './formats/values/numeral.js';

// Committing without transactions
export { listFolder, makeFolder, onDisk, removeFile, syncFolder, unlessMissing } from './storage/disk.js';
export { FileDocument } from './storage/file-document.js';
export { checkPositions, StagedCommit, type Staging } from './storage/staged-commit.js';
export { checkFormatVersion, StoredState, storedPositions } from './storage/stored-state.js';
