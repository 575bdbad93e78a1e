import { azureAuth } from '../../clients/azure/options.js';
import { refuserFor } from '../../src/internal.js';
import { duration, tlsOption, z } from '../../src/sdk.js';

const url = z.string().transform((given, context) => {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password && /[^/]/.test(url.pathname)) {
    // An account's own host has the container alone in its path. An emulator has the account before it.
    if (!/\.blob\.core\./.test(url.hostname) || /^\/[^/]+\/?$/.test(url.pathname))
      return url.origin + url.pathname.replace(/\/$/, '') + url.search;
  }
  context.addIssue(
    "must be a container's address, like https://ACCOUNT.blob.core.windows.net/CONTAINER; a folder goes in prefix",
  );
  return z.NEVER;
});

export const blobOptions = z
  .strictObject({
    url: url.optional().describe("The container's address, with a shared access signature unless there is `auth`."),
    auth: azureAuth.optional().describe('How to log in to `url`, as for the Kusto sink.'),
    connectionString: z.string().trim().min(1).optional().describe("The storage account's, in place of `url`."),
    container: z
      .string()
      .regex(/^(?=.{3,63}$)[a-z\d]+(-[a-z\d]+)*$/, 'must be 3 to 63 small letters, digits and single hyphens')
      .optional()
      .describe('With `connectionString`. It is created if it does not exist, and pipelines may share it.'),
    prefix: z
      .string()
      .max(500)
      .regex(/^([\w.-]*[\w-]\/)*([\w.-]*[\w-])?$/, 'must be a folder such as weir/prod')
      .default('')
      .describe("A folder in the container, in which each pipeline's own folder is made."),
    tls: tlsOption.optional().describe('A map of TLS settings, for an https address.'),
    timeout: duration.prefault('30s').describe('How long a read or a write may take.'),
  })
  .superRefine(({ url, auth, connectionString, container }, context) => {
    const refuse = refuserFor(context);
    if (!url === !connectionString) return context.addIssue('needs either url, or connectionString and container');
    if (!url) {
      if (!container) refuse('container', 'is needed with connectionString');
      if (auth) refuse('auth', 'cannot be used with connectionString, which holds a login; use url');
      return;
    }
    const isSigned = /[?&]sig=/.test(url);
    if (container) refuse('container', 'applies only to connectionString; url names the container');
    if (auth && isSigned) refuse('auth', 'cannot be used with a signature in url');
    if (!auth && !isSigned) refuse('url', 'needs a shared access signature, or auth beside it');
    if (auth && !url.startsWith('https:')) refuse('url', 'must be https, since a token is sent to it');
  });

export type BlobOptions = z.output<typeof blobOptions>;
