import type { SchedulerLike } from 'rxjs';
import type { CheckpointStore } from '../contracts/checkpoint.js';
import type { DeadLetterStore } from '../contracts/dead-letters.js';
import type { Decoder, Format } from '../contracts/format.js';
import type { Sink } from '../contracts/sink.js';
import { partitionName, type Positions, type Range, type Source } from '../contracts/source.js';
import { ConfigError, WeirError } from '../errors.js';
import type { Logger } from '../log.js';
import type { Schema } from '../types/data-types.js';
import { formatSchema } from '../types/ddl.js';
import { Backoff } from './backoff.js';
import { Batch } from './batch.js';
import { Checkpoint } from './checkpoint.js';
import { DeadLetters } from './dead-letters.js';
import { Lane } from './lane.js';
import type { RetryOptions, Trigger } from './options.js';
import { groupLanes, type Plan, planBatch } from './planner.js';
import { LossNotices, type Progress, type ProgressRange } from './progress.js';
import { SourceWatch } from './source-watch.js';

const DEFAULT_MAX_RECORDS = 2_000_000;
const DEFAULT_MAX_FILES = 10_000;
const DEFAULT_MAX_BYTES = 256 * 2 ** 20;
const ONCE_PATIENCE = { atStart: 5000, later: 300_000 };

/** A pipeline's parts, made but not yet connected. */
export interface Assembly {
  readonly name: string;
  readonly schema: Schema;
  readonly source: Source;
  readonly format: Format;
  readonly decoder: Decoder;
  readonly sinks: readonly { readonly name: string; readonly sink: Sink }[];
  readonly checkpoints: CheckpointStore;
  readonly deadLetters: DeadLetterStore | undefined;
  readonly trigger: Trigger;
  readonly retry: RetryOptions;
}

export interface EngineHost {
  readonly scheduler: SchedulerLike;
  readonly log: Logger;
  isStopping(): boolean;
  report(progress: Progress): void;
}

/** Does a pipeline's work one round at a time: look at the source, settle the sinks, and run a batch for each group. */
export class Engine {
  /** Where the sinks are headed: the source's ends at the last tick. Undefined until a tick has been served. */
  target: Positions | undefined;
  private readonly lanes: readonly Lane[];
  private readonly watch: SourceWatch;
  private readonly checkpoint: Checkpoint;
  private readonly deadLetters: DeadLetters | undefined;
  private readonly notices: LossNotices;
  /** For all that is not one sink's own trouble: the source, the checkpoint and the dead letters. */
  private readonly backoff: Backoff;
  private mustList = true;
  private mustAdopt = true;
  private hasStarted = false;
  private batches = 0;

  constructor(
    private readonly parts: Assembly,
    private readonly host: EngineHost,
  ) {
    const { name: pipeline, source } = parts;
    const { scheduler, log } = host;
    const policy = { ...parts.retry, scheduler, log, patience: () => this.patience() };
    const setting = { pipeline, schema: formatSchema(parts.schema), source, log, dataLoss: this.dataLoss };
    this.backoff = new Backoff(policy);
    this.lanes = parts.sinks.map(({ name, sink }) => new Lane(name, sink, policy));
    this.watch = new SourceWatch(source, this.dataLoss);
    this.checkpoint = new Checkpoint(parts.checkpoints.document('pipeline'), setting);
    this.deadLetters = parts.deadLetters && new DeadLetters(parts.deadLetters);
    this.notices = new LossNotices(log);
  }

  /** See `Round`. */
  async round(ticked: boolean): Promise<number> {
    if (ticked) {
      this.target = undefined;
      this.mustList = true;
      for (const lane of this.lanes) lane.hasHadTurn = false;
    }
    if (!this.backoff.isDue) return this.backoff.retryAt;
    try {
      const target = await this.prepare();
      if (target) await this.runBatches(target);
      this.backoff.succeeded();
      const waiting = this.lanes.filter((lane) => !lane.isSettled || (target && this.wantsBatch(lane, target)));
      return Math.min(...waiting.map((lane) => lane.backoff.retryAt));
    } catch (error) {
      this.mustList = true;
      this.backoff.failed(error);
      return this.backoff.retryAt;
    }
  }

  /** Whether every sink has committed up to these positions, in the partitions that still exist. */
  hasReached(positions: Positions): boolean {
    return this.lanes.every((lane) => lane.isSettled && !lane.isBehind(this.stillListed(positions)));
  }

  async close(): Promise<void> {
    const { source, format, sinks, deadLetters, checkpoints } = this.parts;
    await Promise.allSettled([
      source.close(),
      format.close?.(),
      deadLetters?.close(),
      ...sinks.map(({ sink }) => sink.close()),
    ]);
    await checkpoints.close();
  }

