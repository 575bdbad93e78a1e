// The `tls` option, which means the same for every server.
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { z } from 'zod';
import { ConfigError, codeOf, messageOf } from './errors.js';
import { flag } from './options.js';

const pem = z.string().min(1).optional();

const tlsSettings = z
  .strictObject({
    ca: pem.describe("The authorities to trust in place of Node's own: a PEM file, or the PEM text."),
    cert: pem.describe("This client's certificate, for mutual TLS: a PEM file, or the PEM text."),
    key: pem.describe('The key of that certificate: a PEM file, or the PEM text.'),
    passphrase: z.string().optional().describe('For an encrypted key.'),
    serverName: z.string().min(1).optional().describe('The name that the certificate must have, if not the host.'),
    verify: flag.default(true).describe("Whether to check the server's certificate and name."),
  })
  .refine(({ cert, key }) => (cert === undefined) === (key === undefined), 'needs both cert and key, or neither');

export type TlsSettings = z.output<typeof tlsSettings>;

/** `true`, `false`, or a map of settings. Off gives `false`. */
export const tlsOption = z.preprocess(
  (given: z.input<typeof flag> | z.input<typeof tlsSettings>) => {
    const isOn = flag.safeParse(given).data;
    return isOn === undefined ? given : isOn ? {} : null;
  },
  tlsSettings.nullable().transform((settings) => settings ?? (false as const)),
);

/** Reads the files that the settings name, and checks that they can be used. */
export function loadTls(
  { ca, cert, key, passphrase, serverName, verify }: TlsSettings,
  directory: string,
): ConnectionOptions {
  const credentials = {
    ca: readPem('ca', ca, directory),
    cert: readPem('cert', cert, directory),
    key: readPem('key', key, directory),
    passphrase,
  };
  checkAuthorities(credentials.ca);
  try {
    createSecureContext(credentials);
  } catch (error) {
    const remedy = 'Check that tls.key belongs to tls.cert, and tls.passphrase if it is encrypted';
    throw new ConfigError(`the client certificate cannot be used (${codeOf(error) ?? messageOf(error)}). ${remedy}.`);
  }
  return { ...credentials, rejectUnauthorized: verify, ...(serverName && { servername: serverName }) };
}

/** Node passes over an authority that it cannot read, and the server would then get the blame. */
function checkAuthorities(ca: string | undefined): void {
  try {
    if (ca !== undefined) new X509Certificate(ca);
  } catch {
    throw new ConfigError('tls.ca holds no certificate that can be read. PEM text must keep its line breaks.');
  }
}

/** A message never repeats the value, which may be a key that has lost its first line. */
function readPem(option: string, given: string | undefined, directory: string): string | undefined {
  if (given === undefined || given.includes('-----BEGIN ')) return given;
  let text: string;
  try {
    text = readFileSync(resolve(directory, given), 'utf8');
  } catch (error) {
    throw new ConfigError(`tls.${option} is not PEM text, and names no file that can be read (${codeOf(error)})`);
  }
  if (text.includes('-----BEGIN ')) return text;
  throw new ConfigError(`the file in tls.${option} is not PEM. Convert it with openssl.`);
}

/** Each fault is known by its code and by OpenSSL's words, since some drivers replace the code with their own. */
const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [
    /ALTNAME_INVALID|DOES_NOT_MATCH_CERTIFICATE/,
    "the server's certificate is for another name. Use that name, or set tls.serverName",
  ],
  [
    /CERT(IFICATE)?_(HAS_EXPIRED|(IS_)?NOT_YET_VALID)/,
    "the server's certificate is out of date. Renew it, or check this clock",
  ],
  [
    /SELF_SIGNED|UNABLE_TO_(VERIFY_(LEAF|THE_FIRST)|GET_(LOCAL_)?ISSUER)|CERT_UNTRUSTED|CERT(IFICATE)?_SIGNATURE|INVALID_CA/,
    "the server's certificate is not from a trusted authority. Name its authority in tls.ca",
  ],
  [
    /INVALID_PURPOSE|CERTIFICATE_PURPOSE|CERT_REVOKED/,
    "the server's certificate is not valid for a server. Give the server another one",
  ],
  [
    /ALERT_(CERTIFICATE_|(BAD|UNSUPPORTED)_CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE|DECRYPT_ERROR|ACCESS_DENIED)/,
    'the server refused the TLS handshake. If it wants a client certificate, check tls.cert and tls.key',
  ],
  [
    /ALERT_PROTOCOL_VERSION|SSL_UNSUPPORTED_PROTOCOL|SSL_ROUTINES.*UNSUPPORTED_PROTOCOL/,
    'the server speaks only TLS older than 1.2. Upgrade it',
  ],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/, 'the server does not speak TLS on this port'],
];

/** What is wrong and how to mend it, if the error or one of its causes is a fault of TLS that no retry will cure. */
export function tlsProblem(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const sign = `${codeOf(error)} ${error.message.toUpperCase().replace(/[ -]/g, '_')}`;
  return REMEDIES.find(([pattern]) => pattern.test(sign))?.[1] ?? tlsProblem(error.cause);
}
