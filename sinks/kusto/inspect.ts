// Looking at a table and its commit log without changing them.
import {
  type Findings,
  type Positions,
  type Rehearsal,
  type Schema,
  type SinkContext,
  StagedCommit,
  type VersionedDocument,
} from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { RowEncoder } from './encoder.js';
import { isForbidden } from './errors.js';
import { addCommand, missingColumns, withNewFields } from './evolution.js';
import { ExtentMover, movePlan } from './extents.js';
import { matchSchema } from './mapping.js';
import { describeSink, limitsOf } from './mode.js';
import type { KustoOptions } from './options.js';
import { OwnerMarker } from './owner-marker.js';
import {
  createCommand,
  goneTable,
  type LiveColumn,
  openTable,
  plannedColumn,
  showColumns,
  showMapping,
} from './table.js';
import { kustoDialect } from './types.js';

interface Setting {
  readonly client: KustoClient;
  readonly options: KustoOptions;
  readonly context: SinkContext;
  readonly document: VersionedDocument;
  readonly openQueue: () => Promise<unknown>;
}

const UNTRIED = {
  transactional: 'creating a staging table, which needs the role Database User, and ingesting into it',
  queued: "ingesting, and reaching the cluster's storage",
  streaming: 'ingesting, which needs the role Ingestor, and streaming to be on for the cluster and the table',
};

export async function visiblePositions(
  client: KustoClient,
  { table }: KustoOptions,
  document: VersionedDocument,
): Promise<Positions> {
  try {
    if (!(await showColumns(client, table))) return new Map();
  } catch (error) {
    // A login that may only ingest cannot look at the table.
    if (!isForbidden(error)) throw error;
  }
  const mover = new ExtentMover(client, table);
  const log = new StagedCommit(document, { plan: movePlan, publish: async () => {} });
  return log.visiblePositions((plan) => mover.hasMoved(plan));
}

export async function rehearse(dependencies: Setting, schema: Schema, findings: Findings): Promise<Rehearsal> {
  const { client, options, context } = dependencies;
  const { table, mode } = options;
  const isNew = options.create === 'ifMissing' && !(await showColumns(client, table));
  let columns = await (isNew ? rehearseCreation : rehearseOpening)(dependencies, schema, findings);
  if (mode !== 'streaming' && options.ingest === 'blob') await findings.attempt(dependencies.openQueue);
  findings.untried(UNTRIED[mode]);

  let mapping = options.mapping === undefined ? undefined : await showMapping(client, table, options.mapping);
  const added = context.evolve ? missingColumns(schema, columns, mapping) : [];
  columns = [...columns, ...added];
  if (context.evolve) mapping &&= withNewFields(mapping, schema, columns);
  const match = matchSchema(schema, table, columns, mapping);
  for (const warning of match.warnings) context.log('warn', warning);
  if (added.length > 0) {
    findings.change(`add ${added.map(({ name }) => name).join(', ')} to the table ${table}`, addCommand(table, added));
    if (mode !== 'transactional') findings.untried('adding columns, which needs the role Table Admin');
  }
  const encoder = new RowEncoder(match, limitsOf(options));
  return { ...describeSink(options), dialect: kustoDialect, screen: (chunk) => encoder.encode(chunk) };
}

async function rehearseCreation(
  { options: { table }, document }: Setting,
  schema: Schema,
  findings: Findings,
): Promise<LiveColumn[]> {
  if (await document.read()) throw goneTable(table, document);
  const columns = schema.fields.map(plannedColumn);
  findings.change(`create the table ${table}`, createCommand(table, columns));
  findings.untried('creating the table, which needs the role Database User');
  return columns;
}

async function rehearseOpening(
  { client, options, context, document }: Setting,
  schema: Schema,
  findings: Findings,
): Promise<LiveColumn[]> {
  const { table, mode } = options;
  const columns = await openTable(client, schema, { ...options, create: 'never' }, document, context);
  await findings.attempt(() => new OwnerMarker(client, table, columns[0].name, document, context).look());
  if (mode === 'transactional') await findings.attempt(() => new ExtentMover(client, table).checkRole(table));
  return columns;
}
