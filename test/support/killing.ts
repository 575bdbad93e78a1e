import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'vitest';
import { until } from './kafka.js';
import { seededRandom } from './random.js';
import { Weir, weir } from './worker.js';

/**
 * Runs workers on one config and kills them with SIGKILL, `kills` times in all, and then lets them finish.
 * `feed` is called before each life, so that no worker is killed idle. Most kills fall at a random moment of the
 * batch after a worker's first; every fifth falls during start-up and recovery.
 * Returns what the workers that finished have logged.
 */
export async function killRepeatedly(
  config: string,
  { kills = 20, workers = 1, seed = 1 },
  feed: (life: number) => Promise<unknown>,
): Promise<string> {
  const random = seededRandom(seed);
  let lives = 0;
  let killedWithBacklog = 0;
  const supervise = async () => {
    while (lives < kills) {
      const life = lives++;
      const worker = new Weir(['run', config]);
      await feed(life);
      const isEarly = life % 5 === 4;
      // A rival may take all the work, so a wait for a batch of one's own also ends at a conflict or at its time-out.
      const isUnderWay = () =>
        worker.process.exitCode !== null ||
        (isEarly ? worker.stderr !== '' : worker.batches.length > 0 || worker.stderr.includes('running twice'));
      await until('the worker is under way', isUnderWay, workers > 1 ? 3000 : 60_000).catch(
        (error) => workers > 1 || Promise.reject(error),
      );
      await delay(random() * (isEarly ? 100 : (worker.batches[0]?.durationMs ?? 100)));
      worker.process.kill('SIGKILL');
      expect(await worker.exited, worker.stderr).toBe('SIGKILL');
      if (worker.batches.at(-1)?.sinks.some(({ lag }) => lag > 0) ?? true) killedWithBacklog++;
    }
  };
  await Promise.all(Array.from({ length: workers }, supervise));
  expect(killedWithBacklog).toBeGreaterThanOrEqual(kills / 2);
  const finishers = await Promise.all(Array.from({ length: workers }, () => weir(['run', config, '--once'])));
  for (const { code, stderr } of finishers) expect(code, stderr).toBe(0);
  return finishers.map(({ stderr }) => stderr).join('');
}
