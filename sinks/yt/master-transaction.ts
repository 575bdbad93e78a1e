import { setTimeout as delay } from 'node:timers/promises';
import { z } from '../../src/sdk.js';
import type { YtClient } from './client.js';
import { CODE, errorsIn, hasCode, isLockedOut } from './errors.js';

const TITLE = 'Weir: ';
/** Weir holds a lock for three short requests. A lock that is held this long belongs to a dead or frozen writer. */
const STALE_LOCK_AFTER = 2000;
const MAX_LOCK_TRIES = 500;
/** The server cuts a longer timeout to this without saying so. */
const MAX_TIMEOUT = 3_600_000;
const TRIAL_TIMEOUT = 5000;
const holder = z.object({ id: z.string(), title: z.string().startsWith(TITLE) });

/** Runs a command. It waits briefly for another writer's lock, and then aborts that writer's transaction, which is always safe. */
export async function despiteLocks(client: YtClient, command: string, parameters: object): Promise<void> {
  let waiting = { id: '', since: 0 };
  for (let tries = 1; ; tries++) {
    try {
      await client.call(command, parameters);
      return;
    } catch (error) {
      const winner = errorsIn(error)
        .map(({ attributes }) => holder.safeParse(attributes?.winner_transaction).data)
        .find(Boolean);
      if (!hasCode(error, CODE.lockConflict) || !winner || tries === MAX_LOCK_TRIES) throw error;
      if (winner.id !== waiting.id) waiting = { id: winner.id, since: Date.now() };
      if (Date.now() - waiting.since < STALE_LOCK_AFTER) await delay(10 + Math.random() * 40);
      // The server refuses to abort another user's transaction, or one that is committing. The conflict then stands.
      else await client.call('abort_transaction', { transaction_id: winner.id }).catch(() => Promise.reject(error));
    }
  }
}

/** Kept alive by pings on a timer of its own, which go on during an upload. */
export class MasterTransaction {
  private readonly pings: NodeJS.Timeout;
  private isOver = false;

  private constructor(
    private readonly client: YtClient,
    readonly id: string,
    timeout: number,
  ) {
    // A transaction that has expired shows at its next use.
    this.pings = setInterval(
      () => void client.call('ping_transaction', { transaction_id: id }).catch(() => {}),
      Math.min(timeout, MAX_TIMEOUT) / 3,
    ).unref();
  }

  static async start(client: YtClient, pipeline: string, timeout: number): Promise<MasterTransaction> {
    const parameters = { timeout, attributes: { title: TITLE + pipeline } };
    const { transaction_id: id } = await client.call('start_transaction', parameters, {
      shape: z.object({ transaction_id: z.string() }),
    });
    return new MasterTransaction(client, id, timeout);
  }

  lockAttribute(path: string, attribute: string): Promise<void> {
    const lock = { path, mode: 'shared', attribute_key: attribute };
    return despiteLocks(this.client, 'lock', { ...lock, transaction_id: this.id });
  }

  async commit(): Promise<void> {
    await this.client.call('commit_transaction', { transaction_id: this.id });
    this.end();
  }

  /** Never throws, since a transaction that cannot be aborted expires. It cannot undo a commit whose reply was lost. */
  async abort(): Promise<void> {
    if (this.isOver) return;
    this.end();
    await this.client.call('abort_transaction', { transaction_id: this.id }).catch(() => {});
  }

  private end(): void {
    this.isOver = true;
    clearInterval(this.pings);
  }
}

/** Runs a trial in a transaction that is then aborted, so nobody sees it. Another writer's lock is not a failure. */
export async function tryInTransaction(
  client: YtClient,
  pipeline: string,
  trial: (transaction: string) => Promise<unknown>,
): Promise<void> {
  const transaction = await MasterTransaction.start(client, pipeline, TRIAL_TIMEOUT);
  try {
    await trial(transaction.id);
  } catch (error) {
    if (!isLockedOut(error)) throw error;
  } finally {
    await transaction.abort();
  }
}
