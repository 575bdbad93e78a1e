// The HTTP face of the engine and data management, and the point where request faults strike.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { Principal } from './access.js';
import type { Call, Cluster } from './cluster.js';
import { runCommand } from './commands.js';
import type { DataManagement } from './data-management.js';
import { checkDatabase } from './database.js';
import { badRequest, KustoError, syntaxError, unknown } from './errors.js';
import { isObject, parseSettings } from './json.js';
import type { RequestEntry } from './log.js';
import { Query } from './query.js';
import { commandReply, partialReply, v1QueryReply, v2QueryReply } from './results.js';
import { streamingIngest } from './streaming.js';

interface Request {
  entry: RequestEntry;
  id: string;
  url: URL;
  body: Buffer;
  encoding?: string;
  json: Record<string, unknown>;
}

const ROUTES: [RegExp, RequestEntry['endpoint']][] = [
  [/^GET \/v1\/rest\/auth\/metadata$/, 'metadata'],
  [/^POST \/v1\/rest\/mgmt$/, 'mgmt'],
  [/^POST \/v[12]\/rest\/query$/, 'query'],
  [/^POST \/v1\/rest\/ingest\/[^/]+\/[^/]+$/, 'streaming'],
];

async function read(incoming: IncomingMessage): Promise<Request> {
  const { method, headers, socket } = incoming;
  const url = new URL(`http://127.0.0.1:${socket.localPort}${incoming.url}`);
  const endpoint = ROUTES.find(([pattern]) => pattern.test(`${method} ${url.pathname}`))?.[1] ?? 'unknown';
  const body = await buffer(incoming);
  const parsed = endpoint === 'mgmt' || endpoint === 'query' ? parseSettings(body.toString()) : undefined;
  const json = isObject(parsed) ? parsed : {};
  const text = typeof json.csl === 'string' ? json.csl : url.pathname + url.search;
  const token = /^Bearer (.+)$/i.exec(headers.authorization ?? '')?.[1];
  const id = String(headers['x-ms-client-request-id'] ?? randomUUID());
  return { entry: { endpoint, text, token }, id, url, body, json, encoding: headers['content-encoding'] };
}

function query({ cluster: { database }, principal }: Call, { entry, json, url, id }: Request): string {
  checkDatabase(json.db);
  if (entry.text.trimStart().startsWith('.')) throw syntaxError('A command was sent to the query endpoint.');
  const parsed = new Query(entry.text);
  principal.require('read', database.tables.get(parsed.source));
  const properties = typeof json.properties === 'string' ? parseSettings(json.properties) : json.properties;
  const options = isObject(properties) && isObject(properties.Options) ? properties.Options : {};
  if (options.results_progressive_enabled) throw unknown('progressive results');
  const truncates = parsed.truncates && options.notruncation !== true;
  const limits = {
    rows: Number(options.truncationmaxrecords ?? (truncates ? 500_000 : Infinity)),
    bytes: Number(options.truncationmaxsize ?? (truncates ? 64 << 20 : Infinity)),
  };
  const reply = url.pathname.startsWith('/v1') ? v1QueryReply : v2QueryReply;
  return reply(parsed.run(parsed.table(database)), limits, database.time, id);
}

export class Endpoints {
  constructor(
    private readonly cluster: Cluster,
    private readonly management: DataManagement,
  ) {}

  async serve(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const request = await read(incoming);
    const { entry } = request;
    const { log, faults, settings } = this.cluster;
    log.push(entry);
    const fault = faults.forRequest(entry);
    const principal = new Principal(settings.emulator ? undefined : settings.tokens, entry.token);
    const act = () =>
      this.act({ cluster: this.cluster, principal, fault }, request).catch((error) => KustoError.from(error));
    const action = fault?.action;
    const early = action && 'after' in action && action.after ? await act() : undefined;
    if (action?.kind === 'drop') return void response.destroy();
    if (action?.kind === 'hang') await fault?.released();
    const reply =
      action?.kind === 'answer'
        ? new KustoError(action.status, action.message ?? 'Injected failure.', action)
        : action?.kind === 'partial'
          ? partialReply('Injected partial failure.', action.permanent)
          : (early ?? (await act()));

    response.setHeader('x-ms-client-request-id', request.id).setHeader('x-ms-activity-id', randomUUID());
    entry.status = typeof reply === 'string' ? 200 : reply.status;
    if (typeof reply !== 'string') entry.error = reply.message;
    // These two come from in front of the engine, and carry no error body.
    if (entry.status === 401) response.writeHead(401, { 'www-authenticate': 'Bearer' }).end();
    else if (entry.endpoint === 'streaming' && !settings.streaming && !fault) response.writeHead(entry.status).end();
    else {
      response.writeHead(entry.status, { 'content-type': 'application/json; charset=utf-8' });
      response.end(typeof reply === 'string' ? reply : JSON.stringify(reply.body));
    }
  }

  private async act(call: Call, request: Request): Promise<string> {
    const { entry, url, json } = request;
    if (entry.endpoint === 'unknown') throw unknown(`the request for ${url.pathname}`);
    if (entry.endpoint === 'metadata') {
      // The login service named is the stand-in itself, so that no test is ever sent to a real one.
      const AzureAD = {
        LoginEndpoint: url.origin,
        LoginMfaRequired: false,
        KustoClientAppId: '00000000-0000-0000-0000-000000000000',
        KustoClientRedirectUri: url.origin,
        KustoServiceResourceId: url.origin,
        FirstPartyAuthorityUrl: url.origin,
      };
      return JSON.stringify({ AzureAD });
    }
    if (entry.endpoint === 'streaming' && !this.cluster.settings.streaming)
      throw new KustoError(404, 'Streaming is off.');
    call.principal.authenticate();
    if (entry.endpoint === 'streaming')
      return commandReply(await streamingIngest(call, url, request.body, request.encoding));
    if (typeof json.csl !== 'string') throw badRequest('The body must be a JSON object with the text in csl.');
    if (entry.endpoint === 'query') return query(call, request);
    const managed = await this.management.command(entry.text, call.principal);
    return commandReply(managed ?? (await runCommand(call, entry.text, json.db)));
  }
}
