// A seek is a batch without rows: each sink commits it by the same compare-and-set as any other batch.
import { asyncScheduler } from 'rxjs';
import { ConflictError, RetryError, WeirError } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import { orAbort } from '../contracts/sink.js';
import { type Partition, partitionName } from '../contracts/source.js';
import { type Assembly, closeParts } from './assembly.js';
import type { RetryPolicy } from './backoff.js';
import { Checkpoint, type SinkPositions } from './checkpoint.js';
import { SchemaKeeper } from './schema/keeper.js';
import { SinkTask } from './sink-task.js';

const TRY_AGAIN = 'Stop the workers, and seek again.';

export interface Move {
  readonly id: string;
  readonly from: number;
  readonly to: number;
}

export interface Seek {
  /** The partitions that the preview found. */
  readonly partitions: readonly Partition[];
  /** Every sink whose positions the preview found. Those that stay have no moves. */
  readonly sinks: readonly (SinkPositions & { readonly moves: readonly Move[] })[];
}

/** Moves no sink unless all are where the preview found them. Calls `onMoved` after each commit, and closes the parts. */
export async function applySeek(
  parts: Assembly,
  seek: Seek,
  log: Logger,
  onMoved: (sink: string) => void,
): Promise<void> {
  const { source, format, deadLetters, checkpoints } = parts;
  // Nothing is retried. A task that fails to recover keeps the error in its backoff.
  const policy: RetryPolicy = {
    ...parts.retry,
    scheduler: asyncScheduler,
    log() {},
    random: () => 0,
    retryTimeout: () => Number.POSITIVE_INFINITY,
  };
  const known = parts.sinks.filter(({ name }) => seek.sinks.some((sink) => sink.name === name));
  const work = known.flatMap((sink) => {
    const moves = seek.sinks.find(({ name }) => name === sink.name)?.moves ?? [];
    return moves.length > 0 ? { task: new SinkTask(sink, deadLetters, policy), moves } : [];
  });
  try {
    const partitions = await source.list();
    const ids = new Set(partitions.map(({ id }) => id));
    if (!seek.partitions.every(({ id }) => ids.has(id)))
      throw new WeirError('the source has just changed, so nothing was moved. Seek again.');
    // The preview has reported any data loss.
    const checkpoint = new Checkpoint(parts, () => {});
    const plan = work.length > 0 && (await new SchemaKeeper(parts, checkpoint, log).current(partitions, known));
    for (const { task } of work) {
      if (!plan) throw new WeirError('there is no schema to open the sinks with. Give the pipeline one.');
      await task.useSchema(plan.schema);
      await task.recover([...ids]);
      if (!task.isRecovered) throw failure(task, `${task.backoff.health.lastError?.message}. Nothing was moved.`);
    }
    // The starts are stored first, or a first run would take the moved positions for those of a lost checkpoint.
    const current = seek.sinks.map((sink) => work.find(({ task }) => task.name === sink.name)?.task ?? sink);
    const { startsOf } = await checkpoint.storeStarts(partitions, current);
    for (const { task, moves } of work) {
      task.startFrom(startsOf(task.name));
      await confirm(task, moves);
    }
    for (const { task, moves } of work) {
      await commit(task, moves);
      onMoved(task.name);
    }
  } finally {
    await closeParts([source, deadLetters, ...parts.sinks.map(({ sink }) => sink), format], checkpoints);
  }
}

async function confirm(task: SinkTask, moves: readonly Move[]): Promise<void> {
  const shifted = moves.find(({ id, from }) => task.position(id) !== from);
  if (shifted)
    throw failure(
      task,
      `${partitionName(shifted.id)} is no longer where the preview found it: a worker is running, or a batch that one left has now been finished. Nothing was moved. ${TRY_AGAIN}`,
    );
  // Recovery releases the dead-lettered offsets that the sink has passed. If that failed, a re-read would skip them.
  await task.deadLetters.recover();
  if (moves.some(({ id, from, to }) => task.deadLetters.deadLetteredOffsets(id, to)[0] < from))
    throw failure(task, `its dead letters could not be settled, so nothing was moved. ${TRY_AGAIN}`);
}

async function commit(task: SinkTask, moves: readonly Move[]): Promise<void> {
  const [from, until] = (['from', 'to'] as const).map((side) => new Map(moves.map((move) => [move.id, move[side]])));
  try {
    const transaction = await task.begin(from);
    await orAbort(transaction, async () => {
      await transaction.prepare?.();
      await transaction.commit(until);
    });
  } catch (error) {
    if (error instanceof ConflictError) throw failure(task, `${error.message}, so it was not moved. ${TRY_AGAIN}`);
    if (error instanceof RetryError)
      throw failure(task, `${error.message}. It may have moved or not: see weir status.`);
    throw error instanceof WeirError ? failure(task, error.message) : error;
  }
}

function failure({ name }: SinkTask, message: string): WeirError {
  return new WeirError(`sink ${name}: ${message}`);
}
