import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Command, Reply, Upload } from './command.js';
import { type Driver, methodOf } from './driver.js';
import { Code, fail, HttpError, YtError } from './errors.js';
import { errorOf, type FaultHandle, type LoggedRequest } from './faults.js';
import { JSON_FORMAT } from './format.js';
import { plainMap } from './model.js';
import { newId } from './node.js';
import { Request } from './request.js';
import { Response } from './response.js';

/** What the proxies of one cluster share. */
export interface Site {
  driver: Driver;
  token?: string;
  faults: FaultHandle[];
  hosts(): string[];
  log(request: LoggedRequest): void;
}

/** Sends the outcome of a request. A trailer fault passes its error, and how many rows come before it. */
type Answer = (late?: { error: YtError; afterRows: number }) => void;

const JSON_TYPE = { 'Content-Type': 'application/json' };

/** One request, from its first byte to its reply. */
class Exchange {
  constructor(
    private readonly site: Site,
    private readonly request: Request,
    private readonly response: Response,
    private readonly dataProxy?: string,
  ) {}

  async run(): Promise<void> {
    const { site, request, response } = this;
    let act: () => Promise<Answer>;
    try {
      act = await this.route();
    } catch (error) {
      return (await this.refusal(error))();
    }
    const handle = site.faults.find((candidate) => candidate.claims(request.entry));
    const attempt = () => act().catch((error: unknown) => this.refusal(error));
    if (!handle) return (await attempt())();

    const { fault } = handle;
    let answer: Answer | undefined;
    if (fault.kind === 'cut-upload' || fault.kind === 'early-error') {
      await request.receive({ untilBytes: fault.afterBytes ?? 1, keep: false });
    } else if (fault.kind === 'trailer-error' || fault.when === 'after') answer = await attempt();
    else await request.receive();
    await handle.strike();

    switch (fault.kind) {
      case 'drop':
      case 'cut-upload':
        return response.drop();
      case 'hang':
        return (answer ?? (await attempt()))();
      case 'error':
        return response.error(errorOf(fault), fault);
      case 'early-error':
        return response.closing().error(errorOf(fault), fault);
      case 'status':
        return response.send(
          fault.status,
          { 'Content-Type': 'text/html', ...fault.headers },
          `<h1>${fault.status}</h1>`,
        );
      case 'trailer-error':
        return answer?.({ error: errorOf(fault), afterRows: fault.afterRows ?? 1 });
    }
  }

  /** Waits for the rest of the body, so that only a fault makes a reply race with an upload. */
  private async refusal(error: unknown): Promise<Answer> {
    if (!(error instanceof YtError)) throw error;
    await this.request.receive({ keep: false });
    return () => this.response.error(error);
  }

  /** Does the checks that come before any command, and returns what is left to do. */
  private async route(): Promise<() => Promise<Answer>> {
    const { site, request, response } = this;
    const { entry, url } = request;
    const json = (value: () => unknown) => async () => () => response.send(200, JSON_TYPE, JSON.stringify(value()));
    if (url.pathname === '/hosts') return json(() => site.hosts());
    if (url.pathname === '/api') return json(() => ['v4']);
    if (url.pathname === '/api/v4') return json(() => site.driver.describe());
    if (!url.pathname.startsWith('/api/v4/')) throw new HttpError(404, Code.generic, 'Unknown path');

    const command = site.driver.command(entry.command);
    const method = methodOf(command);
    if (entry.method !== method)
      throw new HttpError(405, Code.generic, `The method must be ${method}`, { Allow: method });
    this.authenticate();
    request.checkEncoding();
    response.chooseEncoding();
    await request.readParameters();
    entry.parameters = plainMap(request.parameters);
    if (command.heavy && this.dataProxy) {
      const problem = 'A control proxy may not serve heavy requests with input data';
      if (command.input) throw new HttpError(503, Code.generic, problem, { 'Retry-After': '60' });
      return async () => () => response.send(307, { Location: this.dataProxy + url.pathname + url.search });
    }
    return () => this.execute(command);
  }

  private authenticate(): void {
    const { token } = this.site;
    const { authorization } = this.request.entry;
    if (token === undefined || authorization === `OAuth ${token}`) return;
    if (authorization === undefined) throw new HttpError(401, Code.invalidCredentials, 'Client is missing credentials');
    throw new HttpError(401, Code.authentication, 'Authentication failed');
  }

  private async execute(command: Command): Promise<Answer> {
    const { site, request, response } = this;
    const output = request.format('output', command);
    const input = command.input ? request.format('input', command) : JSON_FORMAT;
    const upload = site.driver.open(request.entry.command, request.parameters, input, output);
    const reply = await this.feed(upload, command);
    return (late) => {
      try {
        response.reply({ ...reply, rows: reply.rows?.slice(0, late?.afterRows) }, output, late?.error);
      } catch (error) {
        if (!(error instanceof YtError)) throw error;
        response.error(error);
      }
    };
  }

  private async feed(upload: Upload, command: Command): Promise<Reply> {
    const { request } = this;
    const discard = this.site.driver.cluster.settings.discardRows && command.input === 'tabular' && command.mutates;
    try {
      await request.receive({ keep: !discard });
      const body = request.body();
      if (!command.input && body.length > 0) fail('The command takes no body');
      return upload.finish(discard ? Buffer.alloc(0) : body);
    } catch (error) {
      upload.abandon();
      throw error;
    }
  }
}

/** A request listener. With `dataProxy`, a URL, it is a control proxy that sends heavy commands there. */
export function proxy(site: Site, dataProxy?: string) {
  return (incoming: IncomingMessage, outgoing: ServerResponse): void => {
    const url = new URL(`http://127.0.0.1${incoming.url}`);
    const { headers, method = '', socket } = incoming;
    const command = /^\/(?:api\/v4\/)?([^/]*)/.exec(url.pathname)![1];
    const { authorization } = headers;
    const entry = {
      command,
      method,
      port: socket.localPort ?? 0,
      parameters: {},
      authorization,
      headers,
      bodyBytes: 0,
    };
    site.log(entry);
    outgoing.setHeader('X-YT-Request-Id', newId()).setHeader('X-YT-Proxy', `127.0.0.1:${entry.port}`);
    const request = new Request(incoming, url, entry);
    new Exchange(site, request, new Response(outgoing, request), dataProxy).run().catch((error: unknown) => {
      // Anything but a client that has left is a bug here, and must not pass for an injected fault.
      if (!socket.destroyed) console.error('The YTsaurus stand-in failed:', error);
      outgoing.destroy();
    });
  };
}
