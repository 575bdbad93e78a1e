import { z } from 'zod';
import { refuserFor } from '../../base/options.js';
import { isLocalHost } from '../../base/urls.js';

const TOKEN_SOURCES = ['token', 'tokenFile', 'tokenEndpoint'] as const;

const text = z.string().min(1).optional();

/** The client's secret goes there, so the way must be safe. */
function isEndpoint(given: string): boolean {
  const url = URL.parse(given);
  if (!url || url.username || url.password) return false;
  return url.protocol === 'https:' || (url.protocol === 'http:' && isLocalHost(url));
}

export const saslOptions = z
  .strictObject({
    mechanism: z
      .string()
      .toLowerCase()
      .pipe(z.enum(['plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer']))
      .describe('`plain`, `scram-sha-256`, `scram-sha-512` or `oauthbearer`, in either case.'),
    username: text.describe('For PLAIN and SCRAM.'),
    password: text.describe('For PLAIN and SCRAM.'),
    token: z
      .union(
        [z.string().min(1), z.custom<() => string | Promise<string>>((given) => typeof given === 'function')],
        'must be text, or in code a function',
      )
      .optional()
      .describe('For OAUTHBEARER: a token, or in code a function that gives one for each login.'),
    tokenFile: text.describe('For OAUTHBEARER: a file with a token, which is read for each login.'),
    tokenEndpoint: z
      .string()
      .refine(isEndpoint, 'must be an https URL without a login in it')
      .optional()
      .describe('For OAUTHBEARER: where to get tokens with `clientId` and `clientSecret`.'),
    clientId: text.describe('The OAuth client.'),
    clientSecret: text.describe("The OAuth client's secret."),
    scope: text.describe('The scope to ask the token endpoint for.'),
    extensions: z
      .record(z.string(), z.string())
      .refine(
        (all) => Object.entries(all).every(([key, value]) => /^(?!auth$)[a-z]+$/i.test(key) && /^[ -~]+$/.test(value)),
        'must have letters for keys, other than "auth", and plain ASCII for values',
      )
      .optional()
      .describe('For OAUTHBEARER: SASL extensions to send with the token.'),
  })
  .superRefine((sasl, context) => {
    const given = Object.keys(sasl).filter((key) => sasl[key as keyof typeof sasl] !== undefined);
    const isOAuth = sasl.mechanism === 'oauthbearer';
    const sources = TOKEN_SOURCES.filter((key) => given.includes(key));
    if (isOAuth && sources.length !== 1) return context.addIssue('needs one of token, tokenFile and tokenEndpoint');
    const needed = !isOAuth ? ['username', 'password'] : sasl.tokenEndpoint ? ['clientId', 'clientSecret'] : [];
    const optional = !isOAuth ? [] : [...sources, 'extensions', ...(sasl.tokenEndpoint ? ['scope'] : [])];
    const refuse = refuserFor(context);
    for (const key of needed) if (!given.includes(key)) refuse(key, 'is missing');
    for (const key of given) {
      if (key !== 'mechanism' && !needed.includes(key) && !optional.includes(key))
        refuse(key, `does not go with ${isOAuth ? sources[0] : sasl.mechanism}`);
    }
  });

export type SaslOptions = z.output<typeof saslOptions>;
