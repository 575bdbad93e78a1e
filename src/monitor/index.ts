// Health, metrics and the status page, on one port. Only `--monitor` loads this.
import type { AddressInfo } from 'node:net';
import { type Logger, printable } from '../base/log.js';
import { addressText, isLoopback, parseAddress } from './address.js';
import { Journal } from './journal.js';
import { Metrics } from './metrics.js';
import { PAGE_HEADERS, renderPage } from './page/page.js';
import type { Outline, Watched } from './run-totals.js';
import { type Reply, serve } from './server.js';
import { isReady, verdictOf } from './verdict.js';

const SAMPLE_EVERY = 1000;

export interface Monitor {
  readonly url: string;
  watch(query: Watched): void;
  /** It is no longer ready from here on. */
  stopping(): void;
  close(): void;
}

/** Listens before the query starts, so that a busy port stops the run before it has changed anything. */
export async function startMonitor(where: string, outline: Outline, log: Logger): Promise<Monitor> {
  const journal = new Journal(outline, Date.now());
  const metrics = new Metrics(journal);
  let watched: Watched | undefined;
  const sample = (): Journal => {
    journal.addSample(watched?.status(), Date.now());
    return journal;
  };

  const page = (parameters: URLSearchParams): Reply => ({
    headers: PAGE_HEADERS,
    body: renderPage(sample(), parameters.get('range'), Date.now()),
  });
  const readiness = (): Reply => {
    const verdict = verdictOf(sample(), Date.now());
    if (isReady(verdict)) return { body: 'ready\n' };
    return { status: 503, body: `${printable([verdict.headline, ...verdict.details].join('\n'))}\n` };
  };
  const scrape = async (): Promise<Reply> => {
    sample();
    return { headers: { 'content-type': metrics.registry.contentType }, body: await metrics.registry.metrics() };
  };
  const routes = { '/': page, '/healthz': () => ({ body: 'ok\n' }), '/readyz': readiness, '/metrics': scrape };
  const server = await serve(parseAddress(where), new Map(Object.entries(routes)));
  const timer = setInterval(sample, SAMPLE_EVERY).unref();

  const { address: host, port } = server.address() as AddressInfo;
  const url = `http://${addressText({ host, port })}/`;
  const caution = isLoopback(host) ? '' : ' (open to other machines, with no login)';
  log('info', `status page, health and metrics at ${url}${caution}`, { monitor: url });
  return {
    url,
    watch(query) {
      watched = query;
      query.progress$.subscribe((progress) => {
        journal.addBatch(progress, Date.now());
        metrics.addBatch(progress);
      });
    },
    stopping() {
      journal.isStopping = true;
    },
    close() {
      clearInterval(timer);
      server.close().closeAllConnections();
    },
  };
}
