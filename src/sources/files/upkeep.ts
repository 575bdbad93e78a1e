// Looks after the files that were taken: reports those that change, and forgets those that are gone.
import { join } from 'node:path';
import { mapInGroups } from '../../base/lists.js';
import type { SourceContext } from '../../contracts/source.js';
import { isSameStamp, type Stamp, stampAt } from './disk.js';
import type { Amendment, FileLog } from './file-log.js';
import type { Entry } from './log-format.js';
import { OpenFile } from './open-file.js';

/** Each listing checks this many of the newest files, and as many of the others in turn. */
const CHECKS = { worker: 100, once: 250 };
/** A listing reads no further files to compare them once it has read this much. */
const COMPARED_BYTES = 256 * 2 ** 20;
/** How many times in `forgetAfter` a worker looks for entries to drop. */
const PRUNINGS = 100;

export class Upkeep {
  /** The entries whose files the last listing saw. */
  private listed: Entry[] = [];
  private hasSeenFiles = false;
  private turn: number | undefined;
  private prunedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly files: FileLog,
    private readonly forgetAfter: number,
    private readonly context: Pick<SourceContext, 'runsOnce' | 'log'>,
  ) {}

  /** The lowest number from `first` on whose file is still there. */
  earliest(first: number): number {
    return this.listed.reduce(
      (least, { number }) => (number < first ? least : Math.min(least, number)),
      this.files.count,
    );
  }

  /** The numbers from `first` up to `end` that were given to a file which is no longer there. */
  missing(first: number, end: number): number[] {
    const listed = new Set(this.listed.map(({ number }) => number));
    const numbers = Array.from({ length: Math.min(end, this.files.count) - first }, (_, index) => first + index);
    return numbers.filter((number) => !listed.has(number) && this.files.numbered(number)?.name !== '');
  }

  async afterListing(folder: string, listed: Entry[], freshFiles: number): Promise<void> {
    this.listed = listed;
    this.hasSeenFiles = listed.length + freshFiles > 0;
    const { files } = this;
    const back = listed.filter(({ goneSince }) => goneSince > 0);
    await files.amend(new Map(back.map(({ number }) => [number, (entry) => ({ ...entry, goneSince: 0 })])));

    const checks = this.context.runsOnce ? CHECKS.once : CHECKS.worker;
    const start = (this.turn ?? files.checked) < listed.length ? (this.turn ?? files.checked) : 0;
    const newest = Array.from({ length: checks }, (_, age) => files.numbered(files.count - 1 - age) ?? []).flat();
    await this.reportChanges(folder, [...new Set([...newest, ...listed.slice(start, start + checks)])]);
    this.turn = start + checks;
    if (this.context.runsOnce && listed.length > checks) await files.setChecked(this.turn);
  }

  /**
   * An entry is dropped when its file was missing at two looks, `forgetAfter` apart, and was not seen in between.
   * A listing without any file proves nothing, since that is how a disk looks that is not mounted.
   */
  async prune(folder: string, isPassed: (number: number) => boolean): Promise<void> {
    const now = Date.now();
    if (!this.hasSeenFiles || Math.abs(now - this.prunedAt) < this.forgetAfter / PRUNINGS) return;
    this.prunedAt = now;
    const listed = new Set(this.listed.map(({ number }) => number));
    const isDue = ({ goneSince }: Entry): boolean => goneSince === 0 || now - goneSince >= this.forgetAfter;
    const unlisted = this.files
      .entries()
      .filter((entry) => !listed.has(entry.number) && isPassed(entry.number) && isDue(entry));
    const amendment: Amendment = (entry) => {
      if (entry.goneSince === 0) return { ...entry, goneSince: now };
      return isDue(entry) ? undefined : entry;
    };
    // A file can be there without having been listed: it came since, or the glob was narrowed.
    const stamps = await mapInGroups(unlisted, ({ name }) => stampAt(join(folder, name)));
    await this.files.amend(new Map(unlisted.filter((_, at) => !stamps[at]).map(({ number }) => [number, amendment])));
  }

  private async reportChanges(folder: string, entries: readonly Entry[]): Promise<void> {
    const watched = entries.filter(({ name, isReported }) => name !== '' && !isReported);
    const stamps = await mapInGroups(watched, ({ name }) => stampAt(join(folder, name)));
    const amendments = new Map<number, Amendment>();
    let compared = 0;
    for (const [at, entry] of watched.entries()) {
      const stamp = stamps[at];
      if (!stamp || isSameStamp(entry, stamp) || (stamp.size === entry.size && compared >= COMPARED_BYTES)) continue;
      if (stamp.size === entry.size) compared += stamp.size;
      amendments.set(entry.number, await this.judge(folder, entry, stamp));
    }
    await this.files.amend(amendments);
  }

  /** A file that was only touched or copied has a new time and the same content. */
  private async judge(folder: string, { name, size, checksum }: Entry, stamp: Stamp): Promise<Amendment> {
    if (stamp.size === size) {
      const file = await OpenFile.open(folder, name);
      try {
        if (!file) return (entry) => entry;
        if ((await file.checksum()) === checksum) return (entry) => ({ ...entry, modified: stamp.modified });
      } finally {
        await file?.close();
      }
    }
    const advice = 'Put new rows in a file with a new name; if its writer had only paused, raise settleTime';
    this.context.log('warn', `the file ${name} has changed since it was taken, and is not read again. ${advice}`, {
      file: name,
    });
    return (entry) => ({ ...entry, isReported: true });
  }
}
