import { z } from 'zod';
import { WeirError } from '../base/errors.js';
import type { VersionedDocument } from '../contracts/checkpoint.js';
import type { Positions } from '../contracts/source.js';
import { checkPositions, StagedCommit } from './staged-commit.js';

/**
 * Positions that are recorded after the rows are delivered, which gives at-least-once. They are stored in the format of
 * a staged commit, so a sink that has both modes can change between them.
 */
export class CheckpointPositions {
  private readonly log: StagedCommit<unknown>;

  constructor(document: VersionedDocument) {
    const publish = (): Promise<void> =>
      Promise.reject(
        new WeirError(
          `${document.location} holds a batch that another mode has yet to finish. Run once more in that mode.`,
        ),
      );
    this.log = new StagedCommit(document, { plan: z.unknown(), publish });
  }

  async read(): Promise<Positions> {
    return (await this.log.recover()).positions;
  }

  /** As `read`, for `Sink.positions`: it changes nothing. */
  peek(): Promise<Positions> {
    return this.log.visiblePositions(async () => false);
  }

  commitTimes(): Promise<ReadonlyMap<string, Date>> {
    return this.log.commitTimes();
  }

  /** A stale writer delivers nothing. `rewinds` counts backward seeks, which tells a range read again from a retry. */
  async commit(from: Positions, until: Positions, deliver: (rewinds: number) => Promise<void>): Promise<void> {
    checkPositions(await this.read(), from);
    await deliver(this.log.timesRewound);
    await this.log.commit(from, until, undefined);
  }
}
