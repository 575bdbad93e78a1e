import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { RetryError } from '../base/errors.js';

/** Carries one writer's dealings with the outside world, so that the suite can break them at any step. */
export interface Wiring {
  /** Starts a TCP proxy on 127.0.0.1 and returns its port. Each request that follows a reply is a step. */
  proxy(host: string, port: number): Promise<number>;
  /** Makes any other call a step, such as one to the file system. */
  step<T>(action: () => Promise<T>): Promise<T>;
}

/**
 * `crash`: this step and all later ones never happen. `crash after`: the same, but this step takes effect.
 * `lost reply`: this step takes effect and yet fails. `pause`: it waits for `resume`.
 */
export type Fault = 'crash' | 'crash after' | 'lost reply' | 'pause';

type Verdict = 'pass' | 'drop request' | 'drop reply';

export class FaultyWiring implements Wiring {
  /** Resolves when the fault is injected. */
  fired: Promise<void> = Promise.resolve();
  hasFired = false;
  /** How many steps there have been. */
  steps = 0;
  resume = (): void => {};
  private armed: { fault: Fault; stepsLeft: number; fire: () => void } | undefined;
  private paused: Promise<void> | undefined;
  private hasCrashed = false;
  private readonly servers: Server[] = [];
  private readonly sockets = new Set<Socket>();

  /** Lets `steps` steps pass, and injects the fault at the next. */
  arm(fault: Fault, steps: number): void {
    this.fired = new Promise((fire) => {
      this.armed = { fault, stepsLeft: steps, fire };
    });
  }

  disarm(): void {
    this.armed = undefined;
  }

  async step<T>(action: () => Promise<T>): Promise<T> {
    const verdict = await this.judge();
    if (verdict === 'pass') return action();
    if (verdict === 'drop reply') await action().catch(() => {});
    throw new RetryError('injected fault');
  }

  async proxy(host: string, port: number): Promise<number> {
    const server = createServer({ noDelay: true }, (client) =>
      this.relay(client, connect({ host, port, noDelay: true })),
    );
    this.servers.push(server);
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    return (server.address() as AddressInfo).port;
  }

  close(): void {
    this.resume();
    for (const server of this.servers) server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private async judge(): Promise<Verdict> {
    const { armed } = this;
    this.steps++;
    if (this.hasCrashed) return 'drop request';
    if (armed && armed.stepsLeft-- === 0) {
      this.armed = undefined;
      this.hasFired = true;
      this.hasCrashed = armed.fault.startsWith('crash');
      armed.fire();
      if (armed.fault !== 'pause') return armed.fault === 'crash' ? 'drop request' : 'drop reply';
      this.paused = new Promise((resume) => {
        this.resume = resume;
      });
    }
    await this.paused;
    return 'pass';
  }

  private relay(client: Socket, server: Socket): void {
    let verdict: Promise<Verdict> | undefined;
    const cut = (): void => {
      client.destroy();
      server.destroy();
    };
    for (const socket of [client, server]) {
      this.sockets.add(socket);
      socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
    }
    client.on('close', () => server.destroy());
    server.on('close', () => client.end());
    client.on('data', (bytes) => {
      verdict ??= this.judge();
      void verdict.then((outcome) => (outcome === 'drop request' ? cut() : server.write(bytes)));
    });
    server.on('data', (bytes) => {
      const answered = verdict ?? Promise.resolve('pass');
      verdict = undefined;
      void answered.then((outcome) => (outcome === 'pass' && !this.hasCrashed ? client.write(bytes) : cut()));
    });
  }
}
