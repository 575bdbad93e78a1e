import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import type { KafkaFixture } from '../test/support/kafka.js';
import { ROOT, run } from '../test/support/stack/tools.js';
import { jsonFingerprint } from './fingerprint.js';
import { sum } from './usage.js';
import type { Workload } from './workloads.js';

export const PARTITIONS = 6;
/** The size of "a small topic". */
export const FEW_RECORDS = 1000;

export interface Topic {
  name: string;
  /** The workload's name, and the codec if there is one. */
  label: string;
  schema: string;
  records: number;
  /** Of the generated records, which have passed through no contestant. */
  fingerprint(): Promise<string>;
}

function remembered<T>(known: Map<string, T>, key: string, make: () => T): T {
  if (!known.has(key)) known.set(key, make());
  return known.get(key) as T;
}

/** Fills each topic once, with librdkafka, evenly and the same way on every run. */
export class Topics {
  private readonly topics = new Map<string, Promise<Topic>>();
  private readonly folders = new Map<string, Promise<string>>();
  private readonly fingerprints = new Map<string, Promise<string>>();

  constructor(
    private readonly kafka: KafkaFixture,
    private readonly scratch: string,
  ) {}

  of(workload: Workload, records: number, codec?: 'lz4'): Promise<Topic> {
    const { schema } = workload;
    const [key, label] = [`${workload.name}-${records}`, codec ? `${workload.name}, ${codec}` : workload.name];
    return remembered(this.topics, `${key}-${codec}`, async () => {
      const folder = await remembered(this.folders, key, () => this.generate(workload, records));
      const name = await this.produce(folder, records, codec);
      const fingerprint = () => remembered(this.fingerprints, key, () => jsonFingerprint(folder, schema));
      return { name, label, schema, records, fingerprint };
    });
  }

  private async generate(workload: Workload, records: number): Promise<string> {
    const folder = await mkdtemp(join(this.scratch, 'records-'));
    const script = ['--import', 'tsx', join(ROOT, 'bench/write-records.ts')];
    await run(process.execPath, [...script, workload.name, String(records), ...filesIn(folder)], { cwd: ROOT });
    return folder;
  }

  private async produce(folder: string, records: number, codec = 'none'): Promise<string> {
    const topic = await this.kafka.createTopic(PARTITIONS);
    for (const [partition, file] of filesIn(folder).entries())
      await this.kafka.kcat(topic, [], ['-p', String(partition), '-z', codec, '-l', file]);
    const held = sum((await this.kafka.admin.fetchTopicOffsets(topic)).map(({ high }) => Number(high)));
    if (held !== records) throw new Error(`The topic holds ${held} records, and not ${records}`);
    return topic;
  }
}

const filesIn = (folder: string) =>
  Array.from({ length: PARTITIONS }, (_, partition) => join(folder, `${partition}.jsonl`));
