import { quoteName, type SqlClient } from '../../clients/sql/client.js';
import type { Mapping } from './mapping.js';
import type { SinglestoreOptions } from './options.js';

/** Notes about the binary log and about deprecated syntax, which say nothing of the rows. */
const HARMLESS_WARNINGS = new Set(['1287', '1592']);

export function loadSql({ table, columns }: Mapping): string {
  const assignments: string[] = [];
  const columnList = columns.map(({ encoder: { form }, live }, index) => {
    if (form !== 'bytes' && live.base !== 'bit') return quoteName(live.name);
    assignments.push(
      `${quoteName(live.name)} = ${form === 'bytes' ? `UNHEX(@v${index})` : `CAST(@v${index} AS UNSIGNED)`}`,
    );
    return `@v${index}`;
  });
  const format = String.raw`CHARACTER SET utf8mb4 FIELDS TERMINATED BY '\t' ESCAPED BY '\\' LINES TERMINATED BY '\n'`;
  const set = assignments.length > 0 ? ` SET ${assignments.join(', ')}` : '';
  return `LOAD DATA LOCAL INFILE 'weir.tsv' INTO TABLE ${quoteName(table.name)} ${format} (${columnList.join(', ')})${set}`;
}

/** The text before and after the tuples. IGNORE is avoided where it can be, since it also hides bad values. */
export function insertSql(
  { table, columns, keyLength }: Mapping,
  mode: SinglestoreOptions['mode'],
  isSinglestore: boolean,
): [string, string] {
  const names = columns.map(({ live }) => quoteName(live.name));
  const into = `INTO ${quoteName(table.name)} (${names.join(', ')}) VALUES `;
  const others = names.slice(keyLength);
  if (mode === 'append') return [`INSERT ${into}`, ''];
  // SingleStore allows no assignment to a key.
  if (others.length === 0 && isSinglestore) return [`INSERT IGNORE ${into}`, ''];
  const unchanged = `${others[0] ?? names[0]} = ${others[0] ?? names[0]}`;
  const changes =
    mode === 'upsert' && others.length > 0 ? others.map((name) => `${name} = VALUES(${name})`).join(', ') : unchanged;
  return [`INSERT ${into}`, ` ON DUPLICATE KEY UPDATE ${changes}`];
}

/** The first of the last statement's `count` warnings that may mean a changed or missing row. */
export async function harmfulWarning(client: SqlClient, count: number): Promise<string | undefined> {
  if (count === 0) return undefined;
  const warnings = await client.select('SHOW WARNINGS');
  const harmful = warnings.find(({ Code }) => !HARMLESS_WARNINGS.has(Code ?? ''));
  return harmful?.Message ?? (warnings.length < count ? `${count} warnings` : undefined);
}
