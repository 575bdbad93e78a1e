import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Kafka, logLevel } from 'kafkajs';
import { Daemon, freePort } from './daemon.js';
import { java, kafkaClassPath, run } from './tools.js';

/** Lets a test use a `groupTimeout` below Kafka's usual least of 6s. */
export const SHORT_SESSIONS = { 'group.min.session.timeout.ms': 500 };

export interface KafkaNode {
  folder: string;
  port: number;
  /** Of node 1, or of nodes 1, 2 and so on. These are brokers and controllers, and any other is only a broker. */
  controllerPort: number | readonly number[];
  nodeId?: number;
  clusterId?: string;
  properties?: Record<string, string | number>;
  /** For `kafka-storage format`, such as `--add-scram`. */
  formatOptions?: readonly string[];
}

function newClusterId(): string {
  return `A${randomBytes(16).toString('base64url').slice(1)}`;
}

/** One real Apache Kafka node in KRaft mode, on loopback. */
export class KafkaServer extends Daemon {
  readonly address: string;
  readonly clusterId: string;
  readonly nodeId: number;
  private readonly controllerPorts: readonly number[];

  constructor(private readonly node: KafkaNode) {
    super('Kafka', node.folder);
    this.address = `127.0.0.1:${node.port}`;
    this.clusterId = node.clusterId ?? newClusterId();
    this.nodeId = node.nodeId ?? 1;
    this.controllerPorts = [node.controllerPort].flat();
  }

  /**
   * Three nodes on free ports, to be started together. Each is a controller too, and topics have three replicas, so
   * any one may be down. A dead one is noticed within 3s.
   */
  static async cluster(folder: string, properties: KafkaNode['properties'] = {}): Promise<KafkaServer[]> {
    const free = new Set<number>();
    while (free.size < 6) free.add(await freePort());
    const ports = [...free];
    const common = {
      controllerPort: ports.splice(3),
      clusterId: newClusterId(),
      properties: {
        'default.replication.factor': 3,
        'min.insync.replicas': 2,
        'offsets.topic.replication.factor': 3,
        'transaction.state.log.replication.factor': 3,
        'transaction.state.log.min.isr': 2,
        'broker.session.timeout.ms': 3000,
        'broker.heartbeat.interval.ms': 500,
        ...SHORT_SESSIONS,
        ...properties,
      },
    };
    return ports.map(
      (port, at) => new KafkaServer({ ...common, port, nodeId: at + 1, folder: join(folder, `kafka-${at + 1}`) }),
    );
  }

  async start(): Promise<void> {
    if (this.pid === undefined) {
      const path = await java();
      const jvm = ['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', await kafkaClassPath()];
      jvm.push('-Dorg.slf4j.simpleLogger.defaultLogLevel=warn', '-Djava.net.preferIPv4Stack=true');
      const config = join(this.folder, 'server.properties');
      await mkdir(this.folder, { recursive: true });
      await writeFile(config, this.properties());
      if (!existsSync(join(this.folder, 'data', 'meta.properties'))) {
        const options = ['-t', this.clusterId, '-c', config, ...(this.node.formatOptions ?? [])];
        await run(path, [...jvm, 'kafka.tools.StorageTool', 'format', ...options]);
      }
      const ports = [this.node.port, ...this.controllerPorts.slice(this.nodeId - 1, this.nodeId)];
      await this.launch({ path, env: process.env }, [...jvm, 'kafka.Kafka', config], ports);
    }
    await this.ready(() => this.probe());
  }

  private properties(): string {
    const controllerPort = this.controllerPorts.at(this.nodeId - 1);
    const listener = `PLAINTEXT://${this.address}`;
    const properties = {
      'process.roles': controllerPort ? 'broker,controller' : 'broker',
      'node.id': this.nodeId,
      'controller.quorum.voters': this.controllerPorts.map((port, at) => `${at + 1}@127.0.0.1:${port}`).join(),
      listeners: controllerPort ? `${listener},CONTROLLER://127.0.0.1:${controllerPort}` : listener,
      'advertised.listeners': listener,
      'controller.listener.names': 'CONTROLLER',
      'listener.security.protocol.map': 'CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT',
      'log.dirs': join(this.folder, 'data'),
      'offsets.topic.replication.factor': 1,
      'offsets.topic.num.partitions': 1,
      'transaction.state.log.replication.factor': 1,
      'transaction.state.log.num.partitions': 1,
      'transaction.state.log.min.isr': 1,
      'share.coordinator.state.topic.replication.factor': 1,
      'share.coordinator.state.topic.min.isr': 1,
      'group.initial.rebalance.delay.ms': 0,
      'log.cleaner.dedupe.buffer.size': 16 << 20,
      ...this.node.properties,
    };
    // Java reads this file as Latin-1, and a folder's name may not be.
    const escape = (letter: string) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;
    return Object.entries(properties)
      .map(([key, value]) => `${key}=${String(value).replace(/[^ -[\]-~]/g, escape)}\n`)
      .join('');
  }

  private async probe(): Promise<void> {
    const admin = new Kafka({ brokers: [this.address], logLevel: logLevel.NOTHING, retry: { retries: 0 } }).admin();
    try {
      await admin.connect();
      const { brokers } = await admin.describeCluster();
      if (!brokers.some(({ nodeId }) => nodeId === this.nodeId)) throw new Error('the broker has not registered');
    } finally {
      await admin.disconnect();
    }
  }
}
