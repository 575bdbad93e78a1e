// Tells garbage in a topic from a wrong setting. One record cannot show which it is, but a batch can: garbage is
// rare and lies among readable records, while a wrong setting fails them all in the same way. The verdict comes
// after the batch's last chunk and so before its commit, which takes the dead letters with it.
import { WeirError } from '../../base/errors.js';
import type { Decoder } from '../../contracts/format.js';
import { type RecordSet, SPAN } from '../../contracts/source.js';
import type { Schema } from '../../types/data-types.js';
import { RowDecoder, type RowReader, type RowReaderFactory } from '../row-decoder.js';
import { BadValue } from '../values/bad-value.js';
import type { TimeOptions } from '../values/options.js';

/** How many malformed records stop a topic with no readable record yet: with the same fault, and in all. */
const AT_FIRST = { alike: 2, all: 10 };
/** The same limits, once the topic has had a readable record. */
const LATER = { alike: 100, all: 100 };
/** A wrong schema reads some records by chance. This many malformed ones stop a batch if they are the majority. */
const FLOOD = 1000;
const MAX_FAULTS = 10_000;

export interface Fault {
  /** The same for all records that fail in the same way. */
  readonly key: string;
  /** The setting to check, as a sentence without its full stop. */
  readonly remedy: string;
  /** Set if many such are no garbage even among readable records, as when they name one schema that cannot be had. */
  readonly countsAmongReadable?: boolean;
}

/** The record as a whole is not of the format, so no column is to blame. */
export class MalformedRecord extends BadValue {
  constructor(
    reason: string,
    readonly fault: Fault,
  ) {
    super(reason);
  }

  override within(): this {
    return this;
  }
}

/** A RowReader that knows records by their index. Any BadValue but a MalformedRecord shows that the record is of the format. */
export interface IndexedReader {
  enter?(records: RecordSet): Promise<void>;
  read(records: RecordSet, index: number, row: number): void;
}

/** One topic's malformed records since the last batch in which it had a readable record. */
class ErrorCounts {
  wasRead = false;
  /** These two count the records of this batch. */
  readable = 0;
  malformed = 0;
  /** Records are kept by partition and offset, so that a retried batch counts none twice. */
  readonly groups = new Map<string, { first: MalformedRecord; origins: Set<string> }>();

  add(malformed: MalformedRecord, origin: string): void {
    const { key } = malformed.fault;
    this.malformed++;
    const group = this.groups.get(key) ?? { first: malformed, origins: new Set() };
    if (this.groups.size < MAX_FAULTS) this.groups.set(key, group);
    if (group.origins.size < LATER.all) group.origins.add(origin);
  }

  check(topic: string): void {
    const isRead = this.readable > 0 && (this.malformed < FLOOD || this.malformed <= this.readable);
    const groups = [...this.groups.values()]
      .filter(({ first }) => !isRead || first.fault.countsAmongReadable)
      .sort((a, b) => b.origins.size - a.origins.size);
    this.wasRead ||= isRead;
    const limits = this.wasRead ? LATER : AT_FIRST;
    const all = isRead ? 0 : groups.reduce((sum, { origins }) => sum + origins.size, 0);
    if (groups[0]?.origins.size >= limits.alike || all >= limits.all) throw wrongSetting(topic, groups[0].first);
    if (isRead) this.groups.clear();
  }
}

export function wrongSetting(topic: string, { message, fault }: MalformedRecord): WeirError {
  return new WeirError(
    `records of topic ${topic} cannot be read, and a wrong setting is likelier than garbage: ${message}. ` +
      `${fault.remedy}. Nothing of the batch was committed. If they are garbage, set guard: false in the format.`,
  );
}

/** A RowDecoder that counts malformed records, and with `guard` on, throws after a batch that has too many. */
export function guardedDecoder(
  schema: Schema,
  options: TimeOptions & { readonly guard: boolean },
  createReader: (...args: Parameters<RowReaderFactory>) => IndexedReader,
): Decoder {
  const byTopic = new Map<string, ErrorCounts>();
  const rows = new RowDecoder(schema, options, (...args) => countingReader(createReader(...args), byTopic));
  return {
    async *decode(source) {
      for (const counts of byTopic.values()) counts.readable = counts.malformed = 0;
      yield* rows.decode(source);
      if (options.guard) for (const [topic, counts] of byTopic) counts.check(topic);
    },
  };
}

function countingReader(inner: IndexedReader, byTopic: Map<string, ErrorCounts>): RowReader {
  let records: RecordSet;
  let counts: ErrorCounts;
  let index = 0;
  return {
    enter(entered) {
      records = entered;
      index = 0;
      counts = byTopic.get(records.topic) ?? new ErrorCounts();
      byTopic.set(records.topic, counts);
      return inner.enter?.(records);
    },
    read(_bytes, start, _end, row) {
      while (records.spans[index * SPAN.size + SPAN.valueStart] !== start) index++;
      try {
        inner.read(records, index, row);
        counts.readable++;
      } catch (error) {
        if (error instanceof MalformedRecord) counts.add(error, `${records.partition} ${records.offsets[index]}`);
        else if (error instanceof BadValue) counts.readable++;
        throw error;
      }
    },
  };
}
