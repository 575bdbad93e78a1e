import { isUtf8 } from 'node:buffer';
import type { RecordBatch } from 'apache-arrow';
import { instantText, scaledText, secondsText } from '../../src/internal.js';
import {
  type DataType,
  findByName,
  isNested,
  readBack,
  type Schema,
  SECONDS_PER_DAY,
  types,
  WeirError,
} from '../../src/sdk.js';
import type { YtClient } from './client.js';
import type { YtOptions } from './options.js';
import { UUID_PLACES } from './scalars.js';
import { describeTable, type LiveTable, missingTable, plannedColumns } from './table.js';
import { type Primitive, partsOf, takesNull, untagged, type YtType } from './type-v3.js';
import { hasSimpleKey, toLogicalType } from './types.js';
import { Attributed, formatYson, keyText, parseRows, Uint64, type Yson, YsonError } from './yson.js';

const NO_LIMIT = 2n ** 62n;

const integerOf = (node: Yson): bigint => (node instanceof Uint64 ? node.value : (node as bigint));
const byteKey = (name: string): string => Buffer.from(name).toString('latin1');
const asKey = (json: string): string => (json.startsWith('"') ? json : JSON.stringify(json));

/** A value as JSON. `wanted` is the schema's type for it, which alone tells bytes from text. */
function toJson(node: Yson | undefined, given: YtType, wanted: DataType | undefined): string {
  const type = untagged(given);
  if (node === null || node === undefined) return 'null';
  if (typeof type === 'string') return primitiveToJson(node, type, wanted);
  const list = node as Yson[];
  switch (type.type_name) {
    case 'decimal':
      return decimalToJson(node as Buffer, type.scale);
    case 'optional':
      return toJson(takesNull(type.item) ? list[0] : node, type.item, wanted);
    case 'list':
      return `[${list.map((item) => toJson(item, type.item, wanted?.kind === 'array' ? wanted.element : undefined)).join()}]`;
    case 'dict': {
      const map = wanted?.kind === 'map' ? wanted : undefined;
      const pairs = (list as Yson[][]).map(([key, value]) => [
        toJson(key, type.key, map?.key),
        toJson(value, type.value, map?.value),
      ]);
      if (hasSimpleKey(type.key)) return `{${pairs.map(([key, value]) => `${asKey(key)}:${value}`).join()}}`;
      return `[${pairs.map(([key, value]) => `{"key":${key},"value":${value}}`).join()}]`;
    }
    default: {
      const members = partsOf(type).map(({ name, type: partType }, place) => {
        const isChosen = (): boolean =>
          type.members ? (list[0] as Buffer).toString() === type.members[place].name : Number(list[0]) === place;
        const value =
          node instanceof Map
            ? node.get(byteKey(name))
            : type.type_name === 'tuple'
              ? list[place]
              : isChosen()
                ? list[1]
                : null;
        return `${JSON.stringify(name)}:${toJson(value, partType, wanted?.kind === 'struct' ? findByName(wanted.fields, name)?.type : undefined)}`;
      });
      return `{${members.join()}}`;
    }
  }
}

function primitiveToJson(node: Yson, type: Primitive, wanted: DataType | undefined): string {
  switch (type) {
    case 'json':
      return wanted?.kind === 'string' ? nodeToJson(node) : (node as Buffer).toString();
    case 'yson':
      return wanted && wanted.kind !== 'binary'
        ? nodeToJson(node)
        : `"${Buffer.from(formatYson(node)).toString('base64')}"`;
    case 'uuid': {
      const text = Buffer.alloc(36, '-');
      for (const [index, place] of UUID_PLACES.entries())
        text.write((node as Buffer).toString('hex', index, index + 1), place);
      return `"${text.toString()}"`;
    }
    case 'date':
    case 'date32':
      return `"${instantText(integerOf(node) * BigInt(SECONDS_PER_DAY), 0).split('T')[0]}"`;
    case 'datetime':
    case 'datetime64':
      return `"${instantText(integerOf(node), 0)}Z"`;
    case 'timestamp':
    case 'timestamp64':
      return `"${instantText(integerOf(node), 6)}Z"`;
    case 'interval':
    case 'interval64':
      return wanted?.kind === 'integer' ? nodeToJson(node) : `"${secondsText(integerOf(node), 6)}"`;
    default:
      return wanted?.kind === 'binary' && Buffer.isBuffer(node) ? `"${node.toString('base64')}"` : nodeToJson(node);
  }
}

