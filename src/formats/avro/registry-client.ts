// Requests to a schema registry. It is node:http, since `fetch` takes no certificates. A message names the
// registry's origin and a status, and never repeats a reply, which may echo the login.
import http from 'node:http';
import https from 'node:https';
import { unescape } from 'node:querystring';
import type { ConnectionOptions } from 'node:tls';
import { codeOf, messageOf, RetryError, WeirError } from '../../base/errors.js';
import { isObject, parseJson } from '../../base/json.js';
import { loadTls, tlsProblem } from '../../base/tls.js';
import type { AvroOptions } from './options.js';

const MAX_REPLY_BYTES = 32 * 2 ** 20;
/** The registry's own codes for no such subject, version or schema. */
const NOT_FOUND: readonly unknown[] = [40_401, 40_402, 40_403];

/** The server answered, but does not know the path. A proxy does so while the registry behind it is away. */
export class UnknownPath extends RetryError {}

export class Forbidden extends WeirError {}

interface Node {
  readonly origin: string;
  readonly prefix: string;
  readonly authorization: string | undefined;
}

function nodeAt(text: string, { username, password, token }: AvroOptions): Node {
  const url = new URL(text);
  const inUrl = url.username || url.password ? `${unescape(url.username)}:${unescape(url.password)}` : undefined;
  const login = username === undefined ? inUrl : `${username}:${password}`;
  const basic = login && `Basic ${Buffer.from(login).toString('base64')}`;
  return {
    origin: url.origin,
    prefix: url.pathname.replace(/\/+$/, ''),
    authorization: token ? `Bearer ${token}` : basic,
  };
}

export class RegistryClient {
  private readonly nodes: Node[];
  private readonly tls: ConnectionOptions;
  private readonly timeout: number;
  private readonly underWay = new Set<http.ClientRequest>();
  private isClosed = false;

  constructor(urls: readonly string[], options: AvroOptions, directory: string) {
    this.nodes = urls.map((url) => nodeAt(url, options));
    this.tls = options.tls ? loadTls(options.tls, directory) : { rejectUnauthorized: true };
    this.timeout = options.timeout;
  }

  get name(): string {
    return `the schema registry at ${this.nodes[0].origin}`;
  }

  /** The reply, or undefined if the registry itself says that there is no such thing. */
  async get<Reply>(path: string, isReply: (json: unknown) => json is Reply): Promise<Reply | undefined> {
    for (let left = this.nodes.length - 1; ; left--) {
      try {
        return await this.ask(this.nodes[0], path, isReply);
      } catch (error) {
        if (!(error instanceof RetryError) || left === 0) throw error;
        this.nodes.push(...this.nodes.splice(0, 1));
      }
    }
  }

  close(): void {
    this.isClosed = true;
    for (const request of this.underWay) request.destroy(new Error('the pipeline was stopped'));
  }

  private async ask<Reply>(
    node: Node,
    path: string,
    isReply: (json: unknown) => json is Reply,
  ): Promise<Reply | undefined> {
    const { name } = this;
    const { status, body } = await this.exchange(node, path).catch((error: unknown) => {
      const problem = tlsProblem(error);
      if (problem) throw new WeirError(`cannot connect to ${name}: ${problem}.`);
      throw new RetryError(
        `cannot reach ${name} (${codeOf(error) ?? messageOf(error)}). Check that it runs, and its URL`,
      );
    });
    const json = parseJson(body);
    if (status === 200 && isReply(json)) return json;
    if (status === 404 && isObject(json) && NOT_FOUND.includes(json.error_code)) return undefined;
    if (status === 401 || status === 403) {
      const problem = `${name} ${node.authorization ? 'refused the login' : 'wants a login'} (HTTP ${status})`;
      const remedy = "Check the format's username and password, or its token";
      if (status === 401) throw new WeirError(`${problem}. ${remedy}.`);
      throw new Forbidden(`${problem}. ${remedy}, and their right to read ${path}.`);
    }
    const answer = `${name} answered ${path} with HTTP ${status}`;
    if (status === 404) throw new UnknownPath(`${answer}, and not as a registry does. Check its URL`);
    if (status === 200) throw new RetryError(`${answer}, but not as a registry does. Check its URL`);
    if (status >= 500 || status === 408 || status === 429) throw new RetryError(answer);
    throw new WeirError(`${answer}. Check its URL${status < 400 ? '; a redirect is not followed' : ''}.`);
  }

  /** Look-ups are rare, so each has a connection of its own and none is left open. */
  private exchange({ origin, prefix, authorization }: Node, path: string): Promise<{ status: number; body: string }> {
    return new Promise((resolve, reject) => {
      if (this.isClosed) throw new Error('the pipeline was stopped');
      const headers = {
        accept: 'application/vnd.schemaregistry.v1+json, application/json',
        ...(authorization && { authorization }),
      };
      const { get } = origin.startsWith('https:') ? https : http;
      const request = get(origin, { ...this.tls, path: prefix + path, headers, agent: false });
      const fail = (error: Error): void => {
        reject(error);
        request.destroy();
      };
      const timer = setTimeout(() => fail(new Error(`no reply within ${this.timeout / 1000}s`)), this.timeout);
      this.underWay.add(request);
      request.on('error', fail).on('close', () => {
        clearTimeout(timer);
        this.underWay.delete(request);
      });
      request.on('response', (response) => {
        const pieces: Buffer[] = [];
        let size = 0;
        response.on('error', fail).on('data', (bytes: Buffer) => {
          pieces.push(bytes);
          size += bytes.length;
          if (size > MAX_REPLY_BYTES) fail(new Error('its reply is larger than 32 MiB'));
        });
        response.on('end', () => resolve({ status: response.statusCode ?? 0, body: Buffer.concat(pieces).toString() }));
      });
    });
  }
}
