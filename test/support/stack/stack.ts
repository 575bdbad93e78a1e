import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { freePort } from './daemon.js';
import { KafkaServer, SHORT_SESSIONS } from './kafka-server.js';
import { SqlServer } from './sql-server.js';
import { StandInServer } from './stand-in-server.js';
import { CACHE, StackError } from './tools.js';

const USUAL_PORTS = { kafka: 9092, controller: 9093, sql: 3306, kusto: 8080, yt: 8000 };

export class Stack {
  readonly kafka: KafkaServer;
  readonly sql: SqlServer;
  readonly kusto: StandInServer;
  readonly yt: StandInServer;

  private constructor(
    readonly folder: string,
    ports: Record<keyof typeof USUAL_PORTS, number>,
    properties: Record<string, number> = {},
  ) {
    const node = { folder: join(folder, 'kafka'), port: ports.kafka, controllerPort: ports.controller, properties };
    this.kafka = new KafkaServer(node);
    this.sql = new SqlServer(join(folder, 'sql'), ports.sql);
    this.kusto = new StandInServer('kusto', join(folder, 'kusto'), ports.kusto);
    this.yt = new StandInServer('yt', join(folder, 'yt'), ports.yt);
  }

  /** The stack of `npm run stack`, on the usual ports. Kafka and MariaDB keep their data between runs. */
  static local(): Stack {
    return new Stack(join(CACHE, 'stack'), USUAL_PORTS);
  }

  /** An empty stack on free ports. */
  static async temporary(): Promise<Stack> {
    const ports = { ...USUAL_PORTS };
    for (const name of Object.keys(ports)) Object.assign(ports, { [name]: await freePort() });
    return new Stack(await scratchFolder('stack'), ports, { 'log.cleaner.backoff.ms': 200, ...SHORT_SESSIONS });
  }

  async up(): Promise<void> {
    const results = await Promise.allSettled(
      [this.kafka, this.sql, this.kusto, this.yt].map((server) => server.start()),
    );
    const problems = results.flatMap((result) => (result.status === 'rejected' ? [result.reason.message] : []));
    if (problems.length === 0) return;
    await this.down();
    throw new StackError(problems.join('\n'));
  }

  async down(signal?: NodeJS.Signals): Promise<void> {
    // The Kusto stand-in is always asked politely, so that it takes its Azurite with it.
    await Promise.all([this.kafka.stop(signal), this.sql.stop(signal), this.kusto.stop(), this.yt.stop(signal)]);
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
