import type { Call } from './cluster.js';
import { type Column, checkDatabase, DATABASE, type Table } from './database.js';
import { notFound, unknown } from './errors.js';
import type { Statement } from './kql.js';
import { maxValueSize, POLICIES, type PolicyKind, PROFILES, parsePolicy } from './policies.js';
import { type Result, result } from './results.js';
import { checkUpdatePolicy } from './update-policies.js';

const KINDS = Object.keys(POLICIES) as PolicyKind[];

/** `path` is empty for the database, then names a table, then a column. An unset policy is the text `null`. */
function policyRow(name: string, path: string[], policy: object | undefined, children: string[] = []): Result {
  const entity = [DATABASE, ...path].map((part) => `[${part}]`).join('.');
  const row = [name, entity, JSON.stringify(policy ?? null, null, 2), children.length ? JSON.stringify(children) : ''];
  const type = ['Database', 'Table', 'Column'][path.length];
  return result('PolicyName, EntityName, Policy, ChildEntities, EntityType', [[...row, type]]);
}

function tablePolicy(table: Table, kind: PolicyKind): Result {
  return policyRow(POLICIES[kind].name, [table.name], table.policies[kind]);
}

function readPolicy<K extends PolicyKind>(call: Call, statement: Statement, kind: K) {
  const toggle = kind === 'streamingingestion' && statement.oneOf(['enable', 'disable']);
  const json = toggle ? JSON.stringify({ IsEnabled: toggle === 'enable' }) : statement.string();
  return parsePolicy(kind, json, call.cluster.database.now());
}

export function showTablePolicy(statement: Statement, table: Table): Result {
  if (!statement.accept('encoding')) return tablePolicy(table, statement.oneOf(KINDS) ?? statement.refuse());
  // This is the table's own policy. Nothing documents that it reveals those of its columns.
  return policyRow(
    'EncodingPolicy',
    [table.name],
    undefined,
    table.columns.map(({ name }) => name),
  );
}

export function changeTablePolicy(call: Call, statement: Statement, verb: 'alter' | 'delete'): Result {
  const { database } = call.cluster;
  const table = database.table(statement.name());
  statement.expect('policy');
  const kind = statement.oneOf(KINDS) ?? statement.refuse();
  const change = { [kind]: verb === 'alter' ? readPolicy(call, statement, kind) : undefined };
  statement.end();
  call.principal.require('administer', table);
  if (kind === 'update') checkUpdatePolicy(database, table, Object.assign({ ...table.policies }, change).update);
  Object.assign(table.policies, change);
  return tablePolicy(table, kind);
}

export function databasePolicy(call: Call, statement: Statement, verb: 'show' | 'alter' | 'delete'): Result {
  const { policies, tables } = call.cluster.database;
  checkDatabase(statement.name());
  statement.expect('policy streamingingestion');
  call.principal.require(verb === 'show' ? 'read' : 'administer');
  if (verb !== 'show') {
    const policy = verb === 'alter' ? readPolicy(call, statement, 'streamingingestion') : undefined;
    statement.end();
    policies.streamingingestion = policy;
  }
  return policyRow(POLICIES.streamingingestion.name, [], policies.streamingingestion, [...tables.keys()]);
}

function readColumn(call: Call, statement: Statement): [Table, Column] {
  const table = call.cluster.database.table(statement.name());
  statement.expect('.');
  const name = statement.name();
  statement.expect('policy encoding');
  const column = table.column(name);
  if (!column) throw notFound('Column', name);
  return [table, column];
}

function encoding(table: Table, { name, profile }: Column): Result {
  const policy = { MaxValueSize: maxValueSize(profile), EncodingPolicyOrigin: 'Admin', Profile: profile };
  return policyRow('EncodingPolicy', [table.name, name], profile ? policy : undefined);
}

export function showColumnPolicy(call: Call, statement: Statement): Result {
  const [table, column] = readColumn(call, statement);
  call.principal.require('read', table);
  return encoding(table, column);
}

export function alterColumnPolicy(call: Call, statement: Statement): Result {
  const [table, column] = readColumn(call, statement);
  statement.expect('type =');
  const type = statement.string();
  statement.end();
  call.principal.require('administer', table);
  const profile = [...PROFILES.keys(), 'Null'].find((name) => name.toLowerCase() === type.toLowerCase());
  if (!profile) throw unknown(`the encoding profile '${type}'`);
  column.profile = profile === 'Null' ? undefined : profile;
  return encoding(table, column);
}
