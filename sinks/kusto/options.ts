import { azureAuth, isSafeForTokens } from '../../clients/azure/options.js';
import { refuserFor } from '../../src/internal.js';
import { byteSize, createOption, duration, z } from '../../src/sdk.js';
import { isName, NAME_RULE } from './kql.js';

const name = z.string().refine(isName, NAME_RULE);
const text = z.string().min(1);

/** `name.region` stands for `https://name.region.kusto.windows.net`. */
const endpoint = z.string().transform((given, context) => {
  const full = given.includes('://')
    ? given
    : `https://${given}${/\.kusto[.a-z]/i.test(given) ? '' : '.kusto.windows.net'}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.search && !url.hash)
    return url.href.replace(/\/$/, '');
  context.addIssue('must be a URL, or a short name such as mycluster.eastus');
  return z.NEVER;
});

export const kustoOptions = z
  .strictObject({
    cluster: endpoint
      .transform((url) => url.replace('://ingest-', '://'))
      .describe('A URL, or a short name such as `mycluster.eastus`.'),
    ingestUrl: endpoint
      .optional()
      .describe("The data management service, if it is not at the cluster's name with `ingest-` before it."),
    database: name.describe('The database, which must exist.'),
    table: name.describe('The table.'),
    auth: azureAuth.optional().describe('How to log in. Without it no token is sent, which suits the emulator.'),
    create: createOption,
    mode: z
      .enum(['transactional', 'queued', 'streaming'])
      .default('transactional')
      .describe('`transactional` is exactly once. The other two are at least once.'),
    ingest: z.enum(['blob', 'inline']).default('blob').describe('`inline` stages without the data management service.'),
    mapping: text.optional().describe('The name of a JSON or CSV ingestion mapping on the table.'),
    tags: z
      .array(z.string().regex(/^[^\r\n]+$/, 'must be one line of text'))
      .optional()
      .describe('Extent tags, with any `drop-by:` or `ingest-by:` prefix.'),
    creationTime: z
      .union([z.date(), z.iso.datetime({ offset: true }), z.iso.date()], 'must be a time such as 2025-01-31T00:00:00Z')
      .transform((time) => new Date(time).toISOString())
      .optional()
      .describe('The age that retention and caching give to the rows, for a backfill.'),
    blobSize: byteSize
      .optional()
      .describe('A new blob is begun after this many bytes before compression. By default 300MB.'),
    timeout: duration.prefault('10m').describe('How long a command, an upload or an ingestion may take.'),
  })
  .superRefine((options, context) => {
    const refuse = refuserFor(context);
    const { mode, ingest } = options;
    if (ingest === 'inline' && mode !== 'transactional')
      refuse('ingest', 'can be inline only with mode: transactional');
    for (const option of ['tags', 'creationTime', 'blobSize', 'ingestUrl'] as const) {
      if (options[option] === undefined) continue;
      if (mode === 'streaming') refuse(option, 'cannot be honoured with mode: streaming');
      else if (ingest === 'inline' && (option === 'blobSize' || option === 'ingestUrl'))
        refuse(option, 'cannot be honoured with ingest: inline');
    }
    for (const option of ['cluster', 'ingestUrl'] as const) {
      const address = options[option];
      if (options.auth && address && !isSafeForTokens(address))
        refuse(option, 'must be https, since a token is sent to it');
    }
  });

export type KustoOptions = z.output<typeof kustoOptions>;
