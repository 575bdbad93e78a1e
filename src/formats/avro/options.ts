import { z } from 'zod';
import { duration, flag } from '../../base/options.js';
import { tlsOption } from '../../base/tls.js';
import { timeOptions } from '../values/options.js';
import { guardOption } from '../writer-schemas/options.js';

/** A password with a bare "/", "?" or "#" would make a part of itself the host, which messages show. */
function isRegistryUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, pathname, search, hash } = new URL(text);
  return /^https?:$/.test(protocol) && !pathname.includes('@') && search === '' && hash === '';
}

const URLS = 'must be a URL such as http://localhost:8081, or a list of them; percent-encode a password in it';
const urls = z
  .union([z.array(z.string()), z.string().transform((text) => text.split(/,\s*(?=https?:\/\/)/i))], URLS)
  .refine((list) => list.length > 0 && list.every(isRegistryUrl), URLS);

const avroShape = z.strictObject({
  registry: urls.optional().describe('The URL of the schema registry, or those of its nodes, which are tried in turn.'),
  username: z.string().optional().describe('For basic authentication at the registry.'),
  password: z.string().optional().describe('The password of that user.'),
  token: z
    .string()
    .trim()
    .regex(/^[!-~]+$/, 'must be one word of ASCII')
    .optional()
    .describe('A bearer token for the registry, in place of a password.'),
  tls: tlsOption.optional().describe('Certificates for an `https` registry.'),
  timeout: duration.prefault('10s').describe('How long to wait for a reply from the registry.'),
  schema: z
    .union([z.string().min(1), z.record(z.string(), z.unknown()), z.array(z.unknown())], 'must be text or a map')
    .optional()
    .describe(
      'In place of `registry`: the schema that the records were written with, as JSON, a map or an .avsc file.',
    ),
  framed: flag
    .optional()
    .describe("With `schema`: whether records have a registry's framing. Unset, each one shows it."),
  guard: guardOption,
  ...timeOptions.shape,
});

export type AvroOptions = z.output<typeof avroShape>;

function problemOf({ registry, schema, framed, username, password, token, tls }: AvroOptions): string | undefined {
  if ((registry === undefined) === (schema === undefined)) return 'needs either registry or schema';
  if (!registry) {
    const isForRegistry = [username, password, token, tls].some((option) => option !== undefined);
    return isForRegistry ? 'takes username, password, token and tls only with a registry' : undefined;
  }
  if (!Array.isArray(registry) || !registry.every(isRegistryUrl)) return undefined;
  if (framed === false) return 'needs schema in place of registry for records that are not framed';
  if ((username === undefined) !== (password === undefined)) return 'needs both username and password, or neither';
  const nodes = registry.map((text) => new URL(text));
  const logins = [username !== undefined, token !== undefined, nodes.some((url) => url.username || url.password)];
  if (logins.filter(Boolean).length > 1) return 'takes one login: a username, a token, or a user in the URL';
  if (tls !== undefined && nodes.some(({ protocol }) => (protocol === 'https:') !== Boolean(tls))) {
    return 'needs a registry that starts with https:// if tls is on, and with http:// if it is off';
  }
  return undefined;
}

export const avroOptions = avroShape.superRefine((options, context) => {
  const problem = problemOf(options);
  if (problem) context.addIssue(problem);
});
