// Where a pipeline stands, found without changing anything: what `check`, `status` and `seek` all begin with.

import { ConfigError, RetryError } from '../../base/errors.js';
import { duration } from '../../base/options.js';
import { counted, some } from '../../base/words.js';
import { type Partition, type Positions, partitionName } from '../../contracts/source.js';
import { type Assembly, closeParts } from '../../engine/assembly.js';
import { Checkpoint } from '../../engine/checkpoint.js';
import type { Lane } from '../../engine/sink-task.js';
import { assemble } from '../../pipeline/assemble.js';
import { type Loaded, loadConfig } from '../../pipeline/pipeline.js';
import { DraftStore } from '../../storage/draft-store.js';
import type { Schema } from '../../types/data-types.js';
import { Report } from './diagnostics.js';
import { lanesOf } from './lanes.js';

export interface SurveyOptions {
  /** How long each system has for its first answer. */
  readonly timeout: string;
  readonly once?: boolean;
}

export const partOf = ({ name }: Lane): string => `sink ${name}`;

const byName = new Intl.Collator('en', { numeric: true }).compare;

export class Survey {
  readonly lanes: readonly Lane[];
  readonly checkpoint: Checkpoint;
  /** A file's offsets, or 1. */
  readonly stride: number;
  readonly unit: 'offset' | 'file';
  /** In the order of their names. Empty if the source has failed. */
  partitions: readonly Partition[] = [];
  earliest: Positions = new Map();
  storedSchema: Schema | undefined;
  /** Set if the stored positions are for partitions that have since been replaced. */
  replaced: string | undefined;
  private readonly placed = new Set<Lane>();

  private constructor(
    readonly loaded: Loaded,
    readonly parts: Assembly,
    readonly report: Report,
    readonly inTime: <T>(work: Promise<T>) => Promise<T>,
  ) {
    this.lanes = lanesOf(parts);
    this.checkpoint = new Checkpoint(parts, (problem) => (this.replaced = problem));
    this.stride = parts.source.offsetsPerFile ?? 1;
    this.unit = parts.source.offsetsPerFile ? 'file' : 'offset';
  }

  /** Closes everything when the work is done. */
  static async use<T>(
    file: string,
    { timeout, once }: SurveyOptions,
    work: (survey: Survey) => Promise<T>,
  ): Promise<T> {
    const inTime = timeLimit(timeout);
    const report = new Report();
    const loaded = loadConfig(file, { once, log: report.log });
    const { config, context } = loaded;
    const checkpoint = async (): Promise<DraftStore> => new DraftStore(await config.checkpoint(context), inTime);
    const survey = new Survey(loaded, await assemble({ ...config, checkpoint }, context), report, inTime);
    try {
      await survey.look();
      return await work(survey);
    } finally {
      await closeParts(survey.parts);
    }
  }

  /** The sinks that have told their positions. */
  get placedLanes(): Lane[] {
    return this.lanes.filter((lane) => this.placed.has(lane));
  }

  /** Where its next batch would begin, if that is known. */
  positionOf(lane: Lane, partition: string): number | undefined {
    return this.placed.has(lane) ? (lane.committed.get(partition) ?? lane.starts.get(partition)) : undefined;
  }

  /** How many offsets or files of a range the source no longer holds. */
  deletedIn(partition: string, from: number, until: number): number {
    const missing = this.parts.source.missingFiles?.({ partition, from, until });
    return missing?.length ?? Math.max(0, Math.min(until, this.earliest.get(partition) ?? 0) - from);
  }

  /** Tells of what would stop a run because records are gone. */
  reportLosses(): void {
    const { report, parts, unit } = this;
    const tell = (part: string, problem: string, remedy: string): void => {
      if (parts.source.failOnDataLoss) report.add(part, `${problem}. ${remedy}`);
      else report.log('warn', `${part}: ${problem}; a run goes on, since failOnDataLoss is false`);
    };
    if (this.replaced)
      tell(
        'source',
        this.replaced,
        `To accept that, ${unit === 'file' ? 'set failOnDataLoss: false' : 'run weir seek --to earliest --forward-only'}.`,
      );
    for (const lane of this.placedLanes) {
      const standings = this.partitions.map(({ id, end }) => {
        const position = this.positionOf(lane, id) ?? end;
        return { id, name: partitionName(id), end, position, deleted: this.deletedIn(id, position, end) };
      });
      const gaps = standings.filter(({ deleted }) => deleted > 0);
      if (gaps.length > 0) {
        const total = gaps.reduce((sum, { deleted }) => sum + deleted, 0);
        const [{ id, position, end }] = gaps;
        const file = parts.source.missingFiles?.({ partition: id, from: position, until: end }).at(-1);
        const problem = `${counted(total, unit)} of ${some(gaps.map(({ name }) => name))} went missing before this sink read them`;
        const seek = `weir seek --to ${file === undefined ? 'earliest' : file / this.stride + 1} --forward-only`;
        tell(partOf(lane), problem, `To go on without them, run ${seek}.`);
      }
      const beyond = standings.filter(({ position, end }) => position > end).map(({ name }) => name);
      if (beyond.length > 0)
        tell(
          partOf(lane),
          `its position lies past the end of ${some(beyond)}`,
          'If the log was cut back, move it with weir seek.',
        );
    }
  }

  private async look(): Promise<void> {
    const { report, lanes } = this;
    await Promise.all([
      report.attempt('checkpoint', async () => (this.storedSchema = (await this.checkpoint.readSchema()).schema)),
      report.attempt('source', () => this.list()),
      ...lanes.map((lane) => report.attempt(partOf(lane), () => this.place(lane))),
    ]);
    // A running worker may have committed records that came after the listing.
    const isStale = this.partitions.some(({ id, end }) => lanes.some((lane) => lane.position(id) > end));
    if (isStale) await report.attempt('source', () => this.list());
    if (report.hasFailed('checkpoint') || report.hasFailed('source') || this.placed.size === 0) return;
    await report.attempt('source', () => this.checkpoint.adopt(this.partitions, this.placedLanes));
  }

  /** A listing of files takes as long as it takes, and may wait for them to settle. */
  private async list(): Promise<void> {
    const { source } = this.parts;
    const listed = await (source.offsetsPerFile ? source.list() : this.inTime(source.list()));
    this.earliest = await source.resolve('earliest', listed);
    this.partitions = listed.toSorted((a, b) => byName(a.id, b.id));
  }

  private async place(lane: Lane): Promise<void> {
    if (!lane.sink.positions) return;
    lane.committed = new Map(await this.inTime(lane.sink.positions()));
    this.placed.add(lane);
  }
}

function timeLimit(given: string): <T>(work: Promise<T>) => Promise<T> {
  const { data: timeout } = duration.safeParse(given);
  if (!timeout) throw new ConfigError('--timeout must be a time such as 8s or 2m');
  return (work) =>
    new Promise((resolve, reject) => {
      const late = (): void =>
        reject(new RetryError(`no answer within ${given}. Check its address, or raise --timeout`));
      const timer = setTimeout(late, timeout);
      void work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
}