/** Bytes that are not text, and that the schema does not call binary, are shown as `{"base64": ...}`. */
function nodeToJson(node: Yson): string {
  if (Buffer.isBuffer(node))
    return JSON.stringify(isUtf8(node) ? node.toString() : { base64: node.toString('base64') });
  if (typeof node === 'number')
    return Number.isFinite(node) ? (Object.is(node, -0) ? '-0.0' : node.toExponential()) : `"${node}"`;
  if (Array.isArray(node)) return `[${node.map(nodeToJson).join()}]`;
  if (node instanceof Map)
    return `{${[...node].map(([key, value]) => `${JSON.stringify(keyText(key))}:${nodeToJson(value)}`).join()}}`;
  if (node instanceof Attributed)
    return `{"$attributes":${nodeToJson(node.attributes)},"$value":${nodeToJson(node.value)}}`;
  return String(node instanceof Uint64 ? node.value : node);
}

function decimalToJson(bytes: Buffer, scale: number): string {
  const middle = 1n << BigInt(8 * bytes.length - 1);
  const unscaled = BigInt(`0x${bytes.toString('hex')}`) - middle;
  if (unscaled === middle - 1n) return '"NaN"';
  if (unscaled === middle - 2n) return '"Infinity"';
  return unscaled === 2n - middle ? '"-Infinity"' : scaledText(unscaled, scale);
}

/** The schema's type is taken where it only says more about the same values. */
function typeOf(live: YtType, wanted: DataType | undefined): DataType {
  const own = toLogicalType(live);
  if (own.kind === 'binary' && wanted && wanted.kind !== 'binary') return isNested(wanted) ? wanted : types.json;
  if (isNested(own))
    return wanted && isNested(wanted) && JSON.stringify(shapeOf(own)) === JSON.stringify(shapeOf(wanted))
      ? wanted
      : own;
  return wanted && (wanted.kind === 'binary' || (wanted.kind === 'timestamp' && own.kind === 'timestamp'))
    ? wanted
    : own;
}

function shapeOf(type: DataType): unknown {
  if (type.kind === 'struct') return type.fields.map((field) => [field.name, shapeOf(field.type)]);
  return type.kind === 'array' ? [shapeOf(type.element)] : type.kind === 'map' ? { value: shapeOf(type.value) } : null;
}

/** read_table would leave out the rows of a dynamic table that are not yet flushed. */
async function* rowsOf(client: YtClient, { id, kind }: LiveTable): AsyncIterable<Yson> {
  const limits = { input_row_limit: NO_LIMIT, output_row_limit: NO_LIMIT, fail_on_incomplete_result: true };
  const exchange = await (kind === 'static'
    ? client.start('read_table', { path: `#${id}` })
    : client.start('select_rows', { query: `* from [#${id}]`, ...limits }));
  exchange.request.end();
  try {
    yield* parseRows(exchange.body());
  } catch (error) {
    throw error instanceof YsonError ? new WeirError(`YTsaurus sent rows that are not YSON: ${error.message}`) : error;
  }
}

export async function* readTable(client: YtClient, options: YtOptions, schema: Schema): AsyncIterable<RecordBatch> {
  const table = await describeTable(client, options.path);
  if (!table) throw missingTable(options.path);
  const unlisted = table.isStrict
    ? []
    : plannedColumns(schema, options).filter(({ name }) => !findByName(table.columns, name));
  const columns = [...table.columns, ...unlisted].map(({ name, type }) => ({
    name,
    type,
    key: byteKey(name),
    wanted: findByName(schema.fields, name)?.type,
  }));
  const fields = columns.map(({ name, type, wanted }) => ({ name, type: typeOf(type, wanted), nullable: true }));
  yield* readBack(fields, rowsOf(client, table), (row) =>
    columns.map(({ key, type, wanted }) => toJson((row as Map<string, Yson>).get(key), type, wanted)),
  );
}
