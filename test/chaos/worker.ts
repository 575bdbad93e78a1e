import { type ChildProcess, spawn } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { stringify } from 'yaml';
import { ROOT } from '../support/stack/tools.js';
import { kafkaDialect } from './kafka-dialect.js';
import { Link } from './link.js';
import { SCHEMA } from './records.js';
import { NAME, type Servers, YT_PATHS } from './servers.js';

export type ServerName = 'kafka' | 'singlestore' | 'checkpoint' | 'kusto' | 'storage' | 'yt';

export interface LogLine {
  level?: string;
  message?: string;
  sinks?: { name: string; rows: number; lag: number }[];
  memory?: NodeJS.MemoryUsage;
}

export interface WorkerSettings {
  readonly folder: string;
  readonly every: string;
  /** Whether to shorten every time-out, so that a fault costs seconds. */
  readonly isImpatient: boolean;
  readonly nodeFlags?: readonly string[];
}

const SHORT_TIMES = {
  source: { groupTimeout: '3s', timeout: '5s' },
  retry: { maxDelay: '1s' },
  sql: { timeout: '5s' },
  kusto: { timeout: '10s' },
  yt: { timeout: '5s', transactionTimeout: '5s' },
};

/** One life of a `weir run` process. It reaches every server through links of its own. */
export class Worker extends EventEmitter<{ line: [LogLine]; problem: [string] }> {
  /** The exit code, or the signal that ended it. */
  readonly exited: Promise<number | string | null>;
  /** From its first fetch until it logs the commit, or gives up and lists the partitions again. */
  isInBatch = false;
  hasCommitted = false;
  private isToldToEnd = false;
  private roundAt = Date.now();
  private readonly process: ChildProcess;

  private constructor(
    readonly name: string,
    readonly links: Record<ServerName, readonly Link[]>,
    servers: Servers,
    settings: WorkerSettings,
  ) {
    super();
    const { folder, nodeFlags = [] } = settings;
    const file = join(folder, `${name}.yaml`);
    writeFileSync(file, stringify(this.config(servers, settings)));
    const args = [...nodeFlags, ...servers.disk.flags, join(ROOT, 'dist/src/cli/main.js'), 'run', file];
    const child = spawn(process.execPath, args, {
      env: { ...process.env, TMPDIR: servers.disk.path },
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.process = child;
    writeFileSync(join(folder, `${name}.pid`), String(child.pid));
    for (const link of links.kafka) link.onStep = (step) => this.follow(step);
    createInterface(child.stderr).on('line', (text) => this.read(text, join(folder, 'workers.log')));
    this.exited = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        this.isInBatch = false;
        for (const link of Object.values({ ...links, storage: [] }).flat()) link.close();
        if (!this.isToldToEnd) this.emit('problem', `${name} exited by itself, with ${code ?? signal}`);
        resolve(code ?? signal);
      });
    });
  }

  static async start(name: string, servers: Servers, settings: WorkerSettings): Promise<Worker> {
    const ports = new Map<number, number>();
    const kafka = [];
    for (const { address } of servers.brokers) {
      const link = await Link.to(address, () => kafkaDialect((port) => ports.get(port)));
      ports.set(Number(address.split(':')[1]), link.port);
      kafka.push(link);
    }
    const links = {
      kafka,
      singlestore: [await Link.to(servers.sql.url)],
      checkpoint: [await Link.to(servers.sql.url)],
      kusto: [await Link.to(servers.kusto.url)],
      storage: servers.storage,
      yt: [await Link.to(servers.yt.url)],
    };
    return new Worker(name, links, servers, settings);
  }

  get pid(): number | undefined {
    const { exitCode, signalCode, pid } = this.process;
    return exitCode === null && signalCode === null ? pid : undefined;
  }

  /** How long ago it began a round. Its heartbeats go on even if a batch hangs. */
  get sinceLastRound(): number {
    return Date.now() - this.roundAt;
  }

  signal(signal: 'SIGKILL' | 'SIGTERM' | 'SIGSTOP' | 'SIGCONT'): void {
    this.isToldToEnd ||= signal === 'SIGKILL' || signal === 'SIGTERM';
    this.process.kill(signal);
  }

  private follow(kafkaRequest: string): void {
    if (kafkaRequest === 'Fetch') this.isInBatch = true;
    if (kafkaRequest === 'ListOffsets') [this.isInBatch, this.roundAt] = [false, Date.now()];
  }

  private read(text: string, log: string): void {
    const line: LogLine | undefined = text.startsWith('{') ? JSON.parse(text) : undefined;
    if (!line?.memory) appendFileSync(log, `${this.name} ${text}\n`);
    // A stack trace, a warning of Node's, or the message of a fatal error.
    if (!line) return void this.emit('problem', `${this.name} printed: ${text}`);
    if (line.sinks) this.isInBatch = false;
    this.hasCommitted ||= line.sinks !== undefined;
    this.emit('line', line);
  }

  private config({ sql, kusto, yt, lake, deadLetters }: Servers, { every, isImpatient }: WorkerSettings): object {
    const { links } = this;
    const times: Partial<typeof SHORT_TIMES> = isImpatient ? SHORT_TIMES : {};
    const create = 'ifMissing';
    const brokers = links.kafka.map(({ port }) => `127.0.0.1:${port}`);
    const toYt = { type: 'yt', proxy: links.yt[0].reroute(yt.url), discovery: false, create, ...times.yt };
    const cluster = links.kusto[0].reroute(kusto.url);
    return {
      name: NAME,
      source: { type: 'kafka', brokers, topics: [NAME], group: NAME, clientId: this.name, ...times.source },
      schema: SCHEMA,
      trigger: { type: 'interval', every },
      checkpoint: { type: 'sql', url: links.checkpoint[0].reroute(sql.url), ...times.sql },
      deadLetters: { type: 'files', path: deadLetters },
      retry: times.retry,
      sinks: [
        { type: 'singlestore', url: links.singlestore[0].reroute(sql.url), table: NAME, create, ...times.sql },
        { type: 'kusto', cluster, database: kusto.database, table: NAME, create, ...times.kusto },
        { ...toYt, path: YT_PATHS.yt },
        { ...toYt, name: 'yt-queue', path: YT_PATHS['yt-queue'], kind: 'queue' },
        { type: 'files', name: 'parquet', path: lake },
      ],
    };
  }
}
