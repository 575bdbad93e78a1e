import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished, type TestContext } from 'vitest';

/**
 * Listens on a free loopback port until the test ends, and pairs each client with a connection to the server. A
 * concurrent test must give its context.
 */
export async function startProxy(
  address: string,
  relay: (client: Socket, server: Socket) => void,
  context: Pick<TestContext, 'onTestFinished'> = { onTestFinished },
): Promise<number> {
  const { hostname, port } = new URL(`tcp://${address}`);
  const sockets = new Set<Socket>();
  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: hostname, port: Number(port), noDelay: true });
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => other.destroySoon());
    }
    relay(client, server);
  });
  await new Promise<void>((resolve) => proxy.listen(0, '127.0.0.1', resolve));
  context.onTestFinished(() => {
    proxy.close();
    for (const socket of sockets) socket.destroy();
  });
  return (proxy.address() as AddressInfo).port;
}

/** Calls back with each whole message. Both Kafka and MySQL give its length in its first four bytes. */
export function onFrames(socket: Socket, lengthOf: (header: Buffer) => number, handle: (frame: Buffer) => void): void {
  let pending = Buffer.alloc(0);
  socket.on('data', (bytes) => {
    pending = Buffer.concat([pending, bytes]);
    while (pending.length >= 4 && pending.length >= 4 + lengthOf(pending)) {
      const frame = pending.subarray(0, 4 + lengthOf(pending));
      pending = pending.subarray(frame.length);
      handle(frame);
    }
  });
}
