import type { Socket } from 'node:net';
import type { TestContext } from 'vitest';
import { parseFetch } from '../../src/sources/kafka/replies.js';
import { onFrames, startProxy } from './tcp-proxy.js';

export const API = {
  fetch: 1,
  listOffsets: 2,
  metadata: 3,
  offsetCommit: 8,
  offsetFetch: 9,
  findCoordinator: 10,
  joinGroup: 11,
  heartbeat: 12,
  leaveGroup: 13,
  apiVersions: 18,
};

type Tamper = (body: Buffer) => Buffer | undefined | Promise<Buffer | undefined>;

/** Stands before one real broker, gives itself out as that broker, and lets a test change replies. */
export class KafkaProxy {
  address = '';
  readonly codecsSeen = new Set<number>();
  readonly requests: { api: number; version: number }[] = [];
  /** The same requests, as they were sent. */
  readonly frames: Buffer[] = [];
  private readonly faults: { api: number; left: number; change: Tamper }[] = [];

  static async start(broker: string, context?: TestContext): Promise<KafkaProxy> {
    const proxy = new KafkaProxy();
    const lengthOf = (header: Buffer) => header.readInt32BE();
    const relay = (client: Socket, server: Socket) => {
      const asked: KafkaProxy['requests'] = [];
      onFrames(client, lengthOf, (frame) => {
        const request = { api: frame.readInt16BE(4), version: frame.readInt16BE(6) };
        for (const list of [asked, proxy.requests]) list.push(request);
        proxy.frames.push(frame);
        server.write(frame);
      });
      onFrames(server, lengthOf, (frame) => {
        const [{ api, version }] = asked.splice(0, 1);
        const body = frame.subarray(8);
        const hostAt = [API.metadata, API.findCoordinator].includes(api) ? body.indexOf('127.0.0.1') : -1;
        if (hostAt >= 0) body.writeInt32BE(port, hostAt + 9);
        if (api === API.fetch) proxy.noteCodecs(body, version);
        void proxy.tampered(api, body).then((reply) => {
          frame.writeInt32BE(reply.length + 4);
          client.write(Buffer.concat([frame.subarray(0, 8), reply]));
        });
      });
    };
    const port: number = await startProxy(broker, relay, context);
    proxy.address = `127.0.0.1:${port}`;
    return proxy;
  }

  /** Changes the next replies, in place or by returning another body. `left` counts those still to come. */
  tamper(api: number, times: number, change: Tamper): { left: number } {
    const fault = { api, left: times, change };
    this.faults.push(fault);
    return fault;
  }

  private async tampered(api: number, body: Buffer): Promise<Buffer> {
    const fault = this.faults.find((candidate) => candidate.api === api && candidate.left > 0);
    if (fault) fault.left--;
    return (await fault?.change(body)) ?? body;
  }

  private noteCodecs(body: Buffer, version: number): void {
    for (const { batches } of parseFetch(body, version)) {
      for (let at = 0; at + 23 <= batches.length; at += 12 + batches.readInt32BE(at + 8))
        this.codecsSeen.add(batches[at + 22] & 7);
    }
  }
}
