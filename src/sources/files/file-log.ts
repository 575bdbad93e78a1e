// The numbered list of the files that were taken. New entries go into a small head, which decides their numbers by
// compare-and-swap. From there they move to segments: first into the segment, then out of the head, so that a reader
// who begins with the head misses none. A crash in between leaves an entry in two places, which does no harm.
import { randomBytes } from 'node:crypto';
import { ConflictError, WeirError } from '../../base/errors.js';
import type { SourceContext } from '../../contracts/source.js';
import { StoredState } from '../../storage/stored-state.js';
import {
  type Entry,
  FORMAT_VERSION,
  fromColumns,
  type Head,
  headShape,
  type Segment,
  segmentShape,
  toColumns,
} from './log-format.js';
import { NameIndex } from './name-index.js';

const HEAD_ENTRIES = 128;
const SEGMENT_ENTRIES = 4096;

/** Gives the entry as it should be from now on, or undefined to drop it. */
export type Amendment = (entry: Entry) => Entry | undefined;

export class FileLog {
  private readonly state: StoredState<Head>;
  private head = emptyHead('');
  private inHead: readonly Entry[] = [];
  private segments: { revision: number; entries: readonly Entry[] }[] = [];
  private readonly byName = new NameIndex();
  private readonly byNumber = new Map<number, Entry>();

  constructor(private readonly checkpoint: SourceContext['checkpoint']) {
    this.state = new StoredState(checkpoint('files'), headShape, FORMAT_VERSION);
  }

  get id(): string {
    return this.head.id;
  }

  /** The number that the next file will get. */
  get count(): number {
    return this.head.count;
  }

  /** The folder from which the last file was taken. */
  get folder(): string | undefined {
    return this.head.folder;
  }

  /** Where the last `once` run left off checking for changed files. */
  get checked(): number {
    return this.head.checked;
  }

  get size(): number {
    return this.byNumber.size;
  }

  named(name: string): Entry | undefined {
    return this.byName.get(name);
  }

  numbered(number: number): Entry | undefined {
    return this.byNumber.get(number);
  }

  /** In no particular order, but in the same one for as long as the log stays the same. */
  entries(): Entry[] {
    return [...this.byNumber.values()];
  }

  /** Catches up with other processes, reading only the segments that have changed. It starts a log if there is none. */
  async refresh(): Promise<void> {
    await this.adopt(await this.state.update((head) => head ?? emptyHead(randomBytes(8).toString('hex'))));
  }

  /** The entries must be numbered from `count` on. Throws a ConflictError if another process gave those numbers out. */
  async append(entries: readonly Entry[], folder: string): Promise<void> {
    if (entries.length === 0) return;
    await this.changeHead((head) => {
      if (head.count !== entries[0].number) throw new ConflictError('another process has taken files meanwhile');
      const files = toColumns(fromColumns(head.files).concat(entries));
      return { ...head, count: head.count + entries.length, folder, files };
    });
    if (this.inHead.length >= HEAD_ENTRIES) await this.emptyHeadIntoSegments();
  }

  /** Rewrites only the documents that hold these numbers. */
  async amend(amendments: ReadonlyMap<number, Amendment>): Promise<void> {
    if (amendments.size === 0) return;
    const holdsAny = (entries: readonly Entry[]) => entries.some(({ number }) => amendments.has(number));
    const amended = (entries: readonly Entry[]): Entry[] =>
      entries.flatMap((entry) => (amendments.get(entry.number) ?? (() => entry))(entry) ?? []);
    const slots = this.segments.flatMap(({ entries }, slot) => (holdsAny(entries) ? [slot] : []));
    for (const slot of slots) await this.changeSegment(slot, amended);
    await this.changeHead((head) => ({ ...revised(head, slots), files: toColumns(amended(fromColumns(head.files))) }));
  }

  async setChecked(checked: number): Promise<void> {
    await this.changeHead((head) => ({ ...head, checked }));
  }

  /** Room that pruning has made is used again, so there are only as many segments as were ever needed at once. */
  private async emptyHeadIntoSegments(): Promise<void> {
    const moving = this.inHead;
    const slots: number[] = [];
    for (let slot = 0, moved = 0; moved < moving.length; slot++) {
      const room = SEGMENT_ENTRIES - (this.segments[slot]?.entries.length ?? 0);
      if (room < HEAD_ENTRIES) continue;
      const added = moving.slice(moved, (moved += room));
      await this.changeSegment(slot, (entries) => [
        ...new Map(added.concat(entries).map((entry) => [entry.number, entry])).values(),
      ]);
      slots.push(slot);
    }
    const moved = new Set(moving.map(({ number }) => number));
    await this.changeHead((head) => ({
      ...revised(head, slots),
      files: toColumns(fromColumns(head.files).filter(({ number }) => !moved.has(number))),
    }));
  }

  private async changeHead(change: (head: Head) => Head): Promise<void> {
    const changed = await this.state.update((head) => {
      if (head?.id !== this.id) throw new ConflictError(`${this.state.location} was removed or replaced`);
      return change(head);
    });
    await this.adopt(changed);
  }

  private async changeSegment(slot: number, change: (entries: readonly Entry[]) => Entry[]): Promise<void> {
    const { id } = this;
    await this.segment(slot).update((stored) => ({
      id,
      files: toColumns(change(stored?.id === id ? fromColumns(stored.files) : [])),
    }));
  }

  private segment(slot: number): StoredState<Segment> {
    return new StoredState(this.checkpoint(`files ${slot}`), segmentShape, FORMAT_VERSION);
  }

  /** Changes nothing unless all could be read. */
  private async adopt(head: Head): Promise<void> {
    const known = head.id === this.id ? this.segments : [];
    const segments: typeof known = [];
    for (const [slot, revision] of head.segments.entries())
      segments.push(
        known[slot]?.revision === revision ? known[slot] : { revision, entries: await this.load(slot, head) },
      );
    const inHead = fromColumns(head.files);
    for (const entry of this.inHead) this.unindex(entry);
    for (const [slot, old] of this.segments.entries())
      if (old !== segments[slot]) for (const entry of old.entries) this.unindex(entry);
    const changed = segments.filter((segment, slot) => segment !== this.segments[slot]);
    for (const { entries } of [...changed, { entries: inHead }]) for (const entry of entries) this.index(entry);
    // An entry that stood in two places may have left one of them. This is rare enough to look at all again.
    if (segments.reduce((sum, { entries }) => sum + entries.length, inHead.length) !== this.byNumber.size)
      for (const { entries } of segments) for (const entry of entries) this.index(entry);
    this.head = head;
    this.inHead = inHead;
    this.segments = segments;
  }

  private async load(slot: number, { id }: Head): Promise<Entry[]> {
    const segment = this.segment(slot);
    const stored = await segment.read();
    if (stored?.id === id) return fromColumns(stored.files);
    throw new WeirError(
      `${segment.location} is missing from the checkpoint. Restore it from a backup: without it, files would be taken again.`,
    );
  }

  private index(entry: Entry): void {
    this.byNumber.set(entry.number, entry);
    this.byName.add(entry);
  }

  private unindex(entry: Entry): void {
    if (this.byNumber.get(entry.number) === entry) this.byNumber.delete(entry.number);
    this.byName.remove(entry);
  }
}

function emptyHead(id: string): Head {
  return { id, count: 0, checked: 0, segments: [], files: toColumns([]) };
}

function revised(head: Head, slots: readonly number[]): Head {
  const segments = [...head.segments];
  for (const slot of slots) segments[slot] = (segments[slot] ?? 0) + 1;
  return { ...head, segments };
}
