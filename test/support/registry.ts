// A stand-in for Confluent's schema registry: the paths that a consumer uses, their errors, logins, TLS and faults.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';

export interface RegistrySettings {
  /** The one `Authorization` header that is let in. */
  authorization?: string;
  tls?: https.ServerOptions;
  /** The path that it is served under. */
  prefix?: string;
  /** As registries were before there were GUIDs. */
  isOld?: boolean;
  port?: number;
}

interface Extras {
  id?: number;
  schemaType?: string;
  references?: { name: string; subject: string; version: number }[];
  isDeleted?: boolean;
}

interface Version extends Extras {
  id: number;
  guid: string;
  subject: string;
  version: number;
  schema: string;
}

export class RegistryStandIn {
  readonly requests: string[] = [];
  /** While set, it answers in the registry's place, unless it returns false. */
  fault: ((response: ServerResponse, request: IncomingMessage) => unknown) | undefined;
  faultsFired = 0;
  private readonly versions: Version[] = [];
  private readonly server: http.Server;

  private constructor(private readonly settings: RegistrySettings) {
    this.server = settings.tls ? https.createServer(settings.tls) : http.createServer();
    this.server.on('request', (request, response) => this.serve(request, response));
  }

  static async start(settings: RegistrySettings = {}): Promise<RegistryStandIn> {
    const registry = new RegistryStandIn(settings);
    await once(registry.server.listen(settings.port ?? 0, '127.0.0.1'), 'listening');
    return registry;
  }

  get url(): string {
    const { tls, prefix = '' } = this.settings;
    return `${tls ? 'https' : 'http'}://127.0.0.1:${(this.server.address() as AddressInfo).port}${prefix}`;
  }

  /** Gives the ways in which a record can name the new schema. */
  register(subject: string, schema: unknown, extras: Extras = {}) {
    const { id = this.versions.length + 1 } = extras;
    const guid = randomUUID();
    const version = this.versions.filter((known) => known.subject === subject).length + 1;
    this.versions.push({ ...extras, id, guid, subject, version, schema: JSON.stringify(schema) });
    const byGuid = Buffer.from(`01${guid.replaceAll('-', '')}`, 'hex');
    return { id, byGuid, frame: (body: Buffer) => framed(id, body) };
  }

  async close(): Promise<void> {
    if (!this.server.listening) return;
    this.server.close().closeAllConnections();
    await once(this.server, 'close');
  }

  private serve(request: IncomingMessage, response: ServerResponse): void {
    this.requests.push(request.url ?? '');
    if (this.fault && this.fault(response, request) !== false) {
      this.faultsFired++;
      return;
    }
    const [status, body] = this.answer(request);
    response.writeHead(status, { 'content-type': MEDIA_TYPE }).end(JSON.stringify(body));
  }

  private answer({ url = '', method, headers }: IncomingMessage): [number, unknown] {
    const { authorization, prefix = '', isOld } = this.settings;
    // Some servers repeat the login that they refuse.
    if (authorization && headers.authorization !== authorization) return error(401, `refused ${headers.authorization}`);
    if (method !== 'GET') return error(405, 'HTTP 405 Method Not Allowed');
    if (!headers.accept?.includes(MEDIA_TYPE)) return error(406, 'HTTP 406 Not Acceptable');
    const { pathname, searchParams } = new URL(url, 'http://127.0.0.1');
    if ([...searchParams.keys()].some((key) => key !== 'deleted' && key !== 'limit'))
      return error(400, 'unknown query');
    const path = pathname.startsWith(prefix) ? pathname.slice(prefix.length) : '';
    if (path === '/subjects') return [200, [...new Set(this.versions.map(({ subject }) => subject))]];
    const [, id, guid] =
      /^\/schemas\/(?:ids\/(\d+)|guids\/([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}))$/.exec(path) ?? [];
    if (Number(id) < 2 ** 31 || (guid && !isOld)) {
      const found = this.versions.find((known) => known.id === Number(id) || known.guid === guid);
      if (!found) return error(40_403, 'Schema not found');
      return [200, { schema: found.schema, schemaType: found.schemaType, references: found.references }];
    }
    const [, subject, version] = /^\/subjects\/([^/]+)\/versions\/(\d+|latest)$/.exec(path) ?? [];
    if (!subject) return error(404, 'HTTP 404 Not Found');
    const all = this.versions.filter(
      (known) =>
        known.subject === decodeURIComponent(subject) && (!known.isDeleted || searchParams.get('deleted') === 'true'),
    );
    if (all.length === 0) return error(40_401, 'Subject not found');
    const found = version === 'latest' ? all.at(-1) : all.find((known) => known.version === Number(version));
    return found ? [200, { ...found, isDeleted: undefined }] : error(40_402, 'Version not found');
  }
}

function error(code: number, message: string): [number, unknown] {
  return [Number(String(code).slice(0, 3)), { error_code: code, message }];
}

export function framed(id: number, body: Buffer): Buffer {
  const prefix = Buffer.alloc(5);
  prefix.writeUInt32BE(id, 1);
  return Buffer.concat([prefix, body]);
}
