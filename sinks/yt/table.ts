// Describing, creating and mounting the table.
import { setTimeout as delay } from 'node:timers/promises';
import { ConfigError, checkFormatVersion, findByName, RetryError, type Schema, WeirError, z } from '../../src/sdk.js';
import type { YtClient } from './client.js';
import type { YtOptions, YtPath } from './options.js';
import { droppedColumn, flatten, nameOf, WIDE_TIMES, type YtType, ytType } from './type-v3.js';
import { toYtType, widestDecimal, withNullability } from './types.js';
import { Attributed, formatYson } from './yson.js';

export type TableKind = NonNullable<YtOptions['kind']>;

export interface LiveColumn {
  readonly name: string;
  readonly type: YtType;
  readonly isKey: boolean;
  readonly isComputed?: boolean;
}

export interface LiveTable {
  readonly id: string;
  readonly kind: TableKind;
  readonly columns: readonly LiveColumn[];
  /** A table that is not strict also takes columns that its schema does not list. */
  readonly isStrict: boolean;
  readonly tabletState?: string;
  readonly tabletCount: number;
  /** Set while one of Weir's workers has the table unmounted to add columns, or is about to. */
  readonly alteredBy?: string;
}

/** No pipeline's attribute has this name, since theirs start with `weir_`. */
export const ALTERING = 'altered_by_weir';
export const ALTERING_VERSION = 1;

const column = z.object({
  name: z.string(),
  type_v3: z.unknown(),
  sort_order: z.string().optional(),
  expression: z.string().optional(),
});
const attributes = z.object({
  id: z.string(),
  type: z.string(),
  dynamic: z.boolean().optional(),
  schema: z
    .object({ $attributes: z.object({ strict: z.boolean() }), $value: z.array(droppedColumn.or(column)) })
    .optional(),
  tablet_state: z.string().optional(),
  tablet_count: z.number().optional(),
  [ALTERING]: z.object({ format_version: z.int(), worker: z.string().default('') }).optional(),
});

export async function describeTable(client: YtClient, { ypath, shown }: YtPath): Promise<LiveTable | undefined> {
  const found = await client.get(`${ypath}/@`, attributes, Object.keys(attributes.shape));
  if (!found) return undefined;
  if (!found.schema) throw new WeirError(`${shown} is a ${found.type}, not a table`);
  const columns = found.schema.$value
    .filter((listed) => listed !== undefined)
    .filter(({ name }) => !name.startsWith('$'))
    .map(({ name, type_v3, sort_order, expression }) => ({
      name,
      type: ytType.safeParse(type_v3).data ?? refuseType(shown, name, type_v3),
      isKey: sort_order !== undefined,
      isComputed: expression !== undefined,
    }));
  checkFormatVersion(`the attribute ${ALTERING} of ${shown}`, found[ALTERING]?.format_version ?? 0, ALTERING_VERSION);
  const kind = found.dynamic ? (columns[0]?.isKey ? 'sorted' : 'queue') : 'static';
  return {
    id: found.id,
    kind,
    columns,
    isStrict: found.schema.$attributes.strict,
    tabletState: found.tablet_state,
    tabletCount: found.tablet_count ?? 1,
    alteredBy: found[ALTERING]?.worker,
  };
}

export async function existingTable(client: YtClient, path: YtPath): Promise<LiveTable> {
  const table = await describeTable(client, path);
  if (!table) throw missingTable(path);
  return table;
}

/** Describes the table again, and throws unless the path still leads to the one that was opened. */
export async function confirmTable(client: YtClient, path: YtPath, opened: LiveTable): Promise<LiveTable> {
  const now = await describeTable(client, path);
  if (now?.id === opened.id) return now;
  throw new WeirError(
    `${path.shown} was removed or replaced while the pipeline ran. Start again to write to the new table from the beginning.`,
  );
}

/** Newer servers have more types, such as `tz_timestamp`. */
function refuseType(table: string, name: string, type: unknown): never {
  throw new WeirError(
    `the column ${name} of ${table} has a type that Weir does not know: ${formatYson(type).slice(0, 200)}. Write to a table without it.`,
  );
}

export function missingTable({ shown }: YtPath): WeirError {
  return new WeirError(`the table ${shown} does not exist. Create it, or set create: ifMissing.`);
}

