// The order is what makes this sound beside a running worker: a sink's positions, then its rows, then its letters,
// then the source. Whatever lies before the positions must show, and whatever shows must be in the source by then.

import { ConfigError, WeirError } from '../../base/errors.js';
import { topicsOf } from '../../contracts/records.js';
import type { Sink } from '../../contracts/sink.js';
import type { Positions, Range, Source } from '../../contracts/source.js';
import { storedStarts } from '../../engine/checkpoint.js';
import { loadTransforms, makeSink, makeSource } from '../../pipeline/assemble.js';
import { chooseSinks } from '../../pipeline/choose-sinks.js';
import type { Loaded } from '../../pipeline/pipeline.js';
import { readOnly } from '../../pipeline/read-only.js';
import { chain } from '../../transforms/chain.js';
import { fieldNamed } from '../../transforms/chunks.js';
import type { Field, Schema } from '../../types/data-types.js';
import { LetterOffice } from '../dead-letters/queue.js';
import { Audit } from './audit.js';
import { ByKey } from './by-key.js';
import { ByOrigin } from './by-origin.js';
import { canBeKey } from './keys.js';
import type { Report, SinkReport } from './report.js';
import { Rereading } from './rereading.js';
import type { Table } from './table.js';

export interface VerifyOptions {
  readonly sink?: string;
  readonly key?: readonly string[];
}

type Readable = Sink & Required<Pick<Sink, 'read' | 'positions'>>;

export function verify(loaded: Loaded, options: VerifyOptions = {}): Promise<Report> {
  return LetterOffice.using(loaded, async (office) => {
    const { config, context } = office;
    const named = chooseSinks(config.sinks, options.sink);
    const schema = await office.schema();
    const stages = chain(await loadTransforms(config, context), schema);
    const key = options.key && keyFields(stages.schema, options.key);
    const closing: { close?(): Promise<void> }[] = [];
    // A files source lists once, since it keeps to the log as it was when it first tended it.
    const openSource = async () => {
      const made = await makeSource(config, context, readOnly(office.checkpoints), () => schema);
      closing.push(made.source, made.format);
      return made;
    };
    try {
      const first = (await openSource()).source;
      const verification = new Verification(office, first, stages.schema, key);
      for (const each of named) {
        const sink = await makeSink(each, context, readOnly(office.checkpoints));
        closing.push(sink);
        await verification.admit(each.name, sink);
      }
      const { source, format } = await openSource();
      const reports = await verification.compare(
        await Rereading.of(source, stages.after(format.decoder(schema, () => {}))),
      );
      const sinks = named.map(({ name }) => reports.get(name) as SinkReport);
      if (sinks.every(({ status }) => status === 'skipped'))
        throw new ConfigError(`the sink "${named[0].name}" keeps no table that could be read`);
      const ok = sinks.every(({ status }) => status === 'ok' || status === 'skipped');
      return { pipeline: config.name, ok, unit: source.offsetsPerFile ? 'file' : 'offset', sinks };
    } finally {
      await Promise.allSettled(closing.map(async (part) => part.close?.()));
    }
  });
}

class Verification {
  private readonly reports = new Map<string, SinkReport>();
  private readonly audits: { name: string; sink: Readable; audit: Audit }[] = [];

  constructor(
    private readonly office: LetterOffice,
    private readonly source: Source,
    /** Of the rows. */
    private readonly schema: Schema,
    private readonly key: readonly Field[] | undefined,
  ) {}

  /** Reads all that there is to know of one sink. */
  async admit(name: string, given: Sink): Promise<void> {
    if (!given.read || !given.positions)
      return void this.reports.set(name, {
        sink: name,
        status: 'skipped',
        reason: 'it keeps no table that could be read',
      });
    const sink = given as Readable;
    const { office } = this;
    await this.guarded(name, async () => {
      const passesDone = (await office.ledger(name).passes()).filter(({ isDone }) => isDone).length;
      const committed = await sink.positions();
      const table = await this.tableFor(name, sink, committed);
      const audit = new Audit(table, await this.rangesOf(name, committed), committed);
      await table.load(sink.read(this.schema));
      await audit.loadLetters(office, name, passesDone);
      this.audits.push({ name, sink, audit });
    });
  }

