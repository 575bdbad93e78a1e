// DuckDB, a reader that is not ours, judges Parquet files against the generated JSON. A fingerprint holds the number of
// rows, the names and types of the columns, and the sum of a 64-bit hash of each whole row, so order does not count.
import { join } from 'node:path';
import type { DataType } from '../src/types/data-types.js';
import { parseSchema } from '../src/types/ddl.js';
import { outputOf } from '../test/support/programs.js';
import { duckdbPython, ROOT } from '../test/support/stack/tools.js';

function inDuckdb(type: DataType): string {
  switch (type.kind) {
    case 'struct':
      return `STRUCT(${type.fields.map((field) => `"${field.name}" ${inDuckdb(field.type)}`).join(', ')})`;
    case 'array':
      return `${inDuckdb(type.element)}[]`;
    case 'map':
      return `MAP(${inDuckdb(type.key)}, ${inDuckdb(type.value)})`;
    case 'integer':
      return `INT${type.bits / 8}`;
    case 'float':
      return `FLOAT${type.bits / 8}`;
    case 'decimal':
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case 'timestamp':
      return type.zoned ? 'TIMESTAMPTZ' : 'TIMESTAMP';
    default:
      return type.kind;
  }
}

async function fingerprint(...args: string[]): Promise<string> {
  return (await outputOf(await duckdbPython(), [join(ROOT, 'bench/fingerprint.py'), ...args])).trim();
}

export function jsonFingerprint(folder: string, schema: string): Promise<string> {
  const columns = parseSchema(schema).fields.map(({ name, type }) => [name, inDuckdb(type)]);
  return fingerprint(join(folder, '*.jsonl'), JSON.stringify(Object.fromEntries(columns)));
}

export async function checkParquet(folder: string, expected: string): Promise<void> {
  const found = await fingerprint(join(folder, '[!._]*.parquet'));
  if (found !== expected) throw new Error(`The files hold\n  ${found}\nbut the records are\n  ${expected}`);
}