export function notMounted({ shown }: YtPath, state: string | undefined): WeirError {
  return new WeirError(`${shown} is ${state}. Mount it: yt mount-table ${shown}`);
}

/** The columns that the schema and the hints ask for, the keys first. */
export function plannedColumns(schema: Schema, { hints, sortColumns = [], stringToUtf8 }: YtOptions): LiveColumn[] {
  const fieldFor = (option: string, name: string) =>
    findByName(schema.fields, name) ?? refuse(`${option} names the column "${name}", which is not in the schema`);
  const hinted = new Map(Object.entries(hints).map(([name, type]) => [fieldFor('hints', name), type]));
  const keys = sortColumns.map((name) => fieldFor('sortColumns', name));
  return [...new Set([...keys, ...schema.fields])].map((field) => {
    const { name, type, nullable } = field;
    if (/^[$@]/.test(name) || Buffer.byteLength(name) > 256)
      refuse(
        `the name ${JSON.stringify(name)} is not allowed in YTsaurus: a column's name has 256 bytes at most, and starts with neither $ nor @`,
      );
    return {
      name,
      type: withNullability(hinted.get(field) ?? toYtType(type, stringToUtf8), nullable),
      isKey: keys.includes(field),
    };
  });
}

function refuse(problem: string): never {
  throw new ConfigError(problem);
}

export function tooManyDigits(name: string, digits: number, limit: number): ConfigError {
  const remedy = 'Narrow it in the schema, or raise maxDecimalPrecision if the server is 25.1 or later.';
  return new ConfigError(`the column ${name} has a decimal of ${digits} digits, and the limit is ${limit}. ${remedy}`);
}

export function checkDecimals(columns: readonly LiveColumn[], { maxDecimalPrecision }: YtOptions): void {
  for (const { name, type } of columns)
    if (widestDecimal(type) > maxDecimalPrecision) throw tooManyDigits(name, widestDecimal(type), maxDecimalPrecision);
}

/** The kind of a new table, and the attributes that it is created with. */
export function newTableAttributes(
  columns: readonly LiveColumn[],
  options: YtOptions,
): { kind: TableKind; attributes: object } {
  const { sortColumns, kind = sortColumns ? 'sorted' : 'static', uniqueKeys = kind === 'sorted' } = options;
  if (kind === 'sorted' && !sortColumns) refuse('kind: sorted needs sortColumns, to create the table with');
  if (kind === 'sorted' && columns.every(({ isKey }) => isKey))
    refuse('a sorted table needs a column beside its sortColumns');
  checkDecimals(columns, options);
  const listed = columns.map(({ name, type, isKey }) => ({
    name,
    type_v3: type,
    sort_order: isKey ? 'ascending' : undefined,
  }));
  const schema = new Attributed<unknown>({ strict: true, unique_keys: uniqueKeys }, listed);
  const own = { schema, dynamic: kind !== 'static', ...(options.optimizeFor && { optimize_for: options.optimizeFor }) };
  return { kind, attributes: { ...options.attributes, ...own } };
}

export async function createTable(
  client: YtClient,
  columns: readonly LiveColumn[],
  options: YtOptions,
  transactionId?: string,
): Promise<void> {
  const { attributes } = newTableAttributes(columns, options);
  try {
    const table = { type: 'table', path: options.path.ypath, recursive: true, ignore_existing: true, attributes };
    await client.call('create', { ...table, transaction_id: transactionId });
  } catch (error) {
    const wide = columns
      .flatMap(({ type }) => flatten(type).map(nameOf))
      .find((name) => WIDE_TIMES.some((time) => time === name));
    if (!wide || !(error instanceof WeirError) || !error.message.includes(wide)) throw error;
    throw new WeirError(
      `${error.message}. ${wide} needs server 24.1 or later; ${wide.replace(/\d+/, '')} works on any, for the years 1970 to 2105.`,
    );
  }
}

export async function untilMounted(client: YtClient, { ypath, shown }: YtPath, timeout: number): Promise<void> {
  const deadline = Date.now() + timeout;
  for (
    let pause = 10;
    (await client.get(`${ypath}/@tablet_state`, z.string())) !== 'mounted';
    pause = Math.min(2 * pause, 1000)
  ) {
    if (Date.now() > deadline) throw new RetryError(`${shown} is still not mounted`);
    await delay(pause);
  }
}
