// One request to a proxy. It is node:http, since `fetch` hides the trailers in which a late error comes.
import { randomUUID } from 'node:crypto';
import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { withWatchdog } from '../../src/internal.js';
import { loadTls, messageOf, RetryError, tlsProblem, WeirError } from '../../src/sdk.js';
import { classify } from './errors.js';
import type { YtOptions } from './options.js';

const CONNECT_TIMEOUT = 4000;
/** An error comes in a header too, and can be large. */
const MAX_HEADER_BYTES = 2 ** 22;

/** A request whose body the caller writes and ends. */
export interface Exchange {
  readonly request: ClientRequest;
  /** Rejects unless the status is a success. */
  readonly reply: Promise<IncomingMessage>;
  /** The reply's body. It fails at its end if an error follows in the trailers. */
  body(): AsyncIterable<Buffer>;
  /** Cuts the request off if `work` takes too long. That must make `work` end. */
  within<T>(work: Promise<T>): Promise<T>;
}

export class Transport {
  private readonly agent: http.Agent;
  private readonly originsHeardFrom = new Set<string>();
  private isClosed = false;

  constructor(
    private readonly options: YtOptions,
    directory: string,
  ) {
    const { proxy, tls, ca } = options;
    this.agent = proxy.startsWith('https:')
      ? new https.Agent({ keepAlive: true, ...loadTls({ verify: true, ...(ca && { ca }), ...tls }, directory) })
      : new http.Agent({ keepAlive: true });
  }

  /** Redirects are never followed, so the token goes only where the caller sends it. */
  start(name: string, url: URL, method: string, headers: Readonly<Record<string, string>>): Exchange {
    const { token, timeout } = this.options;
    if (this.isClosed) throw new RetryError('the sink was closed');
    const common = {
      'X-YT-Correlation-Id': randomUUID().replace(/-(\w{4})-(\w{4})-(\w{4})-(\w{4})/, '-$1$2-$3$4-'),
      ...(token && { Authorization: `OAuth ${token}` }),
    };
    const request = this.request(url, method, { ...common, ...headers });
    const cutOff = (time: number) => () => request.destroy(new Error(`no reply within ${time / 1000}s`));
    const connectTimeout = Math.min(CONNECT_TIMEOUT, timeout);
    const connecting = setTimeout(cutOff(connectTimeout), connectTimeout);
    request.once('close', () => clearTimeout(connecting));
    request.once('socket', (socket) =>
      socket.connecting
        ? socket.once(url.protocol === 'https:' ? 'secureConnect' : 'connect', () => clearTimeout(connecting))
        : clearTimeout(connecting),
    );
    if (!this.originsHeardFrom.has(url.origin)) this.probeIfSilent(request, url);

    const reply = new Promise<IncomingMessage>((accept, refuse) => {
      let hasReply = false;
      // The proxy may answer and hang up during an upload. Its reply then says more than the broken pipe does.
      request.on('error', (error) => setImmediate(() => hasReply || refuse(unreachable(url, error))));
      request.once('response', (response) => {
        const { statusCode: status = 0 } = response;
        const header = response.headers['x-yt-error'] as string | undefined;
        hasReply = true;
        if (status < 300 && !header) return accept(response);
        const pieces: Buffer[] = [];
        response.on('data', (bytes: Buffer) => pieces.push(bytes)).on('error', () => {});
        response.once('close', () => {
          refuse(classify(name, status, [header, Buffer.concat(pieces).toString()], token));
          if (!request.writableFinished) request.destroy();
        });
      });
    });
    reply.catch(() => {});
    const within = <T>(work: Promise<T>): Promise<T> => withWatchdog(work, timeout, cutOff(timeout));
    async function* body(): AsyncIterable<Buffer> {
      const response = await within(reply);
      const pieces = response[Symbol.asyncIterator]();
      try {
        for (let next = await within(pieces.next()); !next.done; next = await within(pieces.next())) yield next.value;
      } catch (error) {
        throw unreachable(url, error);
      } finally {
        if (!response.complete) response.destroy();
      }
      const late = response.trailers['x-yt-error'];
      if (late) throw classify(name, 400, [late], token);
    }
    return { request, reply, body, within };
  }

  close(): void {
    this.isClosed = true;
    this.agent.destroy();
  }

  private request(url: URL, method: string, headers: Readonly<Record<string, string>>): ClientRequest {
    const settings = { method, headers, agent: this.agent, maxHeaderSize: MAX_HEADER_BYTES };
    return (url.protocol === 'https:' ? https : http)
      .request(url, settings)
      .once('response', () => this.originsHeardFrom.add(url.origin));
  }

  /** A command may wait long for a busy master, but a proxy answers `/api` itself. A host that does not is given up. */
  private probeIfSilent(request: ClientRequest, { origin }: URL): void {
    const whenStillSilent = (watched: ClientRequest, act: () => void): void => {
      const timer = setTimeout(() => watched.destroyed || this.originsHeardFrom.has(origin) || act(), CONNECT_TIMEOUT);
      watched.once('close', () => clearTimeout(timer));
    };
    whenStillSilent(request, () => {
      const probe = this.request(new URL('/api', origin), 'GET', {});
      probe.on('error', () => {}).once('response', (response) => response.resume());
      probe.end();
      whenStillSilent(probe, () => {
        probe.destroy();
        request.destroy(new Error('it takes connections, but gives no reply'));
      });
    });
  }
}

function unreachable({ origin }: URL, error: unknown): WeirError {
  const problem = `cannot reach YTsaurus at ${origin} (${messageOf(error).split('\n')[0]})`;
  const fault = tlsProblem(error);
  if (fault) return new WeirError(`cannot connect securely to YTsaurus at ${origin}: ${fault}.`);
  return new RetryError(`${problem}. Check that it runs, and the sink's proxy`);
}
