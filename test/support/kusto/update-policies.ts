import { randomUUID } from 'node:crypto';
import type { Database, Extent, Table } from './database.js';
import { badRequest, unknown } from './errors.js';
import type { Policies } from './policies.js';
import { Query } from './query.js';
import type { Result } from './results.js';

/** The enabled update policies that `source` triggers, each with the table that it fills. */
export function fedBy(database: Database, source: Table) {
  return [...database.tables.values()].flatMap((target) =>
    (target.policies.update ?? [])
      .filter(({ IsEnabled, Source }) => IsEnabled && Source === source.name)
      .map((policy) => ({ target, policy })),
  );
}

function fits({ columns }: Result, target: Table): boolean {
  return columns.length === target.columns.length && columns.every(({ type }, at) => type === target.columns[at].type);
}

function mismatch(target: Table): Error {
  const message = `The update policy's query does not give the schema of table '${target.name}'.`;
  return badRequest(message, 'UpdatePolicy_QuerySchemaDoesNotMatchTableSchema');
}

function reaches(database: Database, from: Table, to: Table): boolean {
  return from === to || fedBy(database, from).some(({ target }) => reaches(database, target, to));
}

export function checkUpdatePolicy(database: Database, target: Table, policies: Policies['update'] = []): void {
  for (const { Source, Query: text } of policies) {
    const source = database.table(Source);
    const query = new Query(text);
    if (query.source !== Source) throw unknown('an update policy whose query does not start with its source');
    if (!fits(query.run(source, []), target)) throw mismatch(target);
    if (reaches(database, target, source)) {
      throw badRequest('The update policies form a cycle.', 'UpdatePolicy_Cyclic_Update_Not_Allowed');
    }
  }
}

function plan(database: Database, table: Table, extents: Extent[]): [Table, Extent][] {
  const fed = fedBy(database, table);
  const passesThrough = table.retentionMs === 0 && fed.some(({ policy }) => policy.IsTransactional);
  const arrivals = passesThrough ? [] : extents.map((extent): [Table, Extent] => [table, extent]);
  for (const { target, policy } of fed) {
    try {
      const output = new Query(policy.Query).run(table, extents);
      if (!fits(output, target)) throw mismatch(target);
      if (output.rows.length === 0) continue;
      const parts = [{ names: target.columns.map(({ name }) => name), rows: output.rows }];
      const times = { minCreatedOn: database.time, maxCreatedOn: database.time };
      const derived = { id: randomUUID(), rowCount: output.rows.length, bytes: 0, tags: [], parts, ...times };
      arrivals.push(...plan(database, target, [derived]));
    } catch (error) {
      if (policy.IsTransactional) throw error;
    }
  }
  return arrivals;
}

/** Adds extents to a table and runs its update policies. If a transactional one fails, nothing is added. */
export function land(database: Database, table: Table, extents: Extent[]): void {
  for (const [target, extent] of plan(database, table, extents)) target.extents.push(extent);
}
