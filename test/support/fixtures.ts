// Kafka, MariaDB and small pipelines. A run starts these servers only if one of its files imports this one.
import { join } from 'node:path';
import { afterAll, inject, onTestFinished } from 'vitest';
import { type AnyPipelineConfig, type Progress, pipeline, type SinkConfig } from '../../src/index.js';
import { toJsonLines } from '../../src/sdk.js';
import { KafkaFixture, uniqueName } from './kafka.js';
import { newFolder, rowsIn, sorted } from './local.js';
import { sqlClient } from './programs.js';

export * from './local.js';

export const kafka = new KafkaFixture(inject('kafka'));
export const SQL_URL = inject('sql');
afterAll(() => kafka.close());

export const sql = (statements: string) => sqlClient(SQL_URL, statements);

export async function sqlIds(table: string): Promise<number[]> {
  return (await sql(`SELECT id FROM ${table} ORDER BY id`)).map(([id]) => Number(id));
}

export type Overrides = Omit<Partial<AnyPipelineConfig>, 'source'> & { source?: Partial<AnyPipelineConfig['source']> };

/** A pipeline with a name and a folder of its own. By default it takes `id` from one topic into JSON Lines, once. */
export class TestPipeline {
  readonly name = uniqueName('pipeline');
  readonly folder = newFolder();
  readonly logs: string[] = [];
  readonly progress: Progress[] = [];

  constructor(
    private readonly topic: string | undefined,
    private readonly defaults: Overrides = {},
  ) {}

  config(overrides: Overrides = {}): AnyPipelineConfig {
    const topics = this.topic ? [this.topic] : undefined;
    const fromKafka = { type: 'kafka', brokers: [kafka.address], topics };
    const given: Overrides['source'] = { ...this.defaults.source, ...overrides.source };
    return {
      name: this.name,
      schema: 'id BIGINT',
      trigger: { type: 'once' },
      retry: { firstDelay: '20ms', maxDelay: '500ms' },
      sinks: [{ type: 'files', path: 'out', format: 'jsonl' }],
      ...this.defaults,
      ...overrides,
      source: { ...(this.topic === undefined && given.type ? {} : fromKafka), ...given } as AnyPipelineConfig['source'],
    };
  }

  start(overrides?: Overrides) {
    const query = pipeline(this.config(overrides), {
      directory: this.folder,
      log: (_, message) => this.logs.push(message),
    }).start();
    query.progress$.subscribe((event) => this.progress.push(event));
    onTestFinished(() => query.stop());
    return query;
  }

  startWorker(overrides?: Overrides) {
    return this.start({ trigger: { type: 'interval', every: '50ms' }, ...overrides });
  }

  async run(overrides?: Overrides): Promise<this> {
    await this.start(overrides).awaitTermination();
    return this;
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  get rows() {
    return rowsIn(this.path('out'));
  }

  get ids(): number[] {
    return sorted(this.rows.map(({ id }) => id));
  }

  get deadLetters() {
    return rowsIn(this.path('dead'));
  }
}

export const DEAD_LETTERS = { type: 'files', path: 'dead' } as const;

/** A sink's table as `weir read` would print it. */
export async function readLines(
  sink: SinkConfig,
  schema: AnyPipelineConfig['schema'] = 'id BIGINT',
): Promise<string[]> {
  let text = '';
  for await (const rows of pipeline(new TestPipeline('unused').config({ schema, sinks: [sink] })).read())
    text += toJsonLines(rows).toString();
  return text.split('\n').slice(0, -1);
}

export const readIds = async (sink: SinkConfig): Promise<number[]> =>
  (await readLines(sink)).map((line) => JSON.parse(line).id);
