// To be sound beside a running worker, it reads in this order: a sink's positions, its rows, its dead letters, and
// the source. Every record before the positions then has its row or letter, and every row's record is in the source.
import { ConfigError, WeirError } from '../../base/errors.js';
import { topicsOf } from '../../contracts/records.js';
import type { ReadOnlySink } from '../../contracts/sink.js';
import type { Positions, Range, Source } from '../../contracts/source.js';
import { storedStarts } from '../../engine/checkpoint.js';
import { chooseSinks } from '../../pipeline/choose-sinks.js';
import type { Loaded } from '../../pipeline/load.js';
import { fieldNamed } from '../../transforms/chunks.js';
import type { Field, Schema } from '../../types/data-types.js';
import { DeadLetterQueue } from '../dead-letters/queue.js';
import { Audit } from './audit.js';
import { ByKey } from './by-key.js';
import { ByOrigin } from './by-origin.js';
import { canBeKey } from './keys.js';
import { Rereading } from './rereading.js';
import type { SinkResult, VerifyResult } from './result.js';
import type { RowIndex } from './row-index.js';

const NO_TABLE = 'keeps no table that could be read';

export interface VerifyOptions {
  readonly sink?: string;
  readonly key?: readonly string[];
}

type Readable = ReadOnlySink & Required<Pick<ReadOnlySink, 'read' | 'positions'>>;

export function verifyPipeline(loaded: Loaded, options: VerifyOptions = {}): Promise<VerifyResult> {
  return DeadLetterQueue.use(loaded, async (queue) => {
    const { view } = queue;
    const named = chooseSinks(view.config.sinks, options.sink);
    const schema = await view.schema();
    const stages = await view.transforms(schema);
    const key = options.key && keyFields(stages.schema, options.key);
    const verification = new Verification(queue, (await view.source(schema)).source, stages.schema, key);
    for (const each of named) await verification.load(each.name, await view.sink(each));

    const { source, format } = await view.source(schema);
    const decoder = stages.after(format.decoder(schema, () => {}));
    const results = await verification.compare(await Rereading.of(source, decoder));
    const sinks = named.map(({ name }) => results.get(name) as SinkResult);
    if (sinks.every(({ status }) => status === 'skipped'))
      throw new ConfigError(`the sink "${named[0].name}" ${NO_TABLE}`);
    const ok = sinks.every(({ status }) => status === 'ok' || status === 'skipped');
    return { pipeline: view.config.name, ok, unit: source.unit.name, sinks };
  });
}

class Verification {
  private readonly results = new Map<string, SinkResult>();
  private readonly audits: { name: string; sink: Readable; audit: Audit }[] = [];

  constructor(
    private readonly queue: DeadLetterQueue,
    private readonly source: Source,
    /** Of the rows. */
    private readonly schema: Schema,
    private readonly key: readonly Field[] | undefined,
  ) {}

  /** Reads one sink's positions, rows and dead letters. */
  async load(name: string, given: ReadOnlySink): Promise<void> {
    if (!given.read || !given.positions)
      return void this.results.set(name, { sink: name, status: 'skipped', reason: `it ${NO_TABLE}` });
    const sink = given as Readable;
    const { queue } = this;
    await this.guarded(name, async () => {
      const runsDone = (await queue.runs(name)).filter(({ isDone }) => isDone).length;
      const committed = await sink.positions();
      const table = await this.tableFor(name, sink, committed);
      const audit = new Audit(table, await this.rangesOf(name, committed), committed);
      await table.load(sink.read(this.schema));
      await audit.loadLetters(queue, name, runsDone);
      this.audits.push({ name, sink, audit });
    });
  }

  /** Reads the source once for all sinks. */
  async compare(rereading: Rereading): Promise<ReadonlyMap<string, SinkResult>> {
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
    for await (const chunk of rereading.chunks(due, (records) => audits.forEach((audit) => audit.onRecords(records))))
      for (const audit of audits) audit.check(chunk);

    for (const { name, sink, audit } of this.audits) {
      await this.guarded(name, async () => {
        const gone = rereading.removedFrom(audit.ranges);
        if (audit.table.wantsOutside) await this.matchOutside(audit, sink, rereading);
        const unseen = rereading.unseen + formerOffsets(audit.committed, rereading);
        const extent = { partitions, removed, unseen, hasGaps: this.source.mayBeCompacted === true };
        const comparison = await audit.finish(extent, () => sink.read(this.schema));
        comparison.unchecked.removed = gone;
        const status = comparison.missing + comparison.repeated + comparison.foreign > 0 ? 'differs' : 'ok';
        this.results.set(name, { sink: name, status, ...comparison });
      });
    }
    return this.results;
  }

  /** Looks for the records of the rows that are left: first among the newer ones, then where a backfill reads. */
  private async matchOutside(audit: Audit, sink: Readable, rereading: Rereading): Promise<void> {
    const due = new Map(audit.ranges.map((range) => [range.partition, range]));
    // Files that no sink has committed may be anything, so they are not opened. Kafka's rows may show before their commit.
    const now = this.source.stableEnd ? await sink.positions() : undefined;
    const after = rereading.partitions.map(({ id, end }) => ({
      partition: id,
      from: due.get(id)?.until ?? 0,
      until: now ? (now.get(id) ?? 0) : end,
    }));
    const before = audit.ranges.map(({ partition, from }) => ({ partition, from: 0, until: from }));
    for (const ranges of [after, before]) {
      for await (const chunk of rereading.chunks(ranges)) {
        audit.matchOutside(chunk);
        if (!audit.table.wantsOutside) return;
      }
    }
  }

  private async tableFor(name: string, sink: ReadOnlySink, committed: Positions): Promise<RowIndex> {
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
    const { source, queue } = this;
    const stored = await storedStarts(queue.view.checkpoints().document('pipeline'), name);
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
      this.results.set(name, { sink: name, status: 'failed', reason: error.message });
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
