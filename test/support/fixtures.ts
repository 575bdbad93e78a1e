// What the tests share: the servers, scratch folders, readers that are not ours, and small pipelines.
import { existsSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, inject, onTestFinished } from 'vitest';
import { type AnyPipelineConfig, type Progress, pipeline, type SinkConfig } from '../../src/index.js';
import { toJsonLines } from '../../src/sdk.js';
import { KafkaFixture, uniqueName } from './kafka.js';
import { pythonOutput, sqlClient } from './programs.js';
import { ROOT } from './stack/tools.js';

export const kafka = new KafkaFixture(inject('kafka'));
export const SQL_URL = inject('sql');
afterAll(() => kafka.close());

export const sql = (statements: string) => sqlClient(SQL_URL, statements);
export const newFolder = () => mkdtempSync(join(inject('scratch'), 'test-'));
export const range = (from: number, until: number) => Array.from({ length: until - from }, (_, index) => from + index);
export const sorted = (numbers: readonly number[]) => numbers.toSorted((a, b) => a - b);
export const idRecords = (from: number, until: number) => range(from, until).map((id) => `{"id":${id}}`);

export async function sqlIds(table: string): Promise<number[]> {
  return (await sql(`SELECT id FROM ${table} ORDER BY id`)).map(([id]) => Number(id));
}

export async function pyarrow(folder: string, format = 'parquet', ...columns: string[]) {
  const output = await pythonOutput([join(ROOT, 'test/support/read_folder.py'), format, folder, ...columns]);
  return JSON.parse(output) as { types: Record<string, string>; rows: Record<string, unknown>[] };
}

export async function pyarrowIds(folder: string, format = 'parquet'): Promise<number[]> {
  return sorted((await pyarrow(folder, format, 'id')).rows.map(({ id }) => Number(id)));
}

export function visibleFiles(folder: string): string[] {
  return existsSync(folder)
    ? readdirSync(folder)
        .filter((name) => !name.startsWith('.'))
        .sort()
    : [];
}

/** The lines of all JSON Lines files in a folder. */
export function linesIn(folder: string): string[] {
  return visibleFiles(folder).flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1));
}

export const rowsIn = (folder: string) => linesIn(folder).map((line) => JSON.parse(line));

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
    const given = { ...this.defaults.source, ...overrides.source };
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
