// Queued ingestion. Each message is ingested alone and at once: there is no batching delay.
import { randomUUID } from 'node:crypto';
import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import type { Principal } from './access.js';
import type { Cluster } from './cluster.js';
import { DATABASE } from './database.js';
import { badRequest, KustoError, syntaxError } from './errors.js';
import { type Delivery, type Ingestion, ingest, outcome } from './ingestion.js';
import { parseProperties } from './ingestion-properties.js';
import { isObject, parseSettings } from './json.js';
import type { IngestionEntry } from './log.js';
import { decodeMessage, parseMessage, type StatusRow, statusRow } from './message.js';
import { type Result, result } from './results.js';
import type { Storage } from './storage.js';

export class DataManagement {
  private readonly identities = new Map<unknown, Principal>();
  private readonly working = new Set<Promise<unknown>>();
  private polling?: Promise<void>;

  constructor(
    private readonly cluster: Cluster,
    private readonly storage: Storage,
  ) {}

  /** Undefined if the command is the engine's. Microsoft's parser does not know these, so they are matched as text. */
  async command(text: string, principal: Principal): Promise<Result | undefined> {
    const subject = /^\.get (ingestion resources|kusto identity token)$/.exec(text.trim().replace(/\s+/g, ' '))?.[1];
    if (!subject) return undefined;
    if (this.cluster.settings.emulator) throw syntaxError('SYN0002: A recognition error occurred. [line:position=1:1]');
    // Polling is dear, and a client cannot queue a message before it has asked for both of these.
    this.polling ??= this.poll();
    if (subject === 'ingestion resources')
      return result('ResourceTypeName, StorageRoot', await this.storage.resources());
    const token = randomUUID();
    this.identities.set(token, principal);
    return result('AuthorizationContext', [[token]]);
  }

  expireIdentityTokens(): void {
    this.identities.clear();
  }

  /** Resolves when the queue is empty and no message is being worked on, other than those that a fault holds back. */
  async idle(): Promise<void> {
    while ((await this.track(this.receive())) > 0 || (await this.finishWork())) continue;
  }

  /** Call after the cluster's `closing` is aborted. */
  async stopped(): Promise<void> {
    await this.polling;
    await this.finishWork();
  }

  /** Waits for the work in hand, and tells whether any of it was more than an empty poll. */
  private async finishWork(): Promise<boolean> {
    let busy = false;
    for (await nextTurn(); this.working.size > 0; await nextTurn()) {
      const results = await Promise.allSettled(this.working);
      busy ||= results.some((settled) => settled.status === 'rejected' || settled.value !== 0);
    }
    return busy;
  }

  private track<T>(work: Promise<T>): Promise<T> {
    this.working.add(work);
    return work.finally(() => this.working.delete(work));
  }

  private async poll(): Promise<void> {
    const { signal } = this.cluster.closing;
    while (!signal.aborted) {
      // If storage is down, the client finds out for itself.
      const count = await this.track(this.receive()).catch(() => 0);
      if (count === 0) await delay(this.cluster.settings.pollMs ?? 30, undefined, { signal }).catch(() => {});
    }
  }

  private async receive(): Promise<number> {
    const { queue } = this.storage;
    const { receivedMessageItems } = await queue.receiveMessages({ numberOfMessages: 32, visibilityTimeout: 600 });
    for (const { messageId, popReceipt, messageText } of receivedMessageItems) {
      await queue.deleteMessage(messageId, popReceipt);
      this.handle(decodeMessage(messageText)).catch((error) => {
        if (!this.cluster.closing.signal.aborted) throw error;
      });
    }
    return receivedMessageItems.length;
  }

  private async handle(text: string): Promise<void> {
    const json = parseSettings(text);
    let ingestion: Ingestion;
    try {
      ingestion = { text, ...this.admit(json) };
    } catch (error) {
      const table = isObject(json) && typeof json.TableName === 'string' ? json.TableName : '';
      const entry: IngestionEntry = { endpoint: 'ingestion', route: 'queued', text, table, tags: [], outcomes: [] };
      const delivery = { error: KustoError.from(error) };
      this.cluster.log.push(entry);
      await this.track(this.report(statusRow(json), delivery, entry));
      entry.outcomes.push(outcome(delivery));
      return;
    }
    await ingest(this.cluster, ingestion, (work) => this.track(work));
  }

  private admit(json: unknown): Ingestion {
    const message = parseMessage(json);
    const principal = this.identities.get(message.identityToken);
    if (!principal) {
      throw badRequest('authorizationContext is not a Kusto identity token.', 'BadRequest_InvalidKustoIdentityToken');
    }
    if (message.database.toLowerCase() !== DATABASE) {
      throw badRequest(`Database '${message.database}' does not exist.`, 'BadRequest_DatabaseNotExist');
    }
    const table = this.cluster.database.tables.get(message.table);
    if (!table) throw badRequest(`Table '${message.table}' does not exist.`, 'BadRequest_TableNotExist');
    principal.require('ingest', table);
    return {
      route: 'queued',
      table,
      properties: parseProperties(message.properties),
      open: () => this.storage.download(message.blob, this.cluster.closing.signal),
      report: async (delivery, entry) => {
        if (delivery.error || message.reportsSuccess) await this.report(statusRow(json), delivery, entry);
        if (!delivery.error && !message.retainBlob) await this.storage.deleteBlob(message.blob).catch(() => {});
      },
    };
  }

  /** Updates the row that the client wrote. If the client wrote none, none appears. */
  private async report(row: StatusRow | undefined, delivery: Delivery, entry: IngestionEntry): Promise<void> {
    if (!row) return;
    const { status, code, details = '' } = outcome(delivery);
    const Status = status === 'Skipped' ? this.cluster.settings.skippedStatus : status;
    const FailureStatus =
      Status !== 'Failed' ? 'Unknown' : delivery.error?.permanent === false ? 'Transient' : 'Permanent';
    const update = {
      ...row,
      Status,
      FailureStatus,
      ErrorCode: code ?? 'Unknown',
      Details: details.slice(0, 4000),
      UpdatedOn: new Date(this.cluster.database.now()),
      OperationId: randomUUID(),
      ActivityId: randomUUID(),
      OriginatesFromUpdatePolicy: code?.startsWith('UpdatePolicy_') ?? false,
    };
    await this.storage.statuses.updateEntity(update, 'Merge').catch((error: Error) => {
      entry.error = error.message;
    });
  }
}
