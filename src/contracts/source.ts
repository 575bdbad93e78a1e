import type { VersionedDocument } from './checkpoint.js';
import type { FileSlice, Split } from './files.js';
import type { Group } from './group.js';
import { definer, type PartContext } from './part.js';

/** The next offset to read, by partition id. */
export type Positions = ReadonlyMap<string, number>;

export interface Partition {
  /** `name@identity`. Sinks store positions under it, so a recreated topic never inherits its namesake's. */
  readonly id: string;
  /** The offset after the last record that may be read now. */
  readonly end: number;
}

export function partitionId(name: string, identity: string): string {
  return `${name}@${identity}`;
}

export function partitionName(id: string): string {
  return id.slice(0, id.indexOf('@'));
}

/** Shared by all partitions of one topic, and by no others. */
export function partitionIdentity(id: string): string {
  return id.slice(id.indexOf('@') + 1);
}

/** The offsets from `from` up to but not including `until`. Some may hold no record. */
export interface Range {
  readonly partition: string;
  readonly from: number;
  readonly until: number;
}

/** The ranges between two sets of positions, less the empty ones. */
export function rangesBetween(from: Positions, until: Positions): Range[] {
  const all = [...until].map(([partition, end]) => ({ partition, from: from.get(partition) ?? end, until: end }));
  return all.filter((range) => range.until > range.from);
}

/** The layout of `RecordSet.spans`. A start of -1 stands for null. */
export const SPAN = { valueStart: 0, valueEnd: 1, keyStart: 2, keyEnd: 3, headers: 4, size: 5 } as const;

export type HeaderVisitor = (keyStart: number, keyEnd: number, valueStart: number, valueEnd: number) => void;

/** Records of one partition in offset order, left in the bytes in which they arrived. */
export interface RecordSet {
  readonly partition: string;
  readonly topic: string;
  readonly partitionNumber: number;
  /** At least one byte follows each value. A decoder may change it for a moment. */
  readonly bytes: Buffer;
  readonly count: number;
  readonly offsets: Float64Array;
  /** Milliseconds since 1970, or -1. */
  readonly timestamps: Float64Array;
  readonly spans: Int32Array;
  /** The partition's position once these records are consumed. */
  readonly position: number;
  /** Set on an empty set when the offsets from this one up to `position` were deleted before they were read. */
  readonly lostFrom?: number;
  /** Set if the source could not open these records, to say why. Each of them is then a bad record. */
  readonly unreadable?: string;
  /** Set if the records come from a file. */
  readonly file?: { readonly name: string } & Pick<FileSlice, 'lines' | 'layout'>;
  /** Set if a batch may not end here, since the rest of the file is yet to come. `position` then counts for nothing. */
  readonly isPartial?: boolean;
  forEachHeader(record: number, visit: HeaderVisitor): void;
}

export interface BatchLimits {
  readonly maxRecords: number;
  readonly maxFiles: number;
  readonly maxBytes: number;
}

export interface SampleLimits {
  readonly records: number;
  /** How many partitions, or files of a partition, a sample may be taken from. */
  readonly ranges: number;
}

/** What a source is planned, committed and counted in: single offsets, or whole files. No range splits a unit. */
export interface Unit {
  readonly name: 'offset' | 'file';
  /** Turns a number of offsets, or a position, into the units that people are shown. */
  fromOffsets(offsets: number): number;
  toOffsets(units: number): number;
  /** How many units one batch may be planned to span. */
  perBatch(limits: BatchLimits): number;
  /** Small parts of the ranges, none of which is empty. A sample reads each part from its start. */
  sample(ranges: readonly Range[], where: 'first' | 'last' | 'throughout', limits: SampleLimits): Range[];
  /** Words for a range that was deleted before it was read, with any remedy other than `failOnDataLoss: false`. */
  describeLoss(lost: Range, file: string | undefined): { readonly problem: string; readonly remedy?: string };
}

/** Its methods are called one at a time. After a RetryError any of them may be called again. */
export interface Source {
  readonly unit: Unit;
  readonly failOnDataLoss: boolean;
  /** Whether its options name an end, which only a `once` trigger can honour. */
  readonly bounded: boolean;
  /** Set if its configured start depends on when it is resolved, as `latest` does. */
  readonly startsMove?: boolean;
  /** Set if an offset without a record may once have held one, as after compaction. */
  readonly mayBeCompacted?: boolean;
  /** Set if `list` may take long although nothing is wrong, so that no time limit fits it. */
  readonly listsSlowly?: boolean;
  /** Why partitions would have known names but other identities, if not because a topic was recreated. */
  readonly whenReplaced?: string;
  /** Set if this worker shares the partitions with others. `list` gives them all, even so. */
  readonly group?: Group;
  list(): Promise<Partition[]>;
  /** The configured start or end of each partition, or the earliest offset that is still held. */
  resolve(which: 'start' | 'end' | 'earliest', partitions: readonly Partition[]): Promise<Positions>;
  /** The first offset at or after a time, or the partition's end if there is none. */
  atTime?(time: number, partitions: readonly Partition[]): Promise<Positions>;
  /** For a source whose records get their offsets only when a sink first commits them: the end of those that have. */
  stableEnd?(partition: Partition): number;
  /** For a source that can lose units from between others: the positions of those that the last listing lacked. */
  missing?(range: Range): number[];
  /**
   * Yields the ranges' records, each partition's in order. It shares `maxBytes` fairly among the partitions and
   * stops short when that is spent, but gives each at least one record. It fetches only when asked for more.
   */
  read(ranges: readonly Range[], maxBytes: number): AsyncIterable<RecordSet>;
  /** Called after `read` and before the commit. Throws if a partition was replaced while it was read. */
  confirm(ranges: readonly Range[]): Promise<void>;
  /** Takes the lowest position that any sink has committed, for each partition that is assigned to this worker. */
  reached?(positions: Positions): Promise<void>;
  close(): Promise<void>;
}

export interface SourceContext extends PartContext {
  /** Whether it is listed once, so that what is not ready by then is left for the next run. */
  readonly runsOnce: boolean;
  /** The format's way of cutting files into records. A source of files is refused if the format has none. */
  readonly split: Split;
  /** A document in the checkpoint store. */
  checkpoint(key: string): VersionedDocument;
}

export const defineSource = definer<Source, SourceContext>();
