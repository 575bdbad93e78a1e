import type { Decoder } from '../contracts/format.js';
import type { Positions, Range } from '../contracts/source.js';
import type { Assembly } from './assembly.js';
import { Batch, type BatchContext } from './batch.js';
import { BatchLetters } from './batch-letters.js';
import { isRateLimited, limitsOf } from './options.js';
import { type BatchPlan, cohortsOf, cutFairly, planBatch } from './planner.js';
import type { Progress } from './progress.js';
import type { ProgressReporter } from './progress-reporter.js';
import type { SinkTask } from './sink-task.js';
import type { SourceWatch } from './source-watch.js';
import type { QueryStatus } from './status.js';

export interface RunnerHost extends Pick<BatchContext, 'isStopping' | 'dataLoss' | 'now'> {
  readonly report: (progress: Progress) => void;
}

/** Decides which sinks share a batch and when it runs, and runs it. One batch is in flight at a time. */
export class BatchRunner {
  private inFlight: Batch | undefined;

  constructor(
    private readonly parts: Assembly,
    private readonly tasks: readonly SinkTask[],
    private readonly watch: SourceWatch,
    private readonly reporter: ProgressReporter,
    private readonly host: RunnerHost,
  ) {}

  /** A rate-limited trigger allows each sink one batch for each tick. */
  wantsBatch(task: SinkTask, target: Positions): boolean {
    return !(isRateLimited(this.parts.trigger) && task.hasCommittedInTick) && task.isBehind(target);
  }

  /** Runs one batch for each cohort that is behind the target. */
  async run(decoder: Decoder, target: Positions): Promise<void> {
    const { unit } = this.parts.source;
    const limit = unit.perBatch(limitsOf(this.parts.trigger));
    const recovered = (): SinkTask[] => this.tasks.filter((task) => task.isRecovered);
    const ready = recovered().filter((task) => this.wantsBatch(task, target));
    const cohorts = cohortsOf(ready, this.watch.assigned);
    const cut = (backlog: readonly Range[]): Range[] =>
      cutFairly(backlog, limit, Math.floor(this.reporter.batchCount / cohorts.length), unit);
    for (const cohort of cohorts) {
      if (this.host.isStopping()) return;
      await this.runBatch(decoder, planBatch(cohort, recovered(), target, cut));
    }
  }

  /** Tells the source what all sinks have committed. */
  async announce(): Promise<void> {
    const lowest = (id: string): number => Math.min(...this.tasks.map((task) => task.position(id)));
    await this.parts.source.reached?.(new Map(this.watch.assigned.map((id) => [id, lowest(id)])));
  }

  status(target: Positions): Pick<QueryStatus, 'sinks' | 'reading' | 'deadLetters'> {
    const { reporter, inFlight } = this;
    const { ends } = this.watch;
    return {
      sinks: this.tasks.map((task) => reporter.statusOf(task, ends, target, inFlight?.readingFor(task))),
      reading: inFlight?.records ?? 0,
      deadLetters: reporter.recentLetters,
    };
  }

  private async runBatch(decoder: Decoder, plan: BatchPlan): Promise<void> {
    const { host, watch } = this;
    const { source, trigger, deadLetters } = this.parts;
    const letters = deadLetters && new BatchLetters(deadLetters);
    const partitions = watch.assigned;
    const batch = new Batch(plan, { ...host, ...limitsOf(trigger), source, decoder, letters, partitions });
    this.inFlight = batch;
    const committed = await batch.run().finally(() => (this.inFlight = undefined));
    if (committed.length === 0) return;
    for (const { task } of committed) await task.deadLetters.release(task.committed);
    host.report(this.reporter.progressOf(batch, committed, watch.ends, host.now()));
    await this.announce();
  }
}
