import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { codeOf, messageOf, WeirError } from '../base/errors.js';
import { type Address, acceptsHost, addressText } from './address.js';

export interface Reply {
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body: string;
}

export type Routes = ReadonlyMap<string, (parameters: URLSearchParams) => Reply | Promise<Reply>>;

const HEADERS = {
  'content-type': 'text/plain; charset=utf-8',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

const NOT_HERE = 'this machine has no such address. Give one that it has, or a port alone.';
const REMEDIES: Record<string, string | undefined> = {
  EADDRINUSE: 'the port is in use. Give --monitor another, or 0 to have one picked.',
  EACCES: 'permission is denied. Give --monitor a port above 1023.',
  EADDRNOTAVAIL: NOT_HERE,
  ENOTFOUND: NOT_HERE,
  EAI_AGAIN: NOT_HERE,
};

/** A read-only server. Neither it nor its connections keep the process alive. */
export async function serve(address: Address, routes: Routes): Promise<Server> {
  const server = createServer((request, response) => {
    void answer(request)
      .catch((error: unknown): Reply => ({ status: 500, body: `${messageOf(error)}\n` }))
      .then(({ status = 200, headers, body }) => {
        response.writeHead(status, { ...HEADERS, ...headers, 'content-length': Buffer.byteLength(body) }).end(body);
      });
  });

  async function answer({ method, url = '/', headers }: IncomingMessage): Promise<Reply> {
    if (!acceptsHost(headers.host, address.host, (server.address() as AddressInfo).address))
      return {
        status: 403,
        body: 'This port is for localhost. To reach it by another name, use --monitor HOST:PORT.\n',
      };
    if (method !== 'GET' && method !== 'HEAD')
      return { status: 405, headers: { allow: 'GET, HEAD' }, body: 'This port is read-only.\n' };
    const [path, search] = url.split('?', 2);
    const route = routes.get(path);
    if (!route) return { status: 404, body: `Not found. There are ${[...routes.keys()].join(', ')}.\n` };
    return route(new URLSearchParams(search));
  }

  try {
    await once(server.listen(address), 'listening');
  } catch (error) {
    const remedy = REMEDIES[codeOf(error) ?? ''] ?? messageOf(error);
    throw new WeirError(`the monitor cannot listen on ${addressText(address)}: ${remedy}`, { cause: error });
  }
  // A connection that could not be accepted is no reason to stop the pipeline.
  server.on('error', () => {});
  return server.on('connection', (socket) => socket.unref()).unref();
}
