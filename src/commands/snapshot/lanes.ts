import { asyncScheduler } from 'rxjs';
import type { Assembly } from '../../engine/assembly.js';
import { Lane } from '../../engine/sink-task.js';

/** For commands that run no batch. Nothing is retried: a lane that fails to settle keeps the error in its `backoff.health`. */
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
