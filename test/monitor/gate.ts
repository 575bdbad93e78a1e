import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { freePort } from '../support/stack/daemon.js';

/** Stands before a server. While it is shut, connections are refused, as they are when the server is down. */
export class Gate {
  private readonly target: URL;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true }, (client) => this.relay(client));
  private port = 0;

  constructor(url: string) {
    this.target = new URL(url);
  }

  /** The server's URL, by way of the gate. */
  get url(): string {
    return Object.assign(new URL(this.target), { port: this.port }).href;
  }

  async open(): Promise<this> {
    this.port ||= await freePort();
    await once(this.server.listen(this.port, '127.0.0.1'), 'listening');
    return this;
  }

  shut(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
    this.sockets.clear();
  }

  private relay(client: Socket): void {
    const server = connect({ host: this.target.hostname, port: Number(this.target.port), noDelay: true });
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      this.sockets.add(socket);
      socket.on('error', () => other.destroy()).pipe(other);
    }
  }
}
