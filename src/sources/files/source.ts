// A file gets its number only in `confirm`, after the whole file has been read and just before the first commit. Until
// then nothing is stored about the file, so it can be mended, replaced or removed. Afterwards it must not change.
import { join } from 'node:path';
import { ConfigError, RetryError, WeirError } from '../../base/errors.js';
import { mapInGroups } from '../../base/lists.js';
import { type Logger, withoutRepeats } from '../../base/log.js';
import { onDataLoss } from '../../contracts/losses.js';
import {
  type Partition,
  type Positions,
  partitionId,
  partitionIdentity,
  partitionName,
  type Range,
  type RecordSet,
  type Source,
  type SourceContext,
} from '../../contracts/source.js';
import { CutOffError } from '../../formats/file-errors.js';
import { Arrivals } from './arrivals.js';
import { isSameStamp, readingError, stampAt, statusAt } from './disk.js';
import { FileLog } from './file-log.js';
import { FILE, OFFSETS_PER_FILE } from './file-unit.js';
import { type Listing, listFiles, nameWithin } from './listing.js';
import { blankEntry, type Entry } from './log-format.js';
import { changedWhileRead, OpenFile } from './open-file.js';
import type { FilesOptions } from './options.js';
import { endOfFile, lostFile, recordSets, type Slot } from './record-sets.js';
import { Upkeep } from './upkeep.js';

/** A partition ends at offset 2^52, so that every position is a safe integer. */
const FILES_PER_PARTITION = 2 ** 21;

export class FilesSource implements Source {
  readonly failOnDataLoss: boolean;
  readonly bounded = false;
  readonly unit = FILE;
  /** A listing may wait for new files to stop changing. */
  readonly listsSlowly = true;
  readonly whenReplaced =
    'the checkpoint with the list of the files that were taken is lost, or this is another one. Restore it: without it, every file that is still there would be taken again, and its rows repeated';
  private readonly files: FileLog;
  private readonly arrivals: Arrivals;
  private readonly upkeep: Upkeep;
  private readonly logOnce: Logger;
  private folder = '';
  /** What the last `read` would add to the log. */
  private taken: Entry[] = [];

  constructor(
    private readonly options: FilesOptions,
    private readonly context: SourceContext,
    private readonly filesPerPartition = FILES_PER_PARTITION,
  ) {
    this.failOnDataLoss = options.failOnDataLoss;
    this.logOnce = withoutRepeats(context.log);
    this.files = new FileLog((key) => context.checkpoint(key));
    this.arrivals = new Arrivals(options.settleTime, context);
    this.upkeep = new Upkeep(this.files, options.forgetAfter, context);
  }

  async list(): Promise<Partition[]> {
    const { files, arrivals, filesPerPartition } = this;
    await files.refresh();
    const known: Entry[] = [];
    const listing = await listFiles(this.options.path, this.context, (name) => {
      const entry = files.named(name);
      if (entry) known.push(entry);
      return entry !== undefined;
    });
    this.check(listing, known.length);
    this.folder = listing.folder;
    await this.upkeep.afterListing(this.folder, known, listing.fresh.length);
    await arrivals.update(this.folder, listing.fresh);

    // Numbers are given in order, so only one partition can have files waiting. A run that lists once skips the rest
    // of a partition that is too small for them.
    const room = (): number => filesPerPartition - (files.count % filesPerPartition);
    if (this.context.runsOnce && arrivals.ready.size > room() && room() < filesPerPartition)
      await files.append(blanks(files.count, room()), this.folder);
    const end = files.count + Math.min(arrivals.ready.size, room());
    return Array.from({ length: Math.max(1, Math.ceil(end / filesPerPartition)) }, (_, partition) => ({
      id: partitionId(`files/${partition}`, files.id),
      end: Math.min(filesPerPartition, end - partition * filesPerPartition) * OFFSETS_PER_FILE,
    }));
  }

  async resolve(which: 'start' | 'end' | 'earliest', partitions: readonly Partition[]): Promise<Positions> {
    const earliest = ({ id, end }: Partition): number => {
      const first = this.numberAt(id, 0);
      return Math.min(end, (this.upkeep.earliest(first) - first) * OFFSETS_PER_FILE);
    };
    const positionOf = { start: () => 0, end: ({ end }: Partition) => end, earliest }[which];
    return new Map(partitions.map((partition) => [partition.id, positionOf(partition)]));
  }

  stableEnd({ id, end }: Partition): number {
    return Math.min(end, Math.max(0, this.files.count - this.numberAt(id, 0)) * OFFSETS_PER_FILE);
  }

  missing({ partition, from, until }: Range): number[] {
    const [first, end] = [from, until].map((position) => this.numberAt(partition, position));
    return this.upkeep.missing(first, end).map((number) => from + (number - first) * OFFSETS_PER_FILE);
  }

  async *read(ranges: readonly Range[], maxBytes: number): AsyncIterable<RecordSet> {
    const { files } = this;
    await files.refresh();
    this.taken = [];
    let bytes = 0;
    for (const { partition, from, until } of ranges) {
      if (partitionIdentity(partition) !== files.id) throw new RetryError('the checkpoint was removed or replaced');
      const queue = this.waiting(this.numberAt(partition, from) - files.count);
      for (let base = from; base < until && bytes < maxBytes; base += OFFSETS_PER_FILE) {
        const slot = { partition, partitionNumber: partitionNumber(partition), base };
        const number = this.numberAt(partition, base);
        for await (const records of number < files.count ? this.reread(slot, number) : this.take(slot, number, queue)) {
          bytes += records.bytes.length;
          yield records;
        }
      }
    }
  }

