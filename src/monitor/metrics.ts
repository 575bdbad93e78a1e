import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Progress } from '../engine/progress.js';
import type { Journal } from './journal.js';
import { isReady, isStalled, verdictOf } from './verdict.js';

/** From a local disk to Kusto's queued ingestion. */
const SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600];
/** Stands for each part until the query has a status. */
const HEALTHY = { isFailing: false, retries: 0 };

type Reading = () => number;
type SinkReading = (name: string, index: number) => number;

/** Prometheus metrics. Every series is there from the start, and all but the histograms are read when scraped. */
export class Metrics {
  readonly registry = new Registry();
  private readonly batchTime: Histogram;
  private readonly commitTime: Histogram<'sink'>;

  constructor(private readonly journal: Journal) {
    const { outline, totals } = journal;
    const common = { buckets: SECONDS, registers: [this.registry] };
    this.registry.setDefaultLabels({ pipeline: outline.name });

    this.add('weir_ready', '1 while /readyz answers 200.', () => Number(isReady(verdictOf(journal, Date.now()))));
    this.add('weir_stalled', '1 while there is work and nothing moves.', () => Number(isStalled(journal, Date.now())));
    this.add('weir_partitions', 'Partitions that this worker serves.', () => journal.status?.partitions ?? 0);
    this.add('weir_source_records_total', 'Records read in committed batches.', () => totals.records);
    this.add('weir_source_bytes_total', 'Bytes of the values of those records.', () => totals.bytes);
    const source = () => journal.status?.source ?? HEALTHY;
    const others = 'the source, the checkpoint';
    this.add('weir_source_failing', `1 while ${others} or the dead letters fail.`, () => Number(source().isFailing));
    this.add('weir_source_retries_total', `Retries of ${others} and the dead letters.`, () => source().retries);
    this.batchTime = new Histogram({
      ...common,
      name: 'weir_batch_duration_seconds',
      help: 'Time from the start of a batch to its commit.',
    });

    this.addForSinks('weir_sink_rows_total', 'Rows committed.', (name) => totals.of(name).rows);
    this.addForSinks('weir_sink_dead_letters_total', 'Dead letters committed.', (name) => totals.of(name).deadLetters);
    this.addForSinks('weir_sink_lag_offsets', 'Offsets, or files, not yet committed. NaN until known.', (_, index) => {
      return journal.lags[index] ?? Number.NaN;
    });
    const sink = (index: number) => journal.status?.sinks[index] ?? HEALTHY;
    this.addForSinks('weir_sink_failing', '1 while the sink fails.', (_, at) => Number(sink(at).isFailing));
    this.addForSinks('weir_sink_retries_total', 'Retries, after an outage or a conflict.', (_, at) => sink(at).retries);
    this.addForSinks('weir_sink_last_commit_timestamp_seconds', 'The last commit of this run, or 0.', (name) => {
      return (totals.of(name).lastCommitAt ?? 0) / 1000;
    });
    this.commitTime = new Histogram({
      ...common,
      name: 'weir_sink_commit_duration_seconds',
      help: 'Time from handing over the last row of a batch until it is visible.',
      labelNames: ['sink'],
    });
    for (const name of outline.sinks) this.commitTime.zero({ sink: name });

    // The default metrics of prom-client keep timers running, and have gauges named _total, which promtool refuses.
    this.add('process_cpu_seconds_total', 'User and system CPU time.', () => {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1e6;
    });
    this.add('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
    this.add('process_start_time_seconds', 'When the process started.', () => performance.timeOrigin / 1000);
    this.add('nodejs_heap_size_used_bytes', 'JavaScript heap in use.', () => process.memoryUsage().heapUsed);
  }

  addBatch({ durationMs, sinks }: Progress): void {
    this.batchTime.observe(Math.max(0, durationMs) / 1000);
    for (const { name, commitMs } of sinks) this.commitTime.observe({ sink: name }, Math.max(0, commitMs) / 1000);
  }

  private add(name: string, help: string, read: Reading): void {
    this.register(name, help, [], () => [[{}, read()]]);
  }

  private addForSinks(name: string, help: string, read: SinkReading): void {
    const { sinks } = this.journal.outline;
    this.register(name, help, ['sink'], () => sinks.map((sink, index) => [{ sink }, read(sink, index)]));
  }

  /** The name says which kind it is. */
  private register(name: string, help: string, labelNames: string[], read: () => [{ sink?: string }, number][]): void {
    const common = { name, help, labelNames, registers: [] };
    const metric = name.endsWith('_total')
      ? new Counter({
          ...common,
          collect() {
            this.reset();
            for (const [labels, value] of read()) this.inc(labels, value);
          },
        })
      : new Gauge({
          ...common,
          collect() {
            for (const [labels, value] of read()) this.set(labels, value);
          },
        });
    this.registry.registerMetric(metric);
  }
}
