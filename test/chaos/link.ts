import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { freePort } from '../support/stack/daemon.js';

/** Enough of a request to tell which step of a batch it is. */
const HEAD_BYTES = 1000;

/** What a link must know of a protocol. It is made anew for each connection. */
export interface Dialect {
  describe(request: Buffer): string;
  /** Takes bytes from the server, and gives those that are ready for the client. */
  translate(reply: Buffer): Buffer;
}

const asText = (): Dialect => ({
  describe: (request) => request.toString('latin1', 0, HEAD_BYTES),
  translate: (reply) => reply,
});

/** A client's connection, and the one to the server that carries it on. */
export class Connection {
  private onRequest = (bytes: Buffer): unknown => this.server.write(bytes);
  private onReply = (bytes: Buffer): unknown => this.client.write(bytes);
  private isServerKept = false;

  constructor(
    private readonly client: Socket,
    private readonly server: Socket,
    dialect: Dialect,
    inspect: (step: string, connection: Connection) => void,
  ) {
    for (const socket of [client, server]) socket.on('error', () => {});
    client.on('close', () => this.isServerKept || server.destroySoon());
    server.on('close', () => client.destroySoon());
    client.on('data', (bytes) => {
      inspect(dialect.describe(bytes), this);
      this.onRequest(bytes);
    });
    server.on('data', (bytes) => this.onReply(dialect.translate(bytes)));
  }

  /** Passes on a part of the request, or all of it, and resets the connection. Tells whether a server was there. */
  cut(fraction: number): Promise<boolean> {
    return new Promise((done) => {
      this.onReply = () => {};
      this.onRequest = (bytes) => {
        this.onRequest = () => {};
        this.client.resetAndDestroy();
        if (this.server.destroyed) return done(false);
        this.server.once('close', () => done(false));
        this.server.write(bytes.subarray(0, Math.ceil(fraction * bytes.length)), (error) => done(!error));
      };
    });
  }

  /** Throws the reply away, and hangs up or leaves the client waiting. Tells whether the server did reply. */
  dropReply(then: 'hang up' | 'stay silent'): Promise<boolean> {
    return new Promise((done) => {
      this.server.once('close', () => done(false));
      this.onReply = () => {
        if (then === 'hang up') this.client.destroy();
        done(true);
      };
    });
  }

  /** Hangs up on the client, and gives its request to the server only later. Tells whether the server replied. */
  async deliverLate(milliseconds: number): Promise<boolean> {
    const held: Buffer[] = [];
    this.isServerKept = true;
    this.onRequest = (bytes) => held.push(bytes);
    await delay(100);
    this.client.destroy();
    await delay(milliseconds);
    if (this.server.destroyed) return false;
    this.server.write(Buffer.concat(held));
    const reply = once(this.server, 'data', { signal: AbortSignal.timeout(10_000) });
    const hasReplied = await reply.then(Boolean, () => false);
    this.server.destroy();
    return hasReplied;
  }
}

type Trap = (step: string, connection: Connection) => boolean;

/** A proxy on a loopback port of its own, through which requests can be watched and broken. */
export class Link {
  private readonly traps = new Set<Trap>();
  private readonly clients = new Set<Socket>();
  private readonly listener;
  port = 0;
  /** Hears of every request. */
  onStep = (_step: string): void => {};

  private constructor(serverPort: number, dialect: () => Dialect) {
    this.listener = createServer({ noDelay: true }, (client) => {
      this.clients.add(client.on('close', () => this.clients.delete(client)));
      const server = connect({ host: '127.0.0.1', port: serverPort, noDelay: true });
      return new Connection(client, server, dialect(), (step, connection) => {
        this.onStep(step);
        [...this.traps].some((trap) => trap(step, connection));
      });
    });
  }

  static async to(address: string, dialect = asText): Promise<Link> {
    const link = new Link(Number(/:(\d+)(?:\/|$)/.exec(address)?.[1]), dialect);
    link.port = await freePort();
    await link.open();
    return link;
  }

  /** The same URL, by way of this link. */
  reroute(url: string): string {
    return url.replace(/127\.0\.0\.1:\d+/, `127.0.0.1:${this.port}`);
  }

  /** Lets `trap` see each request before it is passed on, until the returned function is called. True claims one. */
  watch(trap: Trap): () => void {
    this.traps.add(trap);
    return () => this.traps.delete(trap);
  }

  async open(): Promise<void> {
    await once(this.listener.listen(this.port, '127.0.0.1'), 'listening');
  }

  /** Refuses new connections, and cuts those that there are. */
  close(): void {
    this.listener.close();
    for (const client of this.clients) client.destroy();
  }
}
