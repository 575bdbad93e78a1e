import { createOption, duration, flag, names, z } from '../../src/sdk.js';

/** The password runs to the last `@`, so one that came from `${VAR}` needs no escaping of `@`, `/`, `:` or `#`. */
const URL_FORM =
  /^(?:mysql|mariadb|singlestore):\/\/(?:([^:]*)(?::(.*))?@)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?\/([^/?#@]+)$/is;

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

const url = z.string().transform((text, context) => {
  const [matched, user = 'root', password = '', ipv6, host = ipv6, port = 3306, database] = URL_FORM.exec(text) ?? [];
  if (matched && Number(port) < 65_536) {
    return { host, port: Number(port), user: decode(user), password: decode(password), database: decode(database) };
  }
  context.addIssue('must be like mysql://user:password@host:3306/database, with no ?parameters');
  return z.NEVER;
});

const tableName = z.string().min(1).max(64);

export const singlestoreOptions = z
  .strictObject({
    url: url.describe('`mysql://user:password@host:port/database`. `%XX` escapes are decoded.'),
    password: z.string().optional().describe('Taken as it is, in place of the one in `url`.'),
    table: tableName.describe("The table, in the URL's database."),
    create: createOption,
    mode: z
      .enum(['append', 'upsert', 'ignore'])
      .default('append')
      .describe(
        'For a row whose key is in the table: `append` refuses it, `upsert` updates the row, `ignore` keeps the first.',
      ),
    key: names
      .optional()
      .describe('For `upsert` and `ignore`: the columns of a unique key. By default the primary key.'),
    primaryKey: names.optional().describe('For a table that Weir creates. By default `key`.'),
    shardKey: names.optional().describe('For a table that Weir creates on SingleStore.'),
    sortKey: names.optional().describe('For a columnstore table that Weir creates on SingleStore.'),
    rowstore: flag.default(false).describe('Whether a table that Weir creates on SingleStore is a rowstore.'),
    progressTable: tableName
      .default('weir_progress')
      .describe('Holds the positions. It is created if it does not exist.'),
    timeout: duration
      .prefault('60s')
      .describe('How long the server may stay silent, and how long it waits for a frozen worker.'),
  })
  .superRefine(({ mode, key, primaryKey = key, shardKey, sortKey, rowstore }, context) => {
    const refuse = (option: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [option], message });
    if (mode === 'append' && key)
      refuse('key', 'applies only to mode: upsert or ignore; to create a table with a key, use primaryKey');
    if (rowstore && sortKey) refuse('sortKey', 'applies only to a columnstore table; remove it, or rowstore');
    if (primaryKey && shardKey?.some((column) => !primaryKey.includes(column)))
      refuse('shardKey', 'must be part of the primary key');
  });

export type SinglestoreOptions = z.output<typeof singlestoreOptions>;
