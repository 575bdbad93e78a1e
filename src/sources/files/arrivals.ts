import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { mapInGroups } from '../../base/lists.js';
import { type Logger, withoutRepeats } from '../../base/log.js';
import type { SourceContext } from '../../contracts/source.js';
import { isSameStamp, type Stamp, stampAt } from './disk.js';
import { OpenFile } from './open-file.js';

/** The longest that a listing waits for files to settle. */
const MAX_WAIT = 10_000;
/** Text that stops in the middle of a line must rest this many times as long. */
const MID_LINE_FACTOR = 3;
/** How long a worker gives the writer of a file that is plainly cut off. */
const CUT_OFF_WAIT = 300_000;

interface Sighting {
  readonly stamp: Stamp;
  /** On the monotonic clock: when it was last written, as far as can be told. */
  readonly writtenAt: number;
  /** How long it must rest. */
  rest: number;
}

const byName = new Intl.Collator('en', { numeric: true }).compare;

/** The files that are not in the log yet: those that may still be being written, and a queue of those that are ready. */
export class Arrivals {
  /** Oldest first. A file keeps its place, and is not looked at again until it is read. */
  readonly ready = new Map<string, Stamp>();
  private readonly unsettled = new Map<string, Sighting>();
  private readonly logOnce: Logger;

  constructor(
    private readonly settleTime: number,
    private readonly context: Pick<SourceContext, 'runsOnce' | 'log'>,
  ) {
    this.logOnce = withoutRepeats(context.log);
  }

  /** Takes all the names that are in the folder and not in the log. */
  async update(folder: string, names: readonly string[]): Promise<void> {
    const { ready, unsettled, context } = this;
    const listed = new Set(names);
    for (const files of [ready, unsettled]) for (const name of files.keys()) if (!listed.has(name)) files.delete(name);
    // A worker waits only for a file that it sees for the first time, and not while it has a backlog.
    let awaited = context.runsOnce ? names : ready.size > 0 ? [] : names.filter((name) => !unsettled.has(name));
    await this.look(
      folder,
      names.filter((name) => !ready.has(name)),
    );
    const deadline = performance.now() + MAX_WAIT;
    do {
      awaited = awaited.filter((name) => this.dueAt(name) <= deadline);
      if (awaited.length === 0) break;
      const due = awaited.reduce((latest, name) => Math.max(latest, this.dueAt(name)), 0);
      await sleep(Math.max(0, due - performance.now()) + 2);
      await this.look(folder, awaited);
    } while (context.runsOnce);
    if (context.runsOnce) this.reportUnsettled();
  }

  /** Takes a file out of the queue. The next listing looks at it afresh. */
  withdraw(name: string): void {
    this.ready.delete(name);
  }

  /** Holds a cut-off file back until it changes. Returns false if nobody is likely to finish it. */
  awaitRest(name: string, stamp: Stamp): boolean {
    const age = Date.now() - stamp.modified;
    if (this.context.runsOnce || Math.abs(age) >= CUT_OFF_WAIT) return false;
    this.ready.delete(name);
    this.unsettled.set(name, { stamp, writtenAt: performance.now() - age, rest: CUT_OFF_WAIT });
    return true;
  }

  /** An empty file is never due, since its writer may only just have created it. */
  private dueAt(name: string): number {
    const sighting = this.unsettled.get(name);
    return sighting && sighting.stamp.size > 0 ? sighting.writtenAt + sighting.rest : Number.POSITIVE_INFINITY;
  }

  private async look(folder: string, names: readonly string[]): Promise<void> {
    const { ready, unsettled } = this;
    const settled: [string, Stamp][] = [];
    await mapInGroups(names, async (name) => {
      const lookedAt = performance.now();
      const stamp = await stampAt(join(folder, name));
      if (!stamp) return this.noteMissing(name);
      if (!isSameStamp(stamp, unsettled.get(name)?.stamp)) unsettled.set(name, await this.sight(folder, name, stamp));
      if (this.dueAt(name) <= lookedAt || (stamp.size > 0 && unsettled.get(name)?.rest === 0))
        settled.push([name, stamp]);
    });
    settled.sort(([name, stamp], [otherName, other]) => stamp.modified - other.modified || byName(name, otherName));
    for (const [name, stamp] of settled) {
      unsettled.delete(name);
      ready.set(name, stamp);
    }
  }

  /** A time in the future comes from another machine's clock, and counts as now. */
  private async sight(folder: string, name: string, stamp: Stamp): Promise<Sighting> {
    // A file that has changed since the last look is new, whatever its time says.
    const age = this.unsettled.has(name) ? 0 : Math.max(0, Date.now() - stamp.modified);
    const sighting = { stamp, writtenAt: performance.now() - age, rest: this.settleTime };
    if (stamp.size === 0 || age >= this.settleTime * MID_LINE_FACTOR) return sighting;
    const file = await OpenFile.open(folder, name);
    try {
      if (await file?.stopsInMidLine()) sighting.rest *= MID_LINE_FACTOR;
      return sighting;
    } finally {
      await file?.close();
    }
  }

  private noteMissing(name: string): void {
    this.unsettled.delete(name);
    if (!name.includes('\ufffd')) return;
    this.logOnce('warn', `the file ${name} is not taken, since its name is not UTF-8. Rename it`, { file: name });
  }

  private reportUnsettled(): void {
    const left = [...this.unsettled].filter(([, { stamp }]) => stamp.size > 0).map(([name]) => name);
    if (left.length === 0) return;
    const which = left.slice(0, 3).join(', ') + (left.length > 3 ? ` and ${left.length - 3} more` : '');
    this.context.log('warn', `left for the next run, since it has not rested for settleTime: ${which}`);
  }
}
