// A pipeline's parts with the engine's own bookkeeping around them, for commands that run no batch.
import { asyncScheduler } from 'rxjs';
import type { Assembly } from '../engine/assembly.js';
import { Checkpoint } from '../engine/checkpoint.js';
import { Lane } from '../engine/lane.js';

/** Nothing is retried: a lane that fails to settle keeps the error in its `backoff.health`. */
export function lanesOf({ sinks, retry }: Assembly): Lane[] {
  const policy = {
    ...retry,
    scheduler: asyncScheduler,
    log() {},
    random: () => 0,
    patience: () => Number.POSITIVE_INFINITY,
  };
  return sinks.map((sink) => new Lane(sink, policy));
}

export function checkpointOf({ name, source, checkpoints }: Assembly, dataLoss: (problem: string) => void): Checkpoint {
  return new Checkpoint(checkpoints.document('pipeline'), { pipeline: name, source, dataLoss });
}

export async function closeAll({ source, format, deadLetters, sinks, checkpoints }: Assembly): Promise<void> {
  const closing = [source, deadLetters, ...sinks.map(({ sink }) => sink)].map(async (part) => part?.close());
  await Promise.allSettled([...closing, format.close?.()]);
  await checkpoints.close();
}
