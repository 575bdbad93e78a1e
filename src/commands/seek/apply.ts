// A seek is a batch without rows: each sink commits it by the same compare-and-set as any other.

import { ConflictError, RetryError, WeirError } from '../../base/errors.js';
import { partitionName } from '../../contracts/source.js';
import { closeParts } from '../../engine/assembly.js';
import { Checkpoint } from '../../engine/checkpoint.js';
import { DeadLetters } from '../../engine/dead-letters.js';
import { SchemaKeeper } from '../../engine/schema/keeper.js';
import type { Lane } from '../../engine/sink-task.js';
import { assemble } from '../../pipeline/assemble.js';
import { lanesOf } from '../snapshot/lanes.js';
import { partOf, type Survey } from '../snapshot/snapshot.js';
import type { Move, SinkPlan } from './plan.js';

const TRY_AGAIN = 'Stop the workers, and seek again.';

/** No sink is moved unless all stand where the plan found them. `moved` is told of each as it commits. */
export async function applySeek(
  survey: Survey,
  plans: readonly SinkPlan[],
  moved: (sink: string) => void,
): Promise<void> {
  const { config, context } = survey.loaded;
  const parts = await assemble(config, context);
  try {
    const lanes = lanesOf(parts).filter(({ name }) => survey.placedLanes.some((lane) => lane.name === name));
    for (const [at, lane] of lanes.entries()) lane.committed = survey.placedLanes[at].committed;
    const work = lanes
      .map((lane) => ({ lane, moves: plans.find(({ name }) => name === lane.name)?.moves ?? [] }))
      .filter(({ moves }) => moves.length > 0);
    const partitions = await parts.source.list();
    const ids = new Set(partitions.map(({ id }) => id));
    if (!survey.partitions.every(({ id }) => ids.has(id)))
      throw new WeirError('the source has just changed, so nothing was moved. Seek again.');
    // The preview has told of any loss.
    const checkpoint = new Checkpoint(parts, () => {});
    const letters = parts.deadLetters && new DeadLetters(parts.deadLetters);
    const shape =
      work.length > 0 && (await new SchemaKeeper(parts, checkpoint, context.log).current(partitions, lanes));
    for (const { lane } of work) {
      if (shape) await lane.settle(shape.schema, [...ids], letters);
      if (!lane.isSettled) throw failure(lane, `${lane.backoff.health.lastError?.message}. Nothing was moved.`);
    }
    // The starts are stored first, or a first run would take the moved positions for those of a lost checkpoint.
    await checkpoint.adopt(partitions, lanes);
    for (const { lane, moves } of work) await confirm(lane, moves, letters);
    for (const { lane, moves } of work) {
      await commit(lane, moves);
      moved(lane.name);
    }
  } finally {
    await closeParts(parts);
  }
}

async function confirm(lane: Lane, moves: readonly Move[], letters: DeadLetters | undefined): Promise<void> {
  const stray = moves.find(({ id, from }) => lane.position(id) !== from);
  if (stray)
    throw failure(
      lane,
      `${partitionName(stray.id)} is no longer where the preview found it: a worker is running, or a batch that one left has now been finished. Nothing was moved. ${TRY_AGAIN}`,
    );
  // Settling forgets the dead letters that the sink has passed. One that was still noted would be left out of the repeat.
  const lettered = await letters?.recover(lane.name);
  if (moves.some(({ id, from, to }) => lettered?.get(id)?.offsets.some((offset) => to <= offset && offset < from)))
    throw failure(lane, `its dead letters could not be settled, so nothing was moved. ${TRY_AGAIN}`);
}

async function commit(lane: Lane, moves: readonly Move[]): Promise<void> {
  const [from, until] = (['from', 'to'] as const).map((side) => new Map(moves.map((move) => [move.id, move[side]])));
  try {
    const transaction = await lane.sink.begin(from);
    try {
      await transaction.prepare?.();
      await transaction.commit(until);
    } catch (error) {
      await transaction.abort();
      throw error;
    }
  } catch (error) {
    if (error instanceof ConflictError) throw failure(lane, `${error.message}, so it was not moved. ${TRY_AGAIN}`);
    if (error instanceof RetryError)
      throw failure(lane, `${error.message}. It may have moved or not: see weir status.`);
    throw error instanceof WeirError ? failure(lane, error.message) : error;
  }
}

function failure(lane: Lane, message: string): WeirError {
  return new WeirError(`${partOf(lane)}: ${message}`);
}
