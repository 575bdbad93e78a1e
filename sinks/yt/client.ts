// HTTP API v4, in YSON throughout.
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { type PartContext, RetryError, WeirError, z } from '../../src/sdk.js';
import { CODE, hasCode } from './errors.js';
import { type Exchange, Transport } from './http.js';
import type { YtOptions } from './options.js';
import { formatYson, parseYson, toPlain } from './yson.js';

const READS = new Set(['get', 'read_table', 'select_rows']);
const WITH_BODY = new Set(['set', 'write_table', 'insert_rows', 'push_queue_producer']);
const HEAVY = new Set(['read_table', 'select_rows', 'write_table', 'insert_rows', 'push_queue_producer']);
const HOSTS_LIFETIME = 60_000;
const FORMATS = {
  'X-YT-Header-Format': '<format=text>yson',
  // By default a dynamic table stores a null in a `yson` column as the value `#`, which `is_null` does not find.
  'X-YT-Input-Format': '<format=binary;enable_null_to_yson_entity_conversion=%false>yson',
  'X-YT-Output-Format': '<format=binary>yson',
};

const compress = (bytes: Buffer): Promise<Buffer> => promisify(gzip)(bytes, { level: 1, chunkSize: 2 ** 18 });

export async function readAll(exchange: Exchange): Promise<Buffer> {
  const pieces: Buffer[] = [];
  for await (const bytes of exchange.body()) pieces.push(bytes);
  return Buffer.concat(pieces);
}

export class YtClient {
  private readonly transport: Transport;
  private dataProxy: { origin: string; foundAt: number } | undefined;
  private hasWarnedOfHosts = false;

  constructor(
    private readonly options: YtOptions,
    private readonly context: PartContext,
  ) {
    this.transport = new Transport(options, context.directory);
  }

  /** Runs a command whose reply is one value, and checks that against a shape. Rows are sent gzipped. */
  async call<T = unknown>(
    command: string,
    parameters: object,
    { shape, body }: { shape?: z.ZodType<T>; body?: Buffer } = {},
  ): Promise<T> {
    const sent = body && HEAVY.has(command) ? await compress(body) : body;
    const exchange = await this.start(command, parameters);
    exchange.request.end(sent);
    const reply = await readAll(exchange);
    if (!shape) return undefined as T;
    try {
      return shape.parse(toPlain(parseYson(reply)));
    } catch {
      throw new WeirError(
        `the reply of ${this.options.proxy} to ${command} is not one that Weir knows. Check that it is a YTsaurus HTTP proxy.`,
      );
    }
  }

  /** Undefined if the path does not resolve. */
  async get<T>(path: string, shape: z.ZodType<T>, attributes?: readonly string[]): Promise<T | undefined> {
    try {
      return (await this.call('get', { path, attributes }, { shape: z.object({ value: shape }) })).value;
    } catch (error) {
      if (hasCode(error, CODE.noSuchPath) && !(error instanceof RetryError)) return undefined;
      throw error;
    }
  }

  set(path: string, value: unknown, transactionId?: string): Promise<unknown> {
    return this.call('set', { path, transaction_id: transactionId }, { body: Buffer.from(formatYson(value)) });
  }

  /** The caller ends the request, after writing any rows to it, gzipped. */
  async start(command: string, parameters: object): Promise<Exchange> {
    const isHeavy = HEAVY.has(command);
    const url = new URL(`/api/v4/${command}`, isHeavy ? await this.findDataProxy() : this.options.proxy);
    const text = formatYson(parameters);
    const method = READS.has(command) ? 'GET' : WITH_BODY.has(command) ? 'PUT' : 'POST';
    // A POST takes its parameters in the body, where a large schema fits.
    const headers =
      method === 'POST'
        ? { ...FORMATS, 'Content-Length': String(text.length) }
        : { ...FORMATS, 'X-YT-Parameters': text };
    const exchange = this.transport.start(
      command,
      url,
      method,
      isHeavy && method === 'PUT' ? { ...headers, 'Content-Encoding': 'gzip' } : headers,
    );
    if (method === 'POST') exchange.request.write(text);
    if (isHeavy) exchange.reply.catch(() => (this.dataProxy = undefined));
    return exchange;
  }

  close(): void {
    this.transport.close();
  }

  private async findDataProxy(): Promise<string> {
    const { proxy, discovery } = this.options;
    if (!discovery) return proxy;
    if (this.dataProxy && Date.now() - this.dataProxy.foundAt < HOSTS_LIFETIME) return this.dataProxy.origin;
    const { protocol, port } = new URL(proxy);
    const found = (await this.listHosts()).flatMap((host) => {
      const address = `${protocol}//${host.replace(/^https?:\/\//, '')}`;
      if (!URL.canParse(address)) return [];
      const url = new URL(address);
      if (!/:\d+$/.test(host)) url.port = port;
      return [url];
    });
    const allowed = found.filter(({ hostname }) => this.allows(hostname));
    if (found.length > 0 && allowed.length === 0 && !this.hasWarnedOfHosts) {
      this.hasWarnedOfHosts = true;
      this.context.log(
        'warn',
        `the proxy names ${found[0].hostname} for rows, which is not in allowedHosts, so they go to ${proxy} itself`,
      );
    }
    // The least loaded proxies come first. A random pick among three spreads the workers, and avoids a dead proxy.
    const origin = allowed[Math.floor(Math.random() * Math.min(allowed.length, 3))]?.origin ?? proxy;
    this.dataProxy = { origin, foundAt: Date.now() };
    return origin;
  }

  private async listHosts(): Promise<string[]> {
    const exchange = this.transport.start('hosts', new URL('/hosts', this.options.proxy), 'GET', {
      Accept: 'application/json',
    });
    exchange.request.end();
    try {
      return z.array(z.string()).parse(JSON.parse((await readAll(exchange)).toString()));
    } catch (error) {
      if (error instanceof RetryError) throw error;
      return [];
    }
  }

  private allows(hostname: string): boolean {
    const patterns = [
      new URL(this.options.proxy).hostname,
      ...this.options.allowedHosts.map((host) => host.toLowerCase()),
    ];
    return patterns.some((pattern) =>
      pattern.startsWith('*.') ? hostname.endsWith(pattern.slice(1)) : hostname === pattern,
    );
  }
}
