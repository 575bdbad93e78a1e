import { z } from 'zod';
import { byteSize, count, duration } from '../base/options.js';
import type { BatchLimits } from '../contracts/source.js';

const limits = {
  maxRecords: count.optional().describe('The most offsets in one batch. Without it, a batch is cut at 2,000,000.'),
  maxFiles: count
    .optional()
    .describe('For the files source: the most files in one batch. Without it, a batch is cut at 10,000.'),
  maxBytes: byteSize
    .optional()
    .describe('The most bytes of records in one batch. Without it, a batch is cut at 256MiB.'),
};

export const triggerOptions = {
  once: z.strictObject(limits),
  interval: z.strictObject({ every: duration.prefault('1s').describe('The time between ticks.'), ...limits }),
};

export type Trigger =
  | ({ type: 'once' } & z.output<typeof triggerOptions.once>)
  | ({ type: 'interval' } & z.output<typeof triggerOptions.interval>);

export function limitsOf({
  maxRecords = 2_000_000,
  maxFiles = 10_000,
  maxBytes = 256 * 2 ** 20,
}: Trigger): BatchLimits {
  return { maxRecords, maxFiles, maxBytes };
}

/** As in Spark, a limit on an interval trigger is a limit on the rate: one batch for each tick. */
export function isRateLimited({ type, maxRecords, maxBytes, maxFiles }: Trigger): boolean {
  return type === 'interval' && (maxRecords ?? maxBytes ?? maxFiles) !== undefined;
}

export const retryOptions = z.strictObject({
  firstDelay: duration.prefault('100ms').describe('The wait after a first failure. It doubles with each further one.'),
  maxDelay: duration.prefault('15s').describe('The longest wait.'),
  giveUpAfter: duration
    .optional()
    .describe(
      'How long an outage may last. By default a worker waits for ever, and a `once` run for 5m, or for 5s at start-up.',
    ),
});

export type RetryOptions = z.output<typeof retryOptions>;
