import type { Source } from '../contracts/source.js';
import type { Assembly } from './assembly.js';

const ONCE_RETRY_TIMEOUT = { atStart: 5000, least: 1000, later: 300_000 };

/** How long an outage may last. At start-up the failed try counts too, since a silent port takes seconds to fail. */
export function retryTimeoutOf({ retry, trigger }: Assembly, hasStarted: boolean, tryLasted: number): number {
  const ofOnce = hasStarted
    ? ONCE_RETRY_TIMEOUT.later
    : Math.max(ONCE_RETRY_TIMEOUT.atStart - tryLasted, ONCE_RETRY_TIMEOUT.least);
  return retry.giveUpAfter ?? (trigger.type === 'once' ? ofOnce : Number.POSITIVE_INFINITY);
}

export function conflictHintFor({ group }: Source): string {
  return group
    ? ''
    : '. Is this pipeline running twice? No row is repeated, but workers share the work only in a group';
}