  /** Gives the target, or undefined while start-up still waits for a sink. */
  private async prepare(): Promise<Positions | undefined> {
    const { lanes, watch, parts } = this;
    if (this.mustList && (await watch.refresh())) {
      this.mustAdopt = true;
      for (const lane of lanes) lane.isSettled = false;
    }
    this.mustList = false;
    for (const lane of lanes) {
      if (!lane.isSettled && lane.backoff.isDue) await lane.settle(parts.schema, watch.ids, this.deadLetters);
    }
    // Starts are chosen in the light of every sink's positions, in case the checkpoint was lost.
    if (!this.hasStarted && lanes.some((lane) => !lane.isSettled)) return undefined;
    if (!this.hasStarted) refuseSharedDestinations(lanes);
    if (this.mustAdopt) await this.checkpoint.adopt(watch.partitions, lanes);
    this.mustAdopt = false;
    watch.check(lanes);
    this.target ??= await parts.source.resolve('end', watch.partitions);
    const target = this.stillListed(this.target);
    for (const lane of lanes) {
      if (lane.isSettled && !(this.hasStarted && lane.isBehind(target))) lane.backoff.succeeded();
    }
    this.hasStarted = true;
    return target;
  }

  private async runBatches(target: Positions): Promise<void> {
    const { maxRecords = DEFAULT_MAX_RECORDS, maxFiles = DEFAULT_MAX_FILES } = this.parts.trigger;
    const { offsetsPerFile } = this.parts.source;
    const size = offsetsPerFile ? { steps: maxFiles, stride: offsetsPerFile } : { steps: maxRecords, stride: 1 };
    const ready = this.lanes.filter((lane) => lane.isSettled && this.wantsBatch(lane, target));
    const groups = groupLanes(ready, this.watch.ids);
    for (const group of groups) {
      if (this.host.isStopping()) return;
      const ahead = this.lanes.filter((lane) => lane.isSettled);
      await this.runBatch(planBatch(group, ahead, target, size, Math.floor(this.batches / groups.length)));
    }
  }

  private async runBatch(plan: Plan): Promise<void> {
    const { name: pipeline, source, decoder, trigger } = this.parts;
    const stride = source.offsetsPerFile ?? 1;
    const { host, watch } = this;
    const startedAt = host.scheduler.now();
    const batch = new Batch(plan, {
      source,
      decoder,
      maxRecords: trigger.maxRecords ?? DEFAULT_MAX_RECORDS,
      letters: this.deadLetters?.forBatch(),
      maxBytes: trigger.maxBytes ?? DEFAULT_MAX_BYTES,
      partitions: watch.ids,
      isStopping: () => host.isStopping(),
      dataLoss: this.dataLoss,
    });
    const committed = await batch.run();
    if (committed.length === 0) return;
    for (const { lane } of committed) await this.deadLetters?.release(lane, lane.committed);
    const lagOf = (lane: Lane) =>
      watch.partitions.reduce((sum, { id, end }) => sum + Math.max(0, end - lane.position(id)) / stride, 0);
    await source.reached?.(
      new Map(watch.ids.map((id) => [id, Math.min(...this.lanes.map((lane) => lane.position(id)))])),
    );
    this.notices.add(batch.losses);
    host.report({
      pipeline,
      batch: ++this.batches,
      timestamp: new Date(startedAt).toISOString(),
      durationMs: host.scheduler.now() - startedAt,
      ranges: named(batch.ranges, stride),
      gaps: named(batch.gaps, stride),
      records: batch.records,
      bytes: batch.bytes,
      tombstones: batch.losses.tombstones,
      extraFields: batch.losses.extraFields,
      truncatedTimestamps: batch.losses.fractionDigits,
      sinks: committed.map(({ lane, rows, deadLetters }) => ({ name: lane.name, rows, deadLetters, lag: lagOf(lane) })),
    });
  }

  /** As in Spark, a limit on an interval trigger is a limit on the rate: one batch for each tick. */
  private wantsBatch(lane: Lane, target: Positions): boolean {
    const { type, maxRecords, maxBytes, maxFiles } = this.parts.trigger;
    const isRateLimited = type === 'interval' && (maxRecords ?? maxBytes ?? maxFiles) !== undefined;
    return !(isRateLimited && lane.hasHadTurn) && lane.isBehind(target);
  }

  private stillListed(positions: Positions): Positions {
    const listed = new Set(this.watch.ids);
    return new Map([...positions].filter(([partition]) => listed.has(partition)));
  }

  private patience(): number {
    const { retry, trigger } = this.parts;
    const ofOnce = this.hasStarted ? ONCE_PATIENCE.later : ONCE_PATIENCE.atStart;
    return retry.giveUpAfter ?? (trigger.type === 'once' ? ofOnce : Number.POSITIVE_INFINITY);
  }

  private get dataLoss(): (problem: string) => void {
    return (problem) => {
      if (this.parts.source.failOnDataLoss)
        throw new WeirError(`${problem}. To accept that and go on, set failOnDataLoss: false.`);
      this.host.log('warn', `${problem}; going on, since failOnDataLoss is false`, { dataLoss: true });
    };
  }
}

/** Positions are kept with the destination, so two sinks there would each get only some of the batches. */
function refuseSharedDestinations(lanes: readonly Lane[]): void {
  for (const lane of lanes) {
    const destination = lane.description?.destination;
    const first = lanes.find((other) => other.description?.destination === destination);
    if (first !== lane)
      throw new ConfigError(
        `the sinks ${first?.name} and ${lane.name} both write to ${destination}. Give each a place of its own.`,
      );
  }
}

function named(ranges: readonly Range[], stride: number): ProgressRange[] {
  const all = ranges.map(({ partition, from, until }) => ({
    partition: partitionName(partition),
    from: from / stride,
    until: until / stride,
  }));
  return all.sort((a, b) => (a.partition < b.partition ? -1 : 1));
}