  async confirm(): Promise<void> {
    const named = this.taken.filter(({ name }) => name !== '');
    const stamps = await mapInGroups(named, ({ name }) => stampAt(join(this.folder, name)));
    const changed = named.filter((entry, at) => !isSameStamp(entry, stamps[at]));
    for (const { name } of changed) this.arrivals.withdraw(name);
    if (changed.length > 0) throw changedWhileRead(changed[0].name);
    await this.files.append([...this.gapBefore(this.taken[0]?.number ?? 0), ...this.taken], this.folder);
    for (const { name } of named) this.arrivals.withdraw(name);
    this.taken = [];
  }

  async reached(positions: Positions): Promise<void> {
    const passed = new Map([...positions].map(([id, position]) => [partitionNumber(id), this.numberAt(id, position)]));
    try {
      await this.upkeep.prune(
        this.folder,
        (number) => number < (passed.get(Math.floor(number / this.filesPerPartition)) ?? 0),
      );
    } catch (error) {
      // The batch is committed, and a later one prunes.
      if (!(error instanceof RetryError)) throw error;
    }
  }

  async close(): Promise<void> {}

  /** The waiting files from the index `first` on, less the files that another process has taken. */
  private *waiting(first: number): Iterator<string> {
    let place = 0;
    for (const name of this.arrivals.ready.keys()) if (!this.files.named(name) && place++ >= first) yield name;
  }

  /** Reads the next file of the queue that is still as it was listed. If none is left, the number stays blank. */
  private async *take(slot: Slot, number: number, queue: Iterator<string>): AsyncIterable<RecordSet> {
    const { arrivals } = this;
    let entry = blankEntry(number);
    while (entry.name === '') {
      const { done, value: name } = queue.next();
      if (done) break;
      const file = await OpenFile.open(this.folder, name);
      try {
        if (file && isSameStamp(file.stamp, arrivals.ready.get(name))) {
          yield* this.records(file, slot, file.stamp.modified);
          entry = { ...entry, name, ...file.stamp, checksum: await file.checksum() };
        } else {
          arrivals.withdraw(name);
          if (file && this.context.runsOnce)
            this.context.log('warn', `left for the next run, since it has just changed: ${name}`);
        }
      } catch (error) {
        if (!(error instanceof CutOffError && file && arrivals.awaitRest(name, file.stamp))) throw error;
        throw new RetryError(`the file ${name} is cut off, so it waits for its writer while the others go on`);
      } finally {
        await file?.close();
      }
    }
    this.taken.push(entry);
    yield endOfFile(slot);
  }

  /** Reads a numbered file for a sink that lags. That sink must get the very records that the others got. */
  private async *reread(slot: Slot, number: number): AsyncIterable<RecordSet> {
    const entry = this.files.numbered(number);
    if (entry?.name === '') return yield endOfFile(slot);
    const file = entry && (await OpenFile.open(this.folder, entry.name));
    try {
      if (file) file.length = Math.min(file.length, entry.size);
      if (
        file?.length === entry?.size &&
        file &&
        (isSameStamp(file.stamp, entry) || (await file.checksum()) === entry.checksum)
      ) {
        yield* this.records(file, slot, entry.modified);
        return yield endOfFile(slot);
      }
    } finally {
      await file?.close();
    }
    if (!(await statusAt(this.folder))) throw new RetryError(`the folder ${this.folder} is missing`);
    yield lostFile(slot, entry?.name);
  }

  /** An error in a file that changed while it was read is dropped, since the finished file may be sound. */
  private async *records(file: OpenFile, slot: Slot, modified: number): AsyncIterable<RecordSet> {
    try {
      yield* recordSets(this.context.split(file), slot, file.name, modified);
    } catch (error) {
      if (!(await file.hasChanged())) throw readingError(join(this.folder, file.name), error);
    }
    if (!(await file.hasChanged())) return;
    this.arrivals.withdraw(file.name);
    throw changedWhileRead(file.name);
  }

  /** A sink can be ahead of the log only if the checkpoint was put back from an older copy. */
  private gapBefore(number: number): Entry[] {
    const { count } = this.files;
    if (number <= count) return [];
    const problem = `a sink has taken ${number} files, but the checkpoint lists only ${count}, so it is an older copy. Files that it does not list would be taken again, and their rows repeated`;
    onDataLoss(this, this.context.log)(problem);
    return blanks(count, number - count);
  }

  private check({ folder, exists, fresh, unentered }: Listing, known: number): void {
    const { path } = this.options;
    if (!exists && this.context.runsOnce) throw new WeirError(`${folder} does not exist. Check source.path.`);
    if (!exists) this.logOnce('warn', `${folder} does not exist; waiting for it`);
    else if (unentered !== undefined && this.folder === '')
      this.logOnce('info', `subfolders of ${path}, such as ${unentered}, are not read unless the path ends in /**`);
    else if (known + fresh.length === 0 && this.folder === '') this.logOnce('info', `there are no files at ${path}`);

    const before = this.files.folder;
    if (before === undefined || before === folder) return;
    const renamed = fresh.find((name) => this.files.named(nameWithin(before, join(folder, name)) ?? '')?.name);
    if (renamed === undefined) return;
    throw new ConfigError(
      `files were named from ${before} and would now be named from ${folder}, so ${renamed} would be taken again. Write source.path so that its first wildcard comes right after the former folder.`,
    );
  }

  private numberAt(partition: string, position: number): number {
    return partitionNumber(partition) * this.filesPerPartition + position / OFFSETS_PER_FILE;
  }
}

function partitionNumber(id: string): number {
  return Number(partitionName(id).slice('files/'.length));
}

function blanks(first: number, count: number): Entry[] {
  return Array.from({ length: count }, (_, index) => blankEntry(first + index));
}
