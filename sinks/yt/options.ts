import { refuserFor } from '../../src/internal.js';
import { byteSize, count, createOption, duration, flag, messageOf, names, tlsOption, z } from '../../src/sdk.js';
import { parseYtType } from './type-v3.js';
import { DEFAULT_DECIMAL_DIGITS } from './types.js';
import { hexEscape } from './yson.js';

export interface YtPath {
  /** Escaped, so that the server reads no selector or attribute into a name. */
  readonly ypath: string;
  /** For messages. */
  readonly shown: string;
}

const escapeName = (name: string): string =>
  Buffer.from(name)
    .toString('latin1')
    .replace(/[\\/@&[{*]/g, '\\$&')
    .replace(/[^ -~]/g, hexEscape);

const PATH = 'must be like //home/project/table, or a list of names';
const path = z
  .union(
    [
      z
        .string()
        .startsWith('//', PATH)
        .transform((text) => text.slice(2).split('/')),
      z.array(z.string()),
    ],
    PATH,
  )
  .pipe(z.array(z.string().min(1, PATH)).min(1))
  .transform((parts): YtPath => ({ ypath: `//${parts.map(escapeName).join('/')}`, shown: `//${parts.join('/')}` }));

const proxy = z.string().transform((given, context) => {
  const full = given.includes('://') ? given : `https://${given}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  context.addIssue('must be an address such as https://yt.example.com or http://127.0.0.1:8000');
  return z.NEVER;
});

const hint = z.string().transform((text, context) => {
  try {
    return parseYtType(text);
  } catch (error) {
    context.addIssue(`is wrong: ${messageOf(error)}`);
    return z.NEVER;
  }
});

export const ytOptions = z
  .strictObject({
    proxy: proxy.describe('The HTTP proxy. Without a scheme, https.'),
    token: z
      .string()
      .trim()
      .regex(/^[!-~]+$/, 'must be one word of ASCII')
      .optional()
      .describe('The OAuth token.'),
    tls: tlsOption.optional().describe('A map of TLS settings, for an https proxy.'),
    ca: z.string().min(1).optional().describe('Short for `tls.ca`.'),
    discovery: flag.default(true).describe('Whether to ask the proxy for the data proxies that take rows.'),
    allowedHosts: names.default([]).describe('Other hosts that discovery may lead to, such as `*.yt.example.com`.'),
    path: path.describe('The table. A list of names lets a name hold a slash.'),
    create: createOption,
    kind: z
      .enum(['static', 'queue', 'sorted'])
      .optional()
      .describe('For a table that Weir creates. An existing one must agree.'),
    sortColumns: names.optional().describe('For a table that Weir creates: its key columns, which come first.'),
    uniqueKeys: flag.optional().describe('With `sortColumns`: whether no two rows may have the same key.'),
    optimizeFor: z
      .enum(['lookup', 'scan'])
      .optional()
      .describe('For a table that Weir creates: whether it is stored by rows or by columns.'),
    attributes: z.record(z.string(), z.json()).default({}).describe('More attributes for a table that Weir creates.'),
    hints: z.record(z.string(), hint).default({}).describe('Column types that replace the default ones.'),
    stringToUtf8: flag.default(false).describe('Whether a table that Weir creates has `utf8` in place of `string`.'),
    maxDecimalPrecision: count
      .pipe(z.int().max(76, 'may be 76 at most'))
      .default(DEFAULT_DECIMAL_DIGITS)
      .describe('The most digits that the server takes in a decimal, up to 76.'),
    maxRowWeight: byteSize
      .refine((bytes) => bytes >= 5 * 2 ** 20 && bytes <= 2 ** 27, 'must lie between 5MiB and 128MiB')
      .optional()
      .describe('For a static table. A heavier row is a dead letter. By default 16MiB.'),
    rowsPerRequest: count
      .default(50_000)
      .describe("For dynamic tables. It must stay below the server's limit for a transaction."),
    producer: path
      .optional()
      .describe("For a queue: its queue producer. By default the table's path with `_producer` after it."),
    transactionTimeout: duration
      .prefault('30s')
      .refine((time) => time >= 300, 'must be 300ms or more')
      .describe('How long a master transaction outlives its worker.'),
    timeout: duration.prefault('2m').describe('How long the server may stay silent.'),
  })
  .superRefine(({ proxy, tls, ca, kind, sortColumns, uniqueKeys, attributes }, context) => {
    const refuse = refuserFor(context);
    if (tls !== undefined && Boolean(tls) !== proxy.startsWith('https:'))
      refuse('tls', tls ? 'needs a proxy with https://' : 'can be false only for a proxy with http://');
    if (ca && tls && tls.ca) refuse('ca', 'is given in tls already');
    if (kind === 'queue' && sortColumns) refuse('sortColumns', 'cannot be used with kind: queue');
    if (uniqueKeys && !sortColumns) refuse('uniqueKeys', 'needs sortColumns');
    if (uniqueKeys === false && sortColumns && kind !== 'static')
      refuse('uniqueKeys', 'can be false only with kind: static');
    if ('schema' in attributes || 'dynamic' in attributes)
      refuse('attributes', 'cannot set schema or dynamic; use hints and kind');
  });

export type YtOptions = z.output<typeof ytOptions>;