  /** Reads the source once for all sinks. */
  async compare(rereading: Rereading): Promise<ReadonlyMap<string, SinkReport>> {
    const audits = this.audits.map(({ audit }) => audit);
    const { partitions, removed } = rereading;
    const due = partitions.map(({ id }) => {
      const ranges = audits.flatMap(({ ranges }) => ranges.filter(({ partition }) => partition === id));
      return {
        partition: id,
        from: Math.min(...ranges.map(({ from }) => from)),
        until: Math.max(0, ...ranges.map(({ until }) => until)),
      };
    });
    for await (const chunk of rereading.chunks(due, (records) => audits.forEach((audit) => audit.meet(records))))
      for (const audit of audits) audit.check(chunk);

    for (const { name, sink, audit } of this.audits) {
      await this.guarded(name, async () => {
        const gone = rereading.removedFrom(audit.ranges);
        if (audit.table.wantsOutside) await this.excuse(audit, sink, rereading);
        const extent = {
          partitions,
          removed,
          unseen: rereading.unseen + formerOffsets(audit.committed, rereading),
          hasGaps: !this.source.offsetsPerFile,
        };
        const findings = await audit.finish(extent, () => sink.read(this.schema));
        findings.unchecked.removed = gone;
        const status = findings.missing + findings.repeated + findings.foreign > 0 ? 'differs' : 'ok';
        this.reports.set(name, { sink: name, status, ...findings });
      });
    }
    return this.reports;
  }

  /** Looks for the records of the rows that are left: first among the newer ones, then where a backfill reads. */
  private async excuse(audit: Audit, sink: Readable, rereading: Rereading): Promise<void> {
    const due = new Map(audit.ranges.map((range) => [range.partition, range]));
    // Files that no sink has committed may be anything, so they are not opened. Kafka's rows may show before their commit.
    const now = this.source.offsetsPerFile ? await sink.positions() : undefined;
    const after = rereading.partitions.map(({ id, end }) => ({
      partition: id,
      from: due.get(id)?.until ?? 0,
      until: now ? (now.get(id) ?? 0) : end,
    }));
    const before = audit.ranges.map(({ partition, from }) => ({ partition, from: 0, until: from }));
    for (const ranges of [after, before]) {
      for await (const chunk of rereading.chunks(ranges)) {
        audit.excuse(chunk);
        if (!audit.table.wantsOutside) return;
      }
    }
  }

  private async tableFor(name: string, sink: Sink, committed: Positions): Promise<Table> {
    const { schema } = this;
    const rewinding = await sink.rewinding?.(schema);
    const isKeyed =
      rewinding !== undefined && 'repeats' in rewinding && ['replaced', 'ignored'].includes(rewinding.repeats);
    if (this.key) return new ByKey(this.key, isKeyed);
    if (isKeyed)
      throw new ConfigError(`the sink ${name} keeps one row for each key. Name its table's key, as in --key id`);
    const [partition, offset, topic] = ['_partition', '_offset', '_topic'].map((column) =>
      schema.fields.find((field) => field.name === column),
    );
    const ids = committed.size > 0 ? [...committed.keys()] : (await this.source.list()).map(({ id }) => id);
    const topics = topicsOf(ids);
    if (!partition || !offset)
      throw new ConfigError(
        'the rows have no _partition and _offset to tell them apart by. Name a key, as in --key id',
      );
    if (!topic && topics.length > 1)
      throw new ConfigError('the rows come from several topics, and have no _topic. Name a key, as in --key id');
    return new ByOrigin(topic ? [partition, offset, topic] : [partition, offset], topics[0] ?? '');
  }

  private async rangesOf(name: string, committed: Positions): Promise<Range[]> {
    const { source, office } = this;
    const stored = await storedStarts(office.checkpoints.document('pipeline'), name);
    // Without its checkpoint, a pipeline is taken to have started where it would now.
    const starts = stored ?? (await source.resolve('start', await source.list()));
    return [...committed].map(([partition, until]) => ({
      partition,
      from: Math.min(until, starts.get(partition) ?? 0),
      until,
    }));
  }

  /** A sink that cannot be read does not keep the others from being checked. */
  private async guarded(name: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof WeirError) || error instanceof ConfigError) throw error;
      this.reports.set(name, { sink: name, status: 'failed', reason: error.message });
    }
  }
}

/** How many offsets a sink has taken from partitions that the source no longer has. */
function formerOffsets(committed: Positions, { partitions }: Rereading): number {
  const listed = new Set(partitions.map(({ id }) => id));
  return [...committed].reduce((sum, [id, position]) => (listed.has(id) ? sum : sum + position), 0);
}

function keyFields(schema: Schema, names: readonly string[]): Field[] {
  return names.map((name) => {
    const field = fieldNamed(schema.fields, name);
    if (!canBeKey(field.type))
      throw new ConfigError(`the column ${field.name} cannot be a key, since it is not of a simple type`);
    return field;
  });
}
