import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type IncomingMessage, request } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';
import type { Certificate } from '../support/certificates.js';

interface Settings extends Certificate {
  /** Demands a client certificate from this authority. */
  clientCa?: string;
  /** May change a request before it is passed on. */
  edit?: (request: IncomingMessage) => void;
}

/** Ends TLS before a plain HTTP server, and notes the paths that came through. */
export async function tlsFront(target: string, { cert, key, clientCa, edit }: Settings) {
  const paths: string[] = [];
  const mutual = clientCa ? { ca: readFileSync(clientCa), requestCert: true } : {};
  const server = createServer({ cert: readFileSync(cert), key: readFileSync(key), ...mutual }, (incoming, response) => {
    paths.push(incoming.url ?? '');
    edit?.(incoming);
    const { method, headers, url: path } = incoming;
    const onward = request(new URL(target).origin, { method, headers, path, agent: false }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers)),
    );
    incoming.pipe(onward.on('error', () => response.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { host, url: `https://${host}`, paths };
}
