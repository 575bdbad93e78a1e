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

/** Its methods are called one at a time. After a RetryError any of them may be called again. */
export interface Source {
  readonly failOnDataLoss: boolean;
  /** Whether its options name an end, which only a `once` trigger can honour. */
  readonly bounded: boolean;
  /** Set if its configured start depends on when it is resolved, as `latest` does. */
  readonly startsMove?: boolean;
  /** Set if records come in files. Each file has this many offsets, and every position is a multiple of it. */
  readonly offsetsPerFile?: number;
  /** Why partitions would have known names but other identities, if not because a topic was recreated. */
  readonly whenReplaced?: string;
  /** Set if this worker shares the partitions with others. `list` gives them all, even so. */
  readonly group?: Group;
  list(): Promise<Partition[]>;
  /** The configured start or end of each partition, or the earliest offset that is still held. */
  resolve(which: 'start' | 'end' | 'earliest', partitions: readonly Partition[]): Promise<Positions>;
  /** The first offset at or after a time, or the partition's end if there is none. */
  atTime?(time: number, partitions: readonly Partition[]): Promise<Positions>;
  /** Where files come in: the end of those that have their numbers for good. The others get theirs when they are taken. */
  numberedEnd?(partition: Partition): number;
  /** Where files come in: the positions of the range's files that the last listing did not find. */
  missingFiles?(range: Range): number[];
  /**
   * Yields the ranges' records, each partition's in order. It shares `maxBytes` fairly among the partitions and
   * stops short when that is spent, but gives each at least one record. It fetches only when asked for more.
   */
  read(ranges: readonly Range[], maxBytes: number): AsyncIterable<RecordSet>;
  /** Called after `read` and before the commit. Throws if a partition was replaced while it was read. */
  confirm(ranges: readonly Range[]): Promise<void>;
  /** Told where the sink that is furthest behind has committed to, in the partitions that this worker serves. */
  reached?(positions: Positions): Promise<void>;
  close(): Promise<void>;
}

export interface SourceContext extends PartContext {
  /** Whether it is listed once, so that what is not ready by then is left for the next run. */
  readonly runsOnce: boolean;
  /** The format's way of cutting files into records. It throws a ConfigError if the format has none. */
  readonly split: Split;
  /** A document in the checkpoint store. */
  checkpoint(key: string): VersionedDocument;
}

export const defineSource = definer<Source, SourceContext>();
