// A nested value by its path, such as `address.city`, `lines[0].sku` or `labels['a b']`.
import type { Data, RecordBatch } from 'apache-arrow';
import { ConfigError } from '../base/errors.js';
import { take } from '../columns/take.js';
import { isNull } from '../columns/text-writers.js';
import type { DataType, MapType, Schema } from '../types/data-types.js';
import { formatType } from '../types/ddl.js';
import { fieldNamed } from './chunks.js';
import { comparer } from './compare.js';
import { constants } from './constants.js';
import type { Tokens } from './tokens.js';

export interface Path {
  readonly type: DataType;
  /** One value for each row: null where any step finds nothing. */
  of(rows: RecordBatch): Data;
}

/** Goes one level down: to a child column, and from a row to its row there, or to -1. */
interface PathSegment {
  readonly type: DataType;
  enter(data: Data): [child: Data, rowOf: (row: number) => number];
}

export function readPath(tokens: Tokens, schema: Schema): Path {
  const field = fieldNamed(schema.fields, tokens.name());
  const column = schema.fields.indexOf(field);
  const segments: PathSegment[] = [];
  for (let { type } = field; ; type = segments[segments.length - 1].type) {
    if (tokens.sign('.')) {
      segments.push(segmentOf(type, tokens.name()));
    } else if (tokens.sign('[')) {
      segments.push(segmentOf(type, tokens.literal() ?? tokens.fail('an index or a quoted key')));
      tokens.expect(']');
    } else {
      return { type, of: ({ data }) => follow(data.children[column], segments) };
    }
  }
}

function follow(column: Data, segments: readonly PathSegment[]): Data {
  if (segments.length === 0) return column;
  const rows = new Int32Array(column.length).map((_, row) => row);
  let data = column;
  for (const segment of segments) {
    const [child, rowOf] = segment.enter(data);
    for (let at = 0; at < rows.length; at++) rows[at] = rows[at] < 0 || isNull(data, rows[at]) ? -1 : rowOf(rows[at]);
    data = child;
  }
  return take(data, rows);
}

function segmentOf(type: DataType, key: string): PathSegment {
  if (type.kind === 'struct') {
    const field = fieldNamed(type.fields, key);
    return { type: field.type, enter: ({ children }) => [children[type.fields.indexOf(field)], (row) => row] };
  }
  if (type.kind === 'map') return valueOfKey(type, key);
  if (type.kind === 'array' && /^\d+$/.test(key)) {
    const index = Number(key);
    return {
      type: type.element,
      enter: ({ children, valueOffsets: starts }) => [
        children[0],
        (row) => (starts[row] + index < starts[row + 1] ? starts[row] + index : -1),
      ],
    };
  }
  const hint = type.kind === 'json' || type.kind === 'string' ? '. Cast it to a STRUCT first' : '';
  throw new ConfigError(`${formatType(type)} has no part "${key}"${hint}`);
}

function valueOfKey(type: MapType, key: string): PathSegment {
  const wanted = constants(type.key, [key]);
  return {
    type: type.value,
    enter({ children, valueOffsets: starts }) {
      const [keys, values] = children[0].children;
      const compare = comparer(type.key, keys, wanted);
      const find = (row: number): number => {
        for (let entry = starts[row]; entry < starts[row + 1]; entry++) if (compare(entry, 0) === 0) return entry;
        return -1;
      };
      return [values, find];
    },
  };
}
