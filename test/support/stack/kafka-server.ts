import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Kafka, logLevel } from 'kafkajs';
import { Daemon } from './daemon.js';
import { java, kafkaClassPath, run } from './tools.js';

export interface KafkaNode {
  folder: string;
  port: number;
  controllerPort: number;
  /** Node 1 is broker and controller. Any other is a broker that joins node 1's cluster. */
  nodeId?: number;
  clusterId?: string;
  properties?: Record<string, string | number>;
}

/** One real Apache Kafka node in KRaft mode, on loopback. */
export class KafkaServer extends Daemon {
  readonly address: string;
  readonly clusterId: string;
  private readonly nodeId: number;

  constructor(private readonly node: KafkaNode) {
    super('Kafka', node.folder);
    this.address = `127.0.0.1:${node.port}`;
    this.clusterId = node.clusterId ?? `A${randomBytes(16).toString('base64url').slice(1)}`;
    this.nodeId = node.nodeId ?? 1;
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
        await run(path, [...jvm, 'kafka.tools.StorageTool', 'format', '-t', this.clusterId, '-c', config]);
      }
      const ports = this.nodeId === 1 ? [this.node.port, this.node.controllerPort] : [this.node.port];
      await this.launch({ path, env: process.env }, [...jvm, 'kafka.Kafka', config], ports);
    }
    await this.ready(() => this.probe());
  }

  private properties(): string {
    const controller = `127.0.0.1:${this.node.controllerPort}`;
    const listener = `PLAINTEXT://${this.address}`;
    const properties = {
      'process.roles': this.nodeId === 1 ? 'broker,controller' : 'broker',
      'node.id': this.nodeId,
      'controller.quorum.voters': `1@${controller}`,
      listeners: this.nodeId === 1 ? `${listener},CONTROLLER://${controller}` : listener,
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
