import { createHash, randomUUID } from 'node:crypto';
import { messageOf } from '../../base/errors.js';
import type { CheckpointConfig, SinkConfig } from '../../config/config.js';
import { Problems } from '../../config/problems.js';
import { type ValidSink, validateCheckpoint, validateSchema, validateSink } from '../../config/validate.js';
import type { CheckpointStore, Documents } from '../../contracts/checkpoint.js';
import type { PartContext } from '../../contracts/part.js';
import type { Sink } from '../../contracts/sink.js';
import { MemoryStore } from '../../storage/memory-store.js';
import { digest } from '../../storage/staged-commit.js';
import type { Schema } from '../../types/data-types.js';
import { makeSink, ONE_OFF } from '../assemble.js';
import { type PipelineOptions, partContext } from '../load.js';
import { inputOf, piecesOf, type WriteData } from './input.js';
import { OneOffWrite, type WriteResult } from './one-off.js';

export type { WriteResult };

export interface WriteOptions extends Omit<PipelineOptions, 'once'> {
  /** By default the Arrow data's own, or else what fits the first array of rows. */
  readonly schema?: string | Schema;
  /** A second write with the same key to the same table does nothing. */
  readonly key?: string;
  /** Where keys are remembered for a sink that cannot hold them itself. By default in `.weir/+writes`. */
  readonly checkpoint?: CheckpointConfig;
  /** Returns a handle at once. A failure is then logged, and is never an unhandled rejection. */
  readonly async?: boolean;
}

/** A write in the background. It can be asked, awaited or left alone. */
export interface WriteHandle extends Promise<WriteResult> {
  readonly status: 'running' | 'succeeded' | 'failed';
  readonly error: Error | undefined;
}

/** Writes all of the data or none of it. A row that the sink cannot hold exactly fails the write. */
export function write(data: WriteData, sink: SinkConfig, options: WriteOptions & { async: true }): WriteHandle;
export function write(data: WriteData, sink: SinkConfig, options?: WriteOptions): Promise<WriteResult>;
export function write(data: WriteData, sink: SinkConfig, options: WriteOptions = {}): Promise<WriteResult> {
  const context = partContext(ONE_OFF, options);
  const written = writeOnce(data, sink, options, context);
  if (!options.async) return written;
  const handle = Object.assign(written, { status: 'running', error: undefined });
  written.then(
    () => Object.assign(handle, { status: 'succeeded' }),
    (error: unknown) => {
      void Object.assign(handle, { status: 'failed', error });
      context.log('error', `a write failed: ${messageOf(error)}`);
    },
  );
  return handle;
}

async function writeOnce(
  data: WriteData,
  config: SinkConfig,
  options: WriteOptions,
  context: PartContext,
): Promise<WriteResult> {
  const problems = new Problems();
  const validSink = validateSink(config, ['sink'], problems, context.directory) as ValidSink;
  const makeStore = validateCheckpoint(options.checkpoint ?? 'file', problems);
  const given = options.schema === undefined ? undefined : validateSchema(options.schema, problems);
  problems.throwIfAny();

  const { key, checkpoint } = options;
  const id = key === undefined ? randomUUID() : createHash('sha256').update(key).digest('hex').slice(0, 32);
  const partition = `write@${id}`;
  const stream = piecesOf(data);
  let store: CheckpointStore | undefined;
  let sink: Sink | undefined;
  try {
    const input = await inputOf(data, stream, given);
    if (!input) return { rows: 0, wasRepeat: false };
    store = makeStore && (key !== undefined || checkpoint) ? await makeStore(context) : new MemoryStore();
    sink = await makeSink(validSink, context, ownDocuments(store, partition));
    return await new OneOffWrite(sink, partition, input, context.log).run(key !== undefined);
  } finally {
    // Not awaited, since a generator that is waiting for its next item would hold this up.
    stream.return?.().catch(() => {});
    await sink?.close();
    await store?.close();
  }
}

/** Each write has documents of its own, so that writes never wait on each other. */
function ownDocuments(store: CheckpointStore, partition: string): Documents {
  return { document: (key) => store.document(`${key}-${digest(partition)}`) };
}
