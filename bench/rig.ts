// What the sections share: the servers, the topics, the settings and the results.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { KafkaFixture } from '../test/support/kafka.js';
import type { Stack } from '../test/support/stack/stack.js';
import { run } from '../test/support/stack/tools.js';
import type { Figures, Results } from './results.js';
import { FEW_RECORDS, Topics } from './topics.js';
import { treeCpuSeconds, type Usage } from './usage.js';

export interface Settings {
  scale: number;
  repeats: number;
  /** Whether to run the cases that take too long for the usual run. */
  allSizes: boolean;
}

export const [SMALL, LARGE] = [500_000, 5_000_000];

export const rates = (records: number, usage: Usage) => ({
  rowsPerSecond: records / usage.seconds,
  rowsPerCpuSecond: records / usage.cpuSeconds,
  ...usage,
});

/** Every other repeat goes backwards, so that no contestant always runs first. */
export const inTurn = <T>(items: T[], repeat: number): T[] => (repeat % 2 === 0 ? items : items.toReversed());

export class Rig {
  readonly kafka: KafkaFixture;
  readonly topics: Topics;

  constructor(
    readonly stack: Stack,
    readonly results: Results,
    readonly settings: Settings,
  ) {
    this.kafka = new KafkaFixture(stack.kafka.address);
    this.topics = new Topics(this.kafka, stack.folder);
  }

  scaled(records: number): number {
    return Math.max(FEW_RECORDS, Math.round(records * this.settings.scale));
  }

  newFolder(): string {
    return mkdtempSync(join(this.stack.folder, 'run-'));
  }

  /** Has the kernel write what it holds back, which it would otherwise do during the next contestant's turn. */
  async settle(): Promise<void> {
    await run('sync', ['-f', this.stack.folder]);
  }

  /** Adds the CPU time that a server took meanwhile, which no contestant is charged. */
  async withServerTime(server: 'kafka' | 'sql', work: () => Promise<Figures>): Promise<Figures> {
    const pid = this.stack[server].pid!;
    const before = treeCpuSeconds(pid);
    const figures = await work();
    return { ...figures, serverCpuSeconds: treeCpuSeconds(pid) - before };
  }
}
