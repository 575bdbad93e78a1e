// Reads the parts of an HTTP request: formats, parameters and body.
import type { IncomingMessage } from 'node:http';
import { brotliDecompressSync, inflateSync, unzipSync } from 'node:zlib';
import type { Command } from './command.js';
import { Code, fail, HttpError } from './errors.js';
import type { LoggedRequest } from './faults.js';
import { Fields } from './fields.js';
import { Format, JSON_FORMAT, YSON_FORMAT } from './format.js';
import { bytesOf, isMap, type Yson, type YsonMap } from './model.js';

const DECODERS = new Map<string, (body: Buffer) => Buffer>([
  ['identity', (body) => body],
  // The official client sends a zlib stream under this name.
  ['gzip', unzipSync],
  ['deflate', inflateSync],
  ['br', brotliDecompressSync],
]);
/** A query string has only strings, so those that look like numbers or flags are converted, but for these. */
const TEXT_PARAMETERS = ['path', 'query', 'session_id', 'child_key', 'attribute_key'];

function merge(into: YsonMap, from: YsonMap): void {
  for (const [name, value] of from) {
    const old = into.get(name);
    if (isMap(old) && isMap(value)) merge(old, value);
    else into.set(name, value);
  }
}

function fromQuery(name: string, text: string): Yson {
  if (TEXT_PARAMETERS.includes(name)) return bytesOf(text);
  if (text === 'true' || text === 'false') return text === 'true';
  return /^-?\d{1,18}$/.test(text) ? BigInt(text) : bytesOf(text);
}

export class Request {
  readonly parameters: YsonMap = new Map();
  private readonly chunks: Buffer[] = [];
  private readonly stream: AsyncIterator<Buffer>;

  constructor(
    private readonly message: IncomingMessage,
    readonly url: URL,
    readonly entry: LoggedRequest,
  ) {
    this.stream = message[Symbol.asyncIterator]();
  }

  get headerFormat(): Format {
    const description = this.header('x-yt-header-format');
    return description ? new Format(YSON_FORMAT.parse(description)) : JSON_FORMAT;
  }

  get errorFormat(): Format {
    return this.formatIn('x-yt-error-format') ?? JSON_FORMAT;
  }

  /** Merges the query string, the header and a POST's body, in that order. */
  async readParameters(): Promise<void> {
    for (const [name, text] of this.url.searchParams) this.parameters.set(name, fromQuery(name, text));
    const header = this.header('x-yt-parameters');
    if (header) merge(this.parameters, new Fields(this.headerFormat.parse(header), 'X-YT-Parameters').map);
    if (this.message.method !== 'POST') return;
    await this.receive();
    if (this.entry.bodyBytes === 0) return;
    if (this.encoding !== 'identity') fail('A POST body holds parameters and must not be compressed');
    const format = this.formatIn('x-yt-input-format') ?? this.formatOfContent();
    merge(this.parameters, new Fields(format.parse(this.body()), 'the body of a POST').map);
  }

  /** Where a real proxy would guess the format of data, this one refuses. */
  format(direction: 'input' | 'output', command: Command): Format {
    const parameter = this.parameters.get(`${direction}_format`);
    const format = parameter === undefined ? this.formatIn(`x-yt-${direction}-format`) : new Format(parameter);
    return format ?? (command[direction] ? fail(`The request names no ${direction} format`) : JSON_FORMAT);
  }

  checkEncoding(): void {
    if (!DECODERS.has(this.encoding)) throw new HttpError(415, Code.generic, 'Unsupported Content-Encoding');
  }

  /** Reads on until the body ends or `untilBytes` have come. Rejects if the client leaves. */
  async receive({ untilBytes = Infinity, keep = true } = {}): Promise<void> {
    while (this.entry.bodyBytes < untilBytes) {
      const { done, value } = await this.stream.next();
      if (done) return;
      this.entry.bodyBytes += value.length;
      if (keep) this.chunks.push(value);
    }
  }

  /** Hands over what `receive` has kept, decompressed. */
  body(): Buffer {
    const body = Buffer.concat(this.chunks.splice(0));
    try {
      return body.length === 0 ? body : DECODERS.get(this.encoding)!(body);
    } catch (error) {
      return fail(`Error decoding the ${this.encoding} body: ${(error as Error).message}`);
    }
  }

  private get encoding(): string {
    return this.message.headers['content-encoding'] ?? 'identity';
  }

  private formatOfContent(): Format {
    const type = this.message.headers['content-type'] ?? '';
    if (type === 'application/json') return JSON_FORMAT;
    return /^application\/x-yt-yson-(binary|text|pretty)$/.test(type) ? YSON_FORMAT : fail('The body has no format');
  }

  private formatIn(name: string): Format | undefined {
    const description = this.header(name);
    return description && new Format(this.headerFormat.parse(description));
  }

  /** A header's bytes, whether it comes whole or as numbered pieces of base64. */
  private header(name: string): Buffer | undefined {
    const { headers } = this.message;
    if (headers[name] !== undefined) return Buffer.from(String(headers[name]), 'latin1');
    let joined = '';
    for (let i = 0; ; i++) {
      const piece = headers[`${name}${i}`] ?? headers[`${name}-${i}`];
      if (piece === undefined) break;
      if (i > 1000) fail(`Too many pieces of ${name}`);
      joined += String(piece);
    }
    if (!/^[A-Za-z0-9+/]*={0,2}$/.test(joined) || joined.length % 4 !== 0) fail(`${name} is not valid base64`);
    return joined === '' ? undefined : Buffer.from(joined, 'base64');
  }
}
