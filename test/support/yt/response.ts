import type { ServerResponse } from 'node:http';
import { deflateSync, gzipSync } from 'node:zlib';
import type { Reply } from './command.js';
import { Code, HttpError, YtError } from './errors.js';
import { type Format, JSON_FORMAT } from './format.js';
import { writeJson } from './json.js';
import type { Request } from './request.js';

const ENCODERS = new Map<string, (body: Buffer) => Buffer>([
  ['identity', (body) => body],
  ['gzip', (body) => gzipSync(body, { level: 1 })],
  ['deflate', (body) => deflateSync(body, { level: 1 })],
]);

export interface ErrorOptions {
  status?: number;
  rawBytes?: boolean;
}

/** Writes the reply to one request, and notes it in the log. */
export class Response {
  constructor(
    private readonly message: ServerResponse,
    private readonly request: Request,
  ) {}

  /** The first that the client accepts. */
  chooseEncoding(): string {
    const accepted = (this.request.entry.headers['accept-encoding'] ?? 'identity').split(',');
    const found = accepted.map((name) => name.split(';')[0].trim()).find((name) => ENCODERS.has(name));
    if (found) return found;
    throw new HttpError(415, Code.generic, 'Unsupported Accept-Encoding');
  }

  send(status: number, headers: Record<string, string>, body: string | Buffer = ''): void {
    this.request.entry.status = status;
    this.message.writeHead(status, { ...headers, 'Content-Length': Buffer.byteLength(body) }).end(body);
  }

  /** Closes the connection behind the reply, leaving the rest of the upload unread. */
  closing(): this {
    this.message.setHeader('Connection', 'close');
    return this;
  }

  drop(): void {
    this.message.destroy();
  }

  error(error: YtError, { status, rawBytes }: ErrorOptions = {}): void {
    const http = error instanceof HttpError ? error : undefined;
    const outer = this.wrap(error);
    const headers = { ...http?.headers, ...this.errorFields(outer), 'Content-Type': 'application/json' };
    const body = Buffer.from(writeJson(outer.toYson()), rawBytes ? 'latin1' : 'utf8');
    this.send(status ?? http?.status ?? 400, headers, body);
  }

  /** Rows are sent up to the first that the format cannot hold. That failure, or `late`, goes in the trailers. */
  reply({ value, rows, parameters }: Reply, format: Format, late?: YtError): void {
    const encoding = this.chooseEncoding();
    const encode = ENCODERS.get(encoding)!;
    const headers: Record<string, string> = { 'Content-Type': format.contentType, 'Content-Encoding': encoding };
    if (parameters) headers['X-YT-Response-Parameters'] = this.request.headerFormat.writeHeader(parameters);
    if (!rows && !late)
      return value === undefined ? this.send(200, {}) : this.send(200, headers, encode(format.write(value)));

    const written: Buffer[] = [];
    try {
      for (const row of rows ?? []) written.push(format.writeRow(row));
    } catch (error) {
      if (!(error instanceof YtError) || written.length === 0) throw error;
      late = error;
    }
    this.request.entry.status = 200;
    this.message.writeHead(200, { ...headers, Trailer: 'X-YT-Error, X-YT-Response-Code, X-YT-Response-Message' });
    if (late) this.message.addTrailers(this.errorFields(this.wrap(late)));
    this.message.end(encode(Buffer.concat(written)));
  }

  private wrap(error: YtError): YtError {
    const { entry } = this.request;
    const outer = error.within(`Error executing "${entry.command}"`);
    entry.errorCodes = outer.codes;
    return outer;
  }

  private errorFields(error: YtError): Record<string, string> {
    let format = JSON_FORMAT;
    try {
      format = this.request.errorFormat;
    } catch {
      // The error may be about that very header.
    }
    return {
      'X-YT-Error': format.writeHeader(error.toYson()),
      'X-YT-Response-Code': String(error.code),
      'X-YT-Response-Message': JSON_FORMAT.writeHeader(error.message),
    };
  }
}
