import type { Cypress } from './cypress.js';
import { Code, fail } from './errors.js';
import { Fields } from './fields.js';
import { mapOf, type Yson, type YsonMap } from './model.js';
import type { Node } from './node.js';
import { MB, weightOf } from './rows.js';
import { keysOf, schemaToYson, WEAK_SCHEMA } from './schema.js';
import type { Settings } from './settings.js';
import { EXCLUSIVE } from './transactions.js';

/** System attributes that a user may set, with the values that a table starts with. */
const WRITABLE = mapOf({
  account: 'tmp',
  chunk_merger_mode: 'none',
  compression_codec: 'lz4',
  enable_dynamic_store_read: false,
  erasure_codec: 'none',
  optimize_for: 'lookup',
  primary_medium: 'default',
  replication_factor: 3n,
  tablet_cell_bundle: 'default',
});

const READ_ONLY = `type id path key count user_attribute_keys schema schema_mode dynamic sorted sorted_by key_columns
  row_count chunk_row_count chunk_count compressed_data_size tablet_state tablet_count`.split(/\s+/);

function tableAttributes(cypress: Cypress, node: Node): YsonMap {
  const { schema, chunks } = cypress.state(node);
  const { tablets } = node;
  const keys = keysOf(schema);
  const rowCount = BigInt(tablets ? tablets.flushed.length : chunks.reduce((sum, rows) => sum + rows.length, 0));
  return mapOf({
    ...Object.fromEntries(WRITABLE),
    schema: schemaToYson(schema),
    schema_mode: schema === WEAK_SCHEMA ? 'weak' : 'strong',
    dynamic: tablets !== undefined,
    sorted: keys.length > 0,
    sorted_by: keys.length > 0 ? keys : undefined,
    key_columns: keys,
    row_count: tablets ? undefined : rowCount,
    chunk_row_count: rowCount,
    chunk_count: BigInt(tablets ? Math.min(tablets.flushed.length, 1) : chunks.length),
    // Nominal. The official client reads it from a table of more than 100 chunks.
    compressed_data_size: rowCount,
    tablet_state: tablets?.state,
    tablet_count: tablets && BigInt(tablets.count),
  });
}

export function attributesOfNode(cypress: Cypress, node: Node): YsonMap {
  const { attributes, children } = cypress.state(node);
  const system = mapOf({
    type: node.type,
    id: node.id,
    path: node.path,
    key: node.parent && node.key,
    count: node.type === 'map_node' ? BigInt(children.size) : undefined,
    user_attribute_keys: [...attributes.keys()].filter((name) => !WRITABLE.has(name)),
  });
  return new Map([...system, ...(node.type === 'table' ? tableAttributes(cypress, node) : []), ...attributes]);
}

/** What a new table takes from the folders above it. */
export function inherited(cypress: Cypress, folder: Node | undefined): YsonMap {
  if (!folder) return new Map();
  const own = [...cypress.state(folder).attributes].filter(([name]) => WRITABLE.has(name));
  return new Map([...inherited(cypress, folder.parent), ...own]);
}

/** An undefined value stands for the attribute's removal. */
export function checkAttribute(name: string, value: Yson | undefined, settings: Settings): void {
  if (READ_ONLY.includes(name)) fail(`Builtin attribute "${name}" cannot be changed`);
  if (name === 'chunk_merger_mode' && !settings.mayAdminister) {
    fail(`Access denied: "administer" permission is needed to set "${name}"`, Code.accessDenied, {
      permission: 'administer',
    });
  }
  if (value === undefined) return;
  const given = new Fields(new Map([[name, value]]), 'the attributes');
  if (name === 'chunk_merger_mode') given.choice(name, ['none', 'auto', 'shallow', 'deep']);
  if (name === 'optimize_for') given.choice(name, ['lookup', 'scan']);
  if (name === 'enable_dynamic_store_read') given.flag(name);
  if (weightOf(value) > 16 * MB) fail(`Attribute "${name}" is larger than 16 MB`);
}

export function setAttribute(cypress: Cypress, node: Node, name: string, value: Yson | undefined): void {
  checkAttribute(name, value, cypress.cluster.settings);
  if (name === 'enable_dynamic_store_read' && node.tablets && node.tablets.state !== 'unmounted') {
    fail(`Cannot change "${name}" since the table is not unmounted`, Code.tabletState);
  }
  const lock = WRITABLE.has(name) ? EXCLUSIVE : { mode: 'shared' as const, attributeKey: name };
  cypress.change(node, lock, ({ attributes }) => {
    if (value === undefined) attributes.delete(name);
    else attributes.set(name, value);
  });
}
