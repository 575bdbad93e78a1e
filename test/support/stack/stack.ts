import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { freePort } from './daemon.js';
import { KafkaServer } from './kafka-server.js';
import { SqlServer } from './sql-server.js';
import { CACHE, StackError } from './tools.js';

export class Stack {
  readonly kafka: KafkaServer;
  readonly sql: SqlServer;

  private constructor(
    readonly folder: string,
    ports: { kafka: number; controller: number; sql: number },
    properties: Record<string, number> = {},
  ) {
    const node = { folder: join(folder, 'kafka'), port: ports.kafka, controllerPort: ports.controller, properties };
    this.kafka = new KafkaServer(node);
    this.sql = new SqlServer(join(folder, 'sql'), ports.sql);
  }

  /** The stack of `npm run stack`, on the usual ports. Its data stays between runs. */
  static local(): Stack {
    return new Stack(join(CACHE, 'stack'), { kafka: 9092, controller: 9093, sql: 3306 });
  }

  /** An empty stack on free ports. */
  static async temporary(): Promise<Stack> {
    const ports = { kafka: await freePort(), controller: await freePort(), sql: await freePort() };
    return new Stack(await scratchFolder('stack'), ports, { 'log.cleaner.backoff.ms': 200 });
  }

  async up(): Promise<void> {
    const results = await Promise.allSettled([this.kafka.start(), this.sql.start()]);
    const problems = results.flatMap((result) => (result.status === 'rejected' ? [result.reason.message] : []));
    if (problems.length === 0) return;
    await this.down();
    throw new StackError(problems.join('\n'));
  }

  async down(signal?: NodeJS.Signals): Promise<void> {
    await Promise.all([this.kafka.stop(signal), this.sql.stop(signal)]);
  }

  async destroy(): Promise<void> {
    await this.down('SIGKILL');
    await rm(this.folder, { recursive: true, force: true });
  }

  /** The servers are detached, so Ctrl-C would leave them running. */
  destroyOnInterrupt(): void {
    for (const signal of ['SIGINT', 'SIGTERM'] as const) {
      process.once(signal, () => void this.destroy().finally(() => process.exit(1)));
    }
  }
}

export async function scratchFolder(prefix: string): Promise<string> {
  await mkdir(join(CACHE, 'tmp'), { recursive: true });
  return mkdtemp(join(CACHE, 'tmp', `${prefix}-`));
}
